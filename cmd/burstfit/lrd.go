package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/lrd"
	"github.com/burstfit/burstfit/report"
)

func newLRDCommand() *cobra.Command {
	var trace traceFlags
	var opts calibrate.DependenceOptions
	var window string
	cmd := &cobra.Command{
		Use:   "lrd TRACE...",
		Short: "Estimate the Hurst parameter and the tail index",
		Long: `Estimate the Hurst parameter H and the tail index α.

The verdict is lrd, short-range, non-stationary or undecided. It and the table of
estimators are those of the gaps; packets and bytes per window follow. With
--kind series the input is any column of numbers. Ranges and thresholds are
chosen by rule, and --json also has the points of every plot.`,
		Example: `  burstfit lrd capture.pcap
  burstfit lrd losses.txt --kind series --hill-k 109 --json`,
		Args: needs("a trace"),
		RunE: func(cmd *cobra.Command, args []string) error {
			var p flagParser
			if opts.Window = p.duration("window", window).Seconds(); p.err != nil {
				return p.err
			}
			d, read, err := measureDependence(cmd, args, &trace, opts)
			if err != nil {
				return err
			}
			d.Warnings = slices.Insert(d.Warnings, 0, read.warnings...)
			return printResult(cmd, d, d.Warnings, report.LRDText,
				withAssumed(report.JSON[*calibrate.Dependence], read.assumed))
		},
	}
	trace.register(cmd)
	cmd.Flags().IntVar(&opts.HillK, "hill-k", 0, "`number` of largest values that form the tail (default: by rule)")
	cmd.Flags().IntVar(&opts.MinScale, "min-scale", 0,
		"shortest scale to fit, as a `number` of gaps or values (default: by rule)")
	cmd.Flags().StringVar(&window, "window", "",
		"time in which packets and bytes are counted, such as 10ms (default: the mean gap)")
	registerJSON(cmd, "write JSON")
	return cmd
}

// measureDependence takes a trace, or with --kind series any column of numbers.
func measureDependence(cmd *cobra.Command, paths []string, flags *traceFlags, opts calibrate.DependenceOptions,
) (*calibrate.Dependence, reading, error) {
	if ingest.Kind(flags.kind) != ingest.Series {
		return study(cmd, paths, flags, ingest.Read, calibrate.MeasureDependence, opts)
	}
	if opts.Window != 0 {
		return nil, reading{}, diag.Usagef("--window needs a trace, and a series has no time axis; leave it out")
	}
	read, err := flags.options(cmd)
	if err != nil {
		return nil, reading{}, err
	}
	series, err := ingest.ReadValues(cmd.Context(), paths, read)
	if err != nil {
		return nil, reading{}, err
	}
	printAssumed(cmd, series.Assumed)
	result, err := lrd.Analyze(cmd.Context(), series.Values, opts.Options)
	if err != nil {
		return nil, reading{}, about(err, paths...)
	}
	d := &calibrate.Dependence{Result: *result, Series: "values", Tails: []calibrate.TailOf{}}
	return d, reading{series.Warnings, series.Assumed}, nil
}
