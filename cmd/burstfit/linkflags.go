package main

import (
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
)

// linkFlags are the flags of every command that studies a link.
type linkFlags struct {
	loads, rates, buffers []string
	service, packetSize   string
	sources               int
	growth                float64
}

func (f *linkFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringSliceVar(&f.loads, "load", nil, "size the link for these `loads`, such as 0.5,0.8")
	flags.StringSliceVar(&f.rates, "rate", nil, "link `rates`, such as 155Mbit/s or 20000pps")
	flags.StringSliceVar(&f.buffers, "buffer", nil, "`buffers` in packets (10,100), bytes (64KiB) or time (5ms), or unlimited")
	flags.StringVar(&f.service, "service", string(queue.Deterministic), "service times: deterministic or exponential")
	flags.IntVar(&f.sources, "sources", 1, "independent copies of the traffic")
	flags.Float64Var(&f.growth, "growth", 1, "make every source this much faster, on the link sized before growth")
	flags.StringVar(&f.packetSize, "packet-size", "", "`bytes` in a packet of traffic that has no sizes")
	// It fails only for a flag that does not exist.
	_ = cmd.RegisterFlagCompletionFunc("service",
		cobra.FixedCompletions([]string{string(queue.Deterministic), string(queue.Exponential)}, cobra.ShellCompDirectiveNoFileComp))
}

// options leaves out the rates and the buffers that no flag gives.
func (f *linkFlags) options() (queue.Options, error) {
	opts := queue.Options{Service: queue.Service(f.service), Sources: f.sources, Growth: f.growth}
	switch {
	case len(f.loads) > 0 && len(f.rates) > 0:
		return opts, diag.Usagef("--load and --rate both set the link's capacity; give one of them")
	case f.sources < 1:
		return opts, diag.Usagef("--sources must be 1 or more, not %d", f.sources)
	case !(f.growth > 0):
		return opts, diag.Usagef("--growth must be a factor above 0, such as 1.5, not %g", f.growth)
	}
	for _, text := range f.loads {
		load, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err != nil {
			return opts, diag.Usagef("--load: %q is not a number; write a share of the capacity, such as 0.8", text)
		}
		opts.Rates = append(opts.Rates, queue.Rate{Value: load, Unit: queue.Load})
	}
	for _, text := range f.rates {
		rate, err := queue.ParseRate(text)
		if err != nil {
			return opts, diag.Usagef("--rate: %w", err)
		}
		opts.Rates = append(opts.Rates, rate)
	}
	for _, text := range f.buffers {
		buffer, err := queue.ParseBuffer(text)
		if err != nil {
			return opts, diag.Usagef("--buffer: %w", err)
		}
		opts.Buffers = append(opts.Buffers, buffer)
	}
	if f.packetSize != "" {
		size, err := units.ParseBytes(f.packetSize)
		if err != nil || size < 1 {
			return opts, diag.Usagef("--packet-size: %q is not a size; write bytes, such as 1500", f.packetSize)
		}
		opts.PacketSize = float64(size)
	}
	return opts, nil
}

// grid returns the options, with a usual range for the loads or the buffers if
// no flag gives them.
func (f *linkFlags) grid() (queue.Options, error) {
	opts, err := f.options()
	if err != nil {
		return opts, err
	}
	if opts.Rates == nil {
		opts.Rates = queue.Loads(0.5, 0.8)
	}
	if opts.Buffers == nil {
		opts.Buffers = queue.Buffers(queue.Packets, 10, 100, 1000)
	}
	return opts, opts.Check()
}
