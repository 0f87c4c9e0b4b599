package main

import (
	"cmp"
	"os"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/pipelines"
)

// siteKeys are the keys of a site file that a flag overrides. The flag is the
// key's last word.
var siteKeys = []string{
	"timezone", "window", "settle", "redo_limit", "direction", "local", "filter", "methods",
	"rate", "load", "buffer", "queue", "burst", "service", "sources", "packet_size",
	"growth", "horizon", "elastic", "congestion_control",
	"target.loss", "target.overflow", "target.mean_delay", "target.delay", "target.quantile", "target.risk",
	"target.slowdown", "trace.kind", "trace.unit", "trace.interval", "trace.column", "trace.size_column",
	"trace.size_unit", "trace.decimal", "trace.interface", "trace.from", "trace.to", "trace.erspan", "trace.dedup",
	"trace.outage", "trace.mtu", "trace.cell_size", "trace.overhead", "fit.states", "fit.frame", "fit.iterations",
	"fit.short_gap", "fit.long_gap", "fit.background_rate", "fit.alpha", "fit.phases",
}

func flagOf(key string) string {
	if key == "methods" {
		return "method"
	}
	return strings.ReplaceAll(key[strings.LastIndex(key, ".")+1:], "_", "-")
}

func variableOf(name string) string {
	return "BURSTFIT_" + strings.ToUpper(strings.NewReplacer("-", "_", ".", "_").Replace(name))
}

// registerSiteFlags takes what it can from the other commands, so that a flag
// means the same everywhere.
func registerSiteFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.String("site", "", "take all the traces as the rotated files of one site with this `name`")
	flags.String("timezone", "", "`zone` of days and windows, such as Europe/Berlin (default UTC)")
	flags.String("window", "",
		"`part` of a day: busy-hour, 'busiest 15min', 09:00-11:00, 'each 1h' or whole "+
			"(default: busy-hour; whole for a bare trace)")
	flags.String("settle", "", "leave files that were changed less than this `time` ago")
	flags.String("redo-limit", "",
		"after an upgrade or a change of settings, redo only the results of a site's last `days`, "+
			"such as 14d (default unlimited)")
	flags.String("direction", "", "`direction` of the link to keep: in, out, or each for a result for each")
	flags.StringSlice("method", nil, "`methods` to compare (default: the usual set)")
	flags.String("horizon", "", "`time` over which the risk of any overflow is given (default 5min)")
	flags.String("loss", "", "target: the largest `share` of packets lost, such as 1e-6")
	flags.String("overflow", "", "target: the largest `share` of packets that find an unlimited queue beyond the buffer")
	flags.String("mean-delay", "", "target: the longest mean delay, a `time` such as 2ms")
	flags.String("delay", "", "target: the `time` within which the --quantile of packets are sent")
	flags.String("quantile", "", "target: the `share` of packets within --delay (default 0.99)")
	flags.String("risk", "", "target: the largest `chance` of any overflow within --horizon")
	flags.String("slowdown", "",
		"target: the largest `factor` by which the 95th-percentile transfer time exceeds that on a roomy link, such as 1.5")
	flags.String("elastic", "",
		"let senders back off as TCP does, or with =false do not (default auto: if most bytes are TCP or QUIC)")
	flags.Lookup("elastic").NoOptDefVal = "true"
	usage := queueUsage + " (default: what the capture shows)"
	if fleet := flags.Lookup("queue"); fleet != nil {
		fleet.Usage = usage + "; or the " + strings.ReplaceAll(fleet.Usage, "`", "")
	} else {
		flags.Var(new(queueFlag), "queue", usage)
	}
	completeQueue(cmd)
	others := []func(*cobra.Command){new(traceFlags).register, new(linkFlags).register, new(methodFlags).register}
	for _, register := range others {
		other := new(cobra.Command)
		register(other)
		for _, key := range siteKeys {
			if f := other.Flags().Lookup(flagOf(key)); f != nil && flags.Lookup(f.Name) == nil {
				flags.AddFlag(f)
			}
		}
	}
	flags.SetNormalizeFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		return pflag.NormalizedName(strings.Replace(name, "methods", "method", 1))
	})
}

func registerOutFlags(cmd *cobra.Command) {
	cmd.Flags().String("out", "out", "output `folder`")
	cmd.Flags().String("date", "", "only this `day` or range: 2024-03-01, yesterday, 2024-03-01..2024-03-07")
}

func registerMachineFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(new(queueFlag), "queue", "`URL` of a fleet's database: postgres://USER@HOST/DATABASE")
	flags.Int("jobs", 0, "most sites at once (default: one for each processor, as far as --memory allows)")
	flags.String("memory", "1GiB", "`bytes` for all sites together; traces beyond it are spooled to disk")
	flags.String("temp-dir", "", "`folder` for spooled traces (default: the system's)")
	flags.String("log-format", "text", "`format` of the log on standard error: text or json")
}

// queueFlag is --queue where it has two meanings, and may be given once for each: a word is the
// kind of link, and anything else is the URL of a fleet's database. Its text is the kind.
type queueFlag struct{ kind, url *string }

var oneWord = regexp.MustCompile(`^[\w-]+$`)

func (f *queueFlag) part(text string) **string {
	if oneWord.MatchString(text) {
		return &f.kind
	}
	return &f.url
}

func (f *queueFlag) Set(text string) error { *f.part(text) = &text; return nil }
func (f *queueFlag) String() string        { return *cmp.Or(f.kind, new("")) }
func (*queueFlag) Type() string            { return "string" }

// batchOptions reads the flags that a command has. A flag that is not given is
// taken from its variable.
func batchOptions(cmd *cobra.Command) (opts pipelines.Options, err error) {
	if err := strayChoice(cmd); err != nil {
		return opts, err
	}
	if opts.Overrides, err = applyVariables(cmd); err != nil {
		return opts, err
	}
	v := viper.New()
	if err := v.BindPFlags(cmd.Flags()); err != nil {
		return opts, err
	}
	opts = pipelines.Options{
		Out: v.GetString("out"), Site: v.GetString("site"), Dates: v.GetString("date"), Force: v.GetBool("force"),
		Jobs: v.GetInt("jobs"), TempDir: v.GetString("temp-dir"),
		Overrides: opts.Overrides, Stdin: cmd.InOrStdin(),
	}
	if f := cmd.Flags().Lookup("queue"); f != nil {
		opts.Queue = *cmp.Or(f.Value.(*queueFlag).url, new(""))
	}
	var p flagParser
	if opts.Timeout = p.duration("timeout", v.GetString("timeout")); p.err != nil {
		return opts, p.err
	}
	if text := v.GetString("memory"); text != "" {
		if opts.Memory, err = units.ParseBytes(text); err != nil || opts.Memory < 1<<20 {
			return opts, diag.Usagef("--memory is %q; give 1MiB or more, with its unit", text)
		}
		if os.Getenv("GOMEMLIMIT") == "" {
			// The collector would thrash below what the fits need. An eighth is for memory outside the heap.
			debug.SetMemoryLimit(max(opts.Memory, pipelines.DefaultMemory/2) / 8 * 7)
		}
	}
	opts.Logger, err = newLogger(cmd, v.GetString("log-format"))
	return opts, err
}

// strayChoice catches "--elastic false", which would take the word for a file.
func strayChoice(cmd *cobra.Command) error {
	for _, word := range cmd.Flags().Args() {
		if cmd.Flags().Changed("elastic") && slices.Contains([]string{"auto", "true", "false"}, word) {
			return diag.Usagef("write --elastic=%s, with the equals sign", word)
		}
	}
	return nil
}

// applyVariables sets the flags that are not given from BURSTFIT_ variables, and
// returns the site keys that either has set.
func applyVariables(cmd *cobra.Command) (overrides []pipelines.Override, err error) {
	flags := cmd.Flags()
	givenCapacity := flags.Changed("rate") || flags.Changed("load")
	flags.VisitAll(func(f *pflag.Flag) {
		// A variable that is set for run must not make init replace a file.
		if slices.Contains([]string{"help", "output"}, f.Name) || f.Name == "force" && cmd.Name() == "init" {
			return
		}
		names, source := []string{f.Name}, "--"+f.Name
		i := slices.IndexFunc(siteKeys, func(key string) bool { return flagOf(key) == f.Name })
		if i >= 0 {
			names = append(names, siteKeys[i])
		}
		for _, name := range names {
			value := os.Getenv(variableOf(name))
			overruled := f.Changed || givenCapacity && (name == "rate" || name == "load")
			q, twofold := f.Value.(*queueFlag)
			if twofold {
				overruled = *q.part(value) != nil
			}
			if value == "" || overruled {
				continue
			}
			if !twofold || q.kind == nil {
				source = variableOf(name)
			}
			if flags.Set(f.Name, value) != nil {
				err = diag.Usagef("%s is %q, which does not suit --%s; see \"%s --help\"",
					source, value, f.Name, cmd.CommandPath())
			}
		}
		if onlyURL := f.Name == "queue" && flagText(f) == ""; i >= 0 && f.Changed && !onlyURL {
			overrides = append(overrides, pipelines.Override{Key: siteKeys[i], Value: flagText(f), Source: source})
		}
	})
	return overrides, err
}

func flagText(f *pflag.Flag) string {
	if list, ok := f.Value.(pflag.SliceValue); ok {
		return strings.Join(list.GetSlice(), ",")
	}
	return f.Value.String()
}

// misspeltVariables warns of a variable that is close to one of the command's.
func misspeltVariables(cmd *cobra.Command, opts pipelines.Options) {
	var known []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) { known = append(known, f.Name) })
	for _, key := range siteKeys {
		known = append(known, strings.NewReplacer(".", "-", "_", "-").Replace(key))
	}
	for _, assignment := range os.Environ() {
		variable, _, _ := strings.Cut(assignment, "=")
		name, ours := strings.CutPrefix(variable, "BURSTFIT_")
		name = strings.ToLower(strings.ReplaceAll(name, "_", "-"))
		if !ours || slices.Contains(known, name) || name == "traces" {
			continue
		}
		if near, ok := document.Nearest(name, known); ok {
			opts.Logger.Warn(variable + " is ignored; did you mean " + variableOf(near) + "?")
		}
	}
}
