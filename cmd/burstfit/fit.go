package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/filekind"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/report"
)

func newFitCommand() *cobra.Command {
	var trace traceFlags
	var method methodFlags
	var out string
	cmd := &cobra.Command{
		Use:   "fit TRACE... | MODEL",
		Short: "Fit a model to a trace, or reduce a model to two states",
		Long: `Fit a model to a trace, or reduce a model to two states.

A file that ends in .json, .yaml or .yml is a model. If the data admit no model
of the method's kind, the error names the bound that they break.

Methods for a trace:
` + listMethods(calibrate.Methods()) + `
For a capture of TCP or QUIC, whose senders back off:
  transfers

Methods for a model:
` + listMethods(calibrate.Reductions()),
		Example: `  burstfit fit capture.pcap -o model.json
  burstfit fit capture.pcap --direction out --method transfers -o model.json
  burstfit fit gaps.txt --method one-burst --alpha 1.4
  burstfit fit voice.yaml --method idc-matching -o mmpp.json`,
		Args: needs("a trace or a model file"),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts, err := method.options()
			if err := cmp.Or(err, checkOutput(out, args)); err != nil {
				return err
			}
			var m *model.Model
			switch {
			case !slices.ContainsFunc(args, func(path string) bool { return filekind.Of(path).IsDocument() }):
				m, err = fitTrace(cmd, args, &trace, opts)
			case len(args) > 1:
				err = diag.Usagef("fit takes one model or some traces, and was given %s", strings.Join(args, ", "))
			case trace != traceFlags{}:
				err = diag.Usagef("%s is a model; leave out the flags for reading a trace", args[0])
			default:
				m, err = reduceModel(cmd, args[0], opts)
			}
			if err != nil {
				return err
			}
			text, json := report.FitText, func(w io.Writer, m *model.Model) error { return m.Write(w) }
			if out == "-" {
				text = json
			} else if out != "" {
				if err := m.WriteFile(out); err != nil {
					return err
				}
			}
			return printResult(cmd, m, m.Warnings, text, json)
		},
	}
	method.register(cmd)
	trace.register(cmd)
	cmd.Flags().StringVarP(&out, "output", "o", "", "model `file` to write; - is standard output")
	registerJSON(cmd, "write the model file in place of the table")
	return cmd
}

func listMethods(methods []calibrate.Method) string {
	var text strings.Builder
	for line := range slices.Chunk(methods, 5) {
		fmt.Fprintf(&text, "  %s\n", strings.Trim(fmt.Sprint(line), "[]"))
	}
	return text.String()
}

func fitTrace(cmd *cobra.Command, paths []string, flags *traceFlags, opts calibrate.Options) (*model.Model, error) {
	if err := opts.Check(); err != nil {
		return nil, err
	}
	flags.opts.Headers = opts.Method == calibrate.Transfers
	m, read, err := study(cmd, paths, flags, ingest.Read, calibrate.Fit, opts)
	if err != nil {
		printWarnings(cmd, read.warnings)
		return nil, err
	}
	m.Warnings = append(read.warnings, m.Warnings...)
	return m, nil
}

func reduceModel(cmd *cobra.Command, path string, opts calibrate.Options) (*model.Model, error) {
	large, err := readModel(cmd, path)
	if err != nil {
		return nil, err
	}
	m, err := calibrate.Reduce(cmd.Context(), large, opts)
	if err != nil {
		return nil, about(err, path)
	}
	m.Fit.Trace.Inputs = []string{path}
	return m, nil
}

// methodFlags are the flags that choose a method and override its choices.
type methodFlags struct {
	opts                                         calibrate.Options
	method, frame, shortGap, longGap, background string
}

func (f *methodFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.method, "method", string(calibrate.Auto), "calibration `method`")
	flags.IntVar(&f.opts.States, "states", 0, "order of the model, where the method has one (default: chosen by the method)")
	flags.StringVar(&f.frame, "frame", "", "`time` over which arrivals are counted, such as 40ms")
	flags.IntVar(&f.opts.Iterations, "iterations", 0, "most iterations of em, meier-hellstern or ssmp")
	flags.IntVar(&f.opts.Split, "split", 0,
		"most on-off `sources` that are active in a reduction's slow state (default: their mean)")
	flags.StringVar(&f.shortGap, "short-gap", "", "one-burst: gaps below this `time` give the rate within bursts")
	flags.StringVar(&f.longGap, "long-gap", "", "one-burst: gaps above this `time` give the length of silences")
	flags.StringVar(&f.background, "background-rate", "", "one-burst: `rate` between bursts, such as 400pps")
	flags.Float64Var(&f.opts.OneBurst.Alpha, "alpha", 0, "one-burst: tail index of the bursts' lengths")
	flags.IntVar(&f.opts.OneBurst.Phases, "phases", 0, "one-burst: phases of the power tail; 1 gives exponential bursts")
	names := []string{string(calibrate.Transfers)}
	for _, m := range slices.Concat(calibrate.Methods(), calibrate.Reductions()) {
		names = append(names, string(m))
	}
	slices.Sort(names)
	completeWith(cmd, "method", slices.Compact(names)...)
}

func (f *methodFlags) options() (calibrate.Options, error) {
	var p flagParser
	opts := f.opts
	opts.Method = calibrate.Method(f.method)
	opts.Frame = p.duration("frame", f.frame)
	opts.OneBurst.ShortGap = p.duration("short-gap", f.shortGap)
	opts.OneBurst.LongGap = p.duration("long-gap", f.longGap)
	if f.background != "" {
		rate, err := units.Parse(f.background)
		if err != nil || (rate.Dimension != units.PerSecond && rate.Dimension != units.Plain) {
			p.failf("--background-rate is %q; give packets per second, such as 400pps", f.background)
		}
		opts.OneBurst.BackgroundRate = &rate.Value
	}
	return opts, p.err
}
