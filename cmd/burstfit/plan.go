package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report"
)

func newPlanCommand() *cobra.Command {
	var flags planFlags
	cmd := &cobra.Command{
		Use:   "plan MODEL...|TRACE...",
		Short: "Find the rate, the buffer, the burst or the number of sources that meets a target",
		Long: `Find the rate, the buffer, the burst or the number of sources that meets a target.

  given                 finds
  --buffer              the least rate
  --rate or --load      the least buffer (for a target on delay alone, the largest)
  --rate and --buffer   the most sources

For --queue policer, --burst takes the place of --buffer. For --queue fq_codel
with neither a rate nor a buffer, it finds the least rate.

The target is one or more of --loss, --overflow, --mean-delay, --delay, --risk and,
for connections that back off, --slowdown.
If nothing meets it, the result says so and a warning says why.

Given a trace, the answer is one that its replay passes, and a rate comes with a
margin for the next period. Senders back off if most bytes are TCP or QUIC;
--elastic or --elastic=false decides that. A model is fitted only for what the
trace cannot show.`,
		Example: `  burstfit plan capture.pcap --direction out --loss 0.1% --buffer 256KiB
  burstfit plan capture.pcap --loss 0.1% --rate 20Mbit/s --queue policer
  burstfit plan model.json --loss 1e-6 --buffer 256KiB --growth 1.5
  burstfit plan model.json --risk 1% --horizon 1h --rate 155Mbit/s --in bytes
  burstfit plan model.json --delay 20ms --quantile 0.99 --rate 1Gbit/s --buffer 5000`,
		Args: needs("a model file or a trace"),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts, err := flags.options(cmd)
			if err != nil {
				return err
			}
			isTrace, err := areTraces(cmd, args)
			if err != nil {
				return err
			}
			if isTrace {
				return flags.planTrace(cmd, args, opts)
			}
			models, err := readTraffic(cmd, args, opts.Options)
			if err != nil {
				return err
			}
			answer, err := queue.Plan(cmd.Context(), models, opts)
			if err != nil {
				return err
			}
			err = printResult(cmd, answer, answer.Warnings, report.PlanText, report.PlanJSON)
			return cmp.Or(err, flags.exit(answer, "the target cannot be met"))
		},
	}
	flags.register(cmd)
	cmd.Flags().BoolVar(&flags.failOnTarget, "fail-on-target", false, "exit with code 4 if nothing meets the target")
	registerJSON(cmd, "write JSON")
	return cmd
}

type planFlags struct {
	link                                       linkFlags
	traffic                                    modelFlags
	loss, overflow, risk, meanDelay, delay, in string
	trace                                      traceFlags
	failOnTarget                               bool
	slowdown                                   float64
}

// exit gives the code of --fail-on-target.
func (f *planFlags) exit(a *queue.Answer, message string) error {
	if f.failOnTarget && a.Point == nil {
		return exitError{exitTarget, message}
	}
	return nil
}

func (f *planFlags) register(cmd *cobra.Command) {
	f.link.register(cmd)
	f.traffic.register(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.loss, "loss", "", "target: the `share` of packets lost, such as 1e-6")
	flags.StringVar(&f.overflow, "overflow", "", "target: the `share` of packets that overflow")
	flags.StringVar(&f.risk, "risk", "", "target: the `chance` of any overflow within --horizon, such as 1%")
	flags.StringVar(&f.meanDelay, "mean-delay", "", "target: the mean delay, a `time` such as 2ms")
	flags.StringVar(&f.delay, "delay", "",
		"target: the `time` that the first --quantile of packets (default 0.99) do not exceed")
	flags.Float64Var(&f.slowdown, "slowdown", 0,
		"target: the `factor` by which the 95th-percentile transfer time exceeds that on a roomy link, such as 1.5")
	flags.StringVar(&f.in, "in", "", "`unit` of the answer: pps or bit/s for a rate, packets or bytes for a buffer")
	completeWith(cmd, "in",
		string(queue.PacketsPerSecond), string(queue.BitsPerSecond), string(queue.Packets), string(queue.Bytes))
	flags.Lookup("elastic").Usage = "let senders back off as TCP does: " +
		"those of a capture (default: if most bytes are TCP or QUIC) or of an n-burst model"
	f.trace.register(cmd)
}

func (f *planFlags) options(cmd *cobra.Command) (opts queue.PlanOptions, err error) {
	if opts.Options, err = f.link.options(); err != nil {
		return opts, err
	}
	var p flagParser
	t := &opts.Target
	*t = queue.Target{
		Loss: p.share("loss", f.loss), Overflow: p.share("overflow", f.overflow), Risk: p.share("risk", f.risk),
		MeanDelay: p.seconds("mean-delay", f.meanDelay), Delay: p.seconds("delay", f.delay), Slowdown: f.slowdown,
	}
	if err := errors.Join(p.err, f.traffic.apply(cmd, &opts.Options)); err != nil {
		return opts, err
	}
	if t.Delay > 0 {
		t.DelayQuantile = append(opts.Quantiles, 0.99)[0] // the first that is given, or the default
	}
	switch f.in {
	case "", string(queue.PacketsPerSecond), string(queue.BitsPerSecond):
		opts.RateUnit = queue.RateUnit(f.in)
	case string(queue.Packets), string(queue.Bytes):
		opts.BufferUnit = queue.BufferUnit(f.in)
	default:
		return opts, diag.Usagef("--in is %q; write pps or bit/s for a rate, packets or bytes for a buffer", f.in)
	}
	return opts, opts.Check()
}

// areTraces tells traces from model files, and refuses a mixture or a flag for the other kind.
func areTraces(cmd *cobra.Command, paths []string) (bool, error) {
	if err := strayChoice(cmd); err != nil {
		return false, err
	}
	var traces, models []string
	for _, path := range paths {
		if isTrace(cmd, path) {
			traces = append(traces, path)
		} else {
			models = append(models, path)
		}
	}
	if traces != nil && models != nil {
		return false, diag.Usagef("%s is a trace, and %s is not; give model files or the files of one trace",
			traces[0], models[0])
	}
	other, kind, given := new(cobra.Command), "traces", "a model"
	if traces == nil {
		new(traceFlags).register(other)
	} else {
		new(modelFlags).register(other)
		kind, given = "models", "a trace"
	}
	var err error
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if f.Name != "elastic" && other.Flags().Lookup(f.Name) != nil {
			err = diag.Usagef("--%s is for %s, and %s is read as %s", f.Name, kind, paths[0], given)
		}
	})
	return traces != nil, err
}

func (f *planFlags) planTrace(cmd *cobra.Command, paths []string, opts queue.PlanOptions) error {
	if !cmd.Flags().Changed("kind") {
		if err := forOtherCommand(cmd.Context(), paths[0]); err != nil {
			return fmt.Errorf("%w (--kind reads it as a trace)", err)
		}
	}
	e := capacity.Evidence{Control: opts.Control, Seed: opts.Seed}
	if cmd.Flags().Changed("elastic") {
		if e.Senders = capacity.FixedSenders; f.traffic.elastic {
			e.Senders = capacity.ElasticSenders
		}
	}
	opts.Elastic, opts.Control, opts.Seed = nil, "", 0
	readTrace := func(ctx context.Context, paths []string, o ingest.Options) (*ingest.Trace, error) {
		if tellsFlowsApart(opts.Options) {
			o.Headers = true
			return ingest.Read(ctx, paths, o)
		}
		return capacity.ReadTrace(ctx, paths, o, e.Senders)
	}
	makePlan := func(ctx context.Context, t *ingest.Trace, opts queue.PlanOptions) (*capacity.Plan, error) {
		e.Trace = t
		planner, err := capacity.NewPlanner(ctx, e)
		if err != nil {
			return nil, err
		}
		return planner.Plan(ctx, opts)
	}
	plan, read, err := study(cmd, paths, &f.trace, readTrace, makePlan, opts)
	if err != nil {
		return err
	}
	plan.Warnings = slices.Concat(plan.Warnings, read.warnings)
	err = printResult(cmd, plan, plan.Warnings, report.TracePlanText, withAssumed(report.TracePlanJSON, read.assumed))
	return cmp.Or(err, f.exit(&plan.Answer, "no link was found that meets the target"))
}
