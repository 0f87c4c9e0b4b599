package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
)

func newConvertCommand() *cobra.Command {
	var (
		traces traceFlags
		output string
	)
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
			if err := checkOutput(output, args); err != nil {
				return err
			}
			trace, err := traces.read(cmd, args)
			if err != nil {
				return err
			}
			printWarnings(cmd, trace.Warnings())
			if err = ingest.Write(cmd.Context(), output, trace); err == nil && output != "-" {
				cmd.PrintErrf("wrote %s arrivals to %s%s\n", units.Count(trace.Len()), output, sizeNote(output, trace))
			}
			return errors.Join(err, trace.Close())
		},
	}
	traces.register(cmd)
	cmd.Flags().StringVarP(&output, "output", "o", "", "`file` to write")
	return cmd
}

// checkOutput refuses to replace an input, whose payloads would be lost.
func checkOutput(output string, paths []string) error {
	if output == "" {
		return diag.Usagef("convert needs the file to write, such as -o trace.parquet")
	}
	inputs, err := ingest.Files(paths)
	if err != nil {
		return err
	}
	if target, err := os.Stat(output); err == nil {
		for _, input := range inputs {
			if info, err := os.Stat(input); err == nil && os.SameFile(info, target) {
				return diag.Usagef("%s is also an input; choose another name for -o", output)
			}
		}
	}
	return nil
}

// sizeNote tells of a format that makes sizes up or leaves them out.
func sizeNote(output string, trace *ingest.Trace) string {
	switch filepath.Ext(strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(output), ".gz"), ".zst")) {
	case ".parquet", ".arrow", ".feather", ".arrows", ".csv":
	case ".pcap":
		if !trace.HasSizes() {
			return ", with made-up sizes of 1,500 bytes"
		}
	default:
		if trace.HasSizes() {
			return ", as gaps without sizes"
		}
	}
	return ""
}
