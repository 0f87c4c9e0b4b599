package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
)

func newConvertCommand() *cobra.Command {
	var traces traceFlags
	var output string
	cmd := &cobra.Command{
		Use:   "convert TRACE... -o FILE",
		Short: "Write a trace's times and sizes as Parquet, Arrow, CSV, pcap or gaps",
		Long: `Convert writes the times and sizes of a trace, and never a payload or an
address. The extension chooses the format: .parquet, .arrow, .arrows (a stream),
.csv, .pcap, or .txt for gaps in seconds. A further .gz or .zst compresses the
file, and - writes gaps to standard output.`,
		Example: `  burstfit convert rotated/ --filter udp -o night.parquet
  burstfit convert capture.pcapng --to 10min -o start.csv.gz`,
		Args: needs("a trace"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if output == "" {
				return diag.Usagef("convert needs the file to write, such as -o trace.parquet")
			}
			if err := checkOutput(output, args); err != nil {
				return err
			}
			trace, err := traces.read(cmd, args, ingest.Read)
			if err != nil {
				return err
			}
			printEveryWarning(cmd, trace.Warnings()) // the new file will not show them
			if err = ingest.Write(cmd.Context(), output, trace); err == nil && output != "-" {
				printWritten(cmd, output, trace)
			}
			return errors.Join(err, trace.Close())
		},
	}
	traces.register(cmd)
	cmd.Flags().StringVarP(&output, "output", "o", "", "`file` to write")
	return cmd
}
