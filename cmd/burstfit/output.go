package main

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/atomicfile"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/report"
)

func registerJSON(cmd *cobra.Command, usage string) { cmd.Flags().Bool("json", false, usage) }

// printer writes a result.
type printer[T any] = func(io.Writer, T) error

// printResult writes warnings to standard error, and a result to standard output: as
// text or, with --json, as JSON.
func printResult[T any](cmd *cobra.Command, result T, warnings []diag.Warning, text, json printer[T]) error {
	printWarnings(cmd, warnings)
	if asJSON, _ := cmd.Flags().GetBool("json"); asJSON { // a command without the flag has only text
		return json(cmd.OutOrStdout(), result)
	}
	return text(cmd.OutOrStdout(), result)
}

// printWarnings leaves minor faults to JSON and to inspect.
func printWarnings(cmd *cobra.Command, warnings []diag.Warning) {
	printEveryWarning(cmd, diag.Major(warnings))
}

func printEveryWarning(cmd *cobra.Command, warnings []diag.Warning) {
	for _, w := range warnings {
		cmd.PrintErrf("warning: %s [%s]\n", w.Message, w.Code)
	}
}

// unsaid leaves out the warnings that the text of a result gives itself.
func unsaid(warnings []diag.Warning) []diag.Warning {
	return slices.DeleteFunc(slices.Clone(warnings), diag.InAnswer.Is)
}

// printAssumed tells, beside the warnings, what reading a file took for granted.
func printAssumed(cmd *cobra.Command, assumed []string) {
	if len(assumed) > 0 {
		cmd.PrintErrln(report.Plain("assumed: " + strings.Join(assumed, "; ")))
	}
}

// withAssumed adds the field "assumed" to the JSON of a result.
func withAssumed[T any](write printer[T], assumed []string) printer[T] {
	return func(w io.Writer, result T) error {
		return document.WriteJSONWith(w, "assumed", append([]string{}, assumed...), func(w io.Writer) error {
			return write(w, result)
		})
	}
}

// writeOutput writes a file whole, or standard output for "-".
func writeOutput(cmd *cobra.Command, path string, write func(io.Writer) error) error {
	if path == "-" {
		return write(cmd.OutOrStdout())
	}
	return atomicfile.Write(path, write)
}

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
