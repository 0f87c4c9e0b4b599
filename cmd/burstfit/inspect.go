package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/report"
)

func newInspectCommand() *cobra.Command {
	traces := traceFlags{quiet: true}
	var withFlows bool
	cmd := &cobra.Command{
		Use:   "inspect TRACE...",
		Short: "Show what a trace holds and what is wrong with it",
		Long: `Inspect reads captures (pcap, pcapng, ERF), text files, Parquet or Arrow, plain
or compressed, and shows the trace's rate and burstiness, what was assumed in
reading it, and its health. Several files, a pattern or a folder make one trace;
- is standard input.

With --flows it follows a capture's connections, and adds the loss that their
sequence numbers reveal, their round-trip times, and their transfers.`,
		Example: `  burstfit inspect capture.pcap.gz --filter 'udp port 53'
  burstfit inspect capture.pcap --flows --direction out --local 192.0.2.0/24
  burstfit inspect rotated/ --from 1h --to 2h --json
  burstfit inspect frames.dat --kind counts --interval 40ms --size-column 4`,
		Args: needs("a trace"),
		RunE: func(cmd *cobra.Command, args []string) error {
			postponeCollection()
			traces.opts.Headers = withFlows
			found, _, err := study(cmd, args, &traces, ingest.Read, inspect, withFlows)
			if err != nil {
				return err
			}
			printEveryWarning(cmd, found.Warnings)
			return printResult(cmd, found, nil, report.InspectionText, report.InspectionJSON)
		},
	}
	traces.register(cmd)
	cmd.Flags().BoolVar(&withFlows, "flows", false,
		"follow the connections of a capture: observed loss, round-trip times and transfers")
	registerJSON(cmd, "write JSON instead of a table")
	return cmd
}

func inspect(ctx context.Context, t *ingest.Trace, withFlows bool) (found report.Inspection, err error) {
	found = report.Inspection{Summary: t.Summary(), Saturation: flows.FindSaturation(t), Warnings: t.Warnings()}
	if withFlows {
		if found.Flows, err = flows.Analyze(ctx, t); err == nil {
			found.Warnings = append(found.Warnings, found.Flows.Warnings...)
		}
	}
	return found, err
}
