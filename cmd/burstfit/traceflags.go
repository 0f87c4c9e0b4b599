package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/report"
)

// traceFlags are the flags of every command that reads a trace.
type traceFlags struct {
	opts                   ingest.Options
	kind, interval, outage string
	storage                storageFlags
	quiet                  bool // the command's result tells what was assumed and kept
}

func (f *traceFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.kind, "kind", "",
		"what the numbers in a text file or table are: times, gaps, counts, counters or series (default: detect)")
	flags.StringVar(&f.opts.Unit, "unit", "",
		"unit of times or gaps: s, ms, us, ns, 100ns, d and the like (default: from the file, or s)")
	flags.StringVar(&f.interval, "interval", "", "time that a row of counts covers, such as 40ms")
	flags.StringVar(&f.opts.Column, "column", "",
		"column of times, gaps or packets per interval: a name, or a position from 1")
	flags.StringVar(&f.opts.SizeColumn, "size-column", "", "column of bytes per packet or per interval, or none")
	flags.StringVar(&f.opts.SizeUnit, "size-unit", "",
		"unit of the size column, such as bit, kB or, for counts, Mbit/s (default: from the file, or B)")
	flags.StringVar(&f.opts.Decimal, "decimal", "", "decimal mark of a text file: point or comma (default: detect)")
	flags.StringVar(&f.opts.Filter, "filter", "", "keep packets that match, in tcpdump's syntax, such as 'udp port 53'")
	flags.StringVar(&f.opts.Interface, "interface", "", "keep packets of this capture interface: a name, or a number from 0")
	flags.StringVar((*string)(&f.opts.Direction), "direction", "",
		"keep one direction of a link, in or out, as the capture marks it or as --local defines it")
	flags.StringVar(&f.opts.Local, "local", "",
		"`networks` on your side of the link, such as 192.0.2.0/24,2001:db8::/32; out is from them")
	flags.StringVar(&f.opts.From, "from", "",
		"start at this time after the first arrival (90s) or date (2024-03-01T02:00:00Z)")
	flags.StringVar(&f.opts.To, "to", "", "stop before this time after the first arrival, or date")
	flags.StringVar((*string)(&f.opts.ERSPAN), "erspan", "",
		"read ERSPAN as the inner frames that it mirrors, or as the outer packets (default: inner for a mirror's feed)")
	flags.BoolVar(&f.opts.Dedup, "dedup", false, "drop the duplicates that a mirror port makes")
	flags.StringVar(&f.outage, "outage", "", "shortest silence that is an outage, such as 30s, or none (default: detect)")
	flags.IntVar(&f.opts.MTU, "mtu", 0, "split offload packets at this MTU, in `bytes`")
	flags.IntVar(&f.opts.CellSize, "cell-size", 0, "cut packets into cells of so many `bytes`")
	flags.IntVar(&f.opts.Overhead, "overhead", 0, "add so many `bytes` to each packet or cell (24 for Ethernet's framing)")
	f.storage.register(cmd)
	completeWith(cmd, "kind", "times", "gaps", "counts", "counters", "series")
	completeWith(cmd, "unit", "s", "ms", "us", "ns")
	completeWith(cmd, "size-unit", "B", "bit", "kB", "KiB", "bit/s", "Mbit/s")
	completeWith(cmd, "erspan", "inner", "outer")
	completeWith(cmd, "direction", "in", "out")
}

func (f *traceFlags) options(cmd *cobra.Command) (opts ingest.Options, err error) {
	var p flagParser
	opts = f.opts
	opts.Stdin = cmd.InOrStdin()
	opts.Kind = ingest.Kind(f.kind)
	opts.Interval = p.duration("interval", f.interval)
	if opts.Outage = -1; f.outage != "none" {
		opts.Outage = p.duration("outage", f.outage)
	}
	opts.Storage, err = f.storage.options()
	return opts, cmp.Or(p.err, err, opts.Check())
}

// storageFlags say where a trace is held.
type storageFlags struct{ memory, tempDir string }

func (f *storageFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.memory, "memory", "", "memory for the trace, past which it is spooled to disk (default 256MiB)")
	cmd.Flags().StringVar(&f.tempDir, "temp-dir", "", "folder for a spooled trace (default: the system's)")
}

func (f *storageFlags) options() (ingest.Storage, error) {
	storage := ingest.Storage{TempDir: f.tempDir}
	if f.memory != "" {
		memory, err := units.ParseBytes(f.memory)
		if err != nil {
			return storage, diag.Usagef("--memory: %w", err)
		}
		storage.Memory = max(1, memory) // 0 would ask for the default
	}
	return storage, nil
}

// traceReader is [ingest.Read], or a function like it.
type traceReader func(context.Context, []string, ingest.Options) (*ingest.Trace, error)

// read returns the trace, which the caller closes. It tells what was assumed and kept,
// and leaves the warnings to the caller.
func (f *traceFlags) read(cmd *cobra.Command, paths []string, read traceReader) (*ingest.Trace, error) {
	opts, err := f.options(cmd)
	if err != nil {
		return nil, err
	}
	t, err := read(cmd.Context(), paths, opts)
	if err != nil || f.quiet {
		return t, err
	}
	printAssumed(cmd, t.Assumed())
	if t.Direction() != "" {
		cmd.PrintErrln("kept: " + report.Kept(t.Summary()))
	}
	return t, nil
}

// reading is what a trace that has been closed had to say.
type reading struct {
	warnings []diag.Warning
	assumed  []string
}

// study reads a trace, analyses it and closes it.
func study[O, R any](cmd *cobra.Command, paths []string, f *traceFlags, read traceReader,
	analyse func(context.Context, *ingest.Trace, O) (R, error), opts O,
) (result R, _ reading, _ error) {
	t, err := f.read(cmd, paths, read)
	if err != nil {
		return result, reading{}, err
	}
	defer t.Close() //nolint:errcheck // only frees a temporary file
	result, err = analyse(cmd.Context(), t, opts)
	return result, reading{t.Warnings(), t.Assumed()}, about(err, paths...)
}

// about names the files that an error, which may be nil, is about.
func about(err error, paths ...string) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", strings.Join(paths, ", "), err)
}
