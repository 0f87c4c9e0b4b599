package main

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
)

// checkOutput refuses to replace an input.
func checkOutput(output string, paths []string) error {
	target, err := os.Stat(output)
	if err != nil {
		return nil //nolint:nilerr // there is nothing to replace
	}
	inputs, err := ingest.Files(paths)
	if err != nil {
		return err
	}
	for _, input := range inputs {
		if info, err := os.Stat(input); err == nil && os.SameFile(info, target) {
			return diag.Usagef("%s is also an input; choose another name for -o", output)
		}
	}
	return nil
}

func printWritten(cmd *cobra.Command, output string, trace *ingest.Trace) {
	cmd.PrintErrf("wrote %s arrivals to %s%s\n", units.Count(trace.Len()), output, sizeNote(output, trace))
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
