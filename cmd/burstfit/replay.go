package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report"
)

func newReplayCommand() *cobra.Command {
	var trace traceFlags
	var link linkFlags
	var elastic bool
	cmd := &cobra.Command{
		Use:   "replay TRACE...",
		Short: "Measure the loss and delay of a link fed by the trace itself",
		Long: `Measure the loss and delay of a link fed by the trace itself.

The figures are those of predict. The queue starts empty, and outages are cut
out. Without link flags, the loads are 0.5 and 0.8 and the buffers 10, 100 and
1000 packets.

Packets keep their captured times, whatever the link does. TCP does not: for a
capture of it, --elastic plays its transfers again with senders that back off,
and adds transfer times. Sources and growth then both mean more connections.`,
		Example: `  burstfit replay capture.pcap --load 0.5,0.8 --buffer 10,100,1000
  burstfit replay capture.pcap --rate 155Mbit/s --buffer 64KiB,5ms
  burstfit replay capture.pcap --rate 20Mbit/s --queue policer --burst 100kB
  burstfit replay capture.pcap --elastic --direction out --rate 20Mbit/s --buffer 128`,
		Args: needs("a trace"),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts, err := link.grid()
			if err != nil {
				return err
			}
			if !elastic && steersSenders(opts) {
				return diag.Usagef("--congestion-control and --seed are for senders that back off; add --elastic")
			}
			trace.opts.Headers = elastic || tellsFlowsApart(opts)
			replay := queue.Replay
			if elastic {
				replay = replayElastic
			}
			result, read, err := study(cmd, args, &trace, ingest.Read, replay, opts)
			if err != nil {
				return err
			}
			result.Warnings = slices.Concat(read.warnings, result.Warnings)
			return printResult(cmd, result, result.Warnings, report.QueueText, withAssumed(report.QueueJSON, read.assumed))
		},
	}
	trace.register(cmd)
	link.register(cmd)
	cmd.Flags().BoolVar(&elastic, "elastic", false, "let the connections of a capture back off, as TCP does")
	registerJSON(cmd, "write JSON")
	return cmd
}

func replayElastic(ctx context.Context, t *ingest.Trace, opts queue.Options) (*queue.Result, error) {
	found, err := flows.Analyze(ctx, t)
	if err != nil {
		return nil, err
	}
	result, err := queue.ReplayElastic(ctx, found.Demand, opts)
	if err != nil {
		return nil, err
	}
	result.Warnings = slices.Concat(found.Warnings, result.Warnings)
	return result, nil
}
