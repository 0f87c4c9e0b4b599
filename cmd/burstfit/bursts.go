package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/report"
)

func newBurstsCommand() *cobra.Command {
	var trace traceFlags
	link := linkFlags{sources: 1, growth: 1}
	var top int
	cmd := &cobra.Command{
		Use:   "bursts TRACE...",
		Short: "Show when the bursts were, who sent them, and the buffer that they need",
		Long: `Show when the bursts were, who sent them, and the buffer that they need.

It gives the peak rate in windows from 10 µs to 5 minutes, the 95th percentile
by which links are billed, and the bucket that a policer needs at each rate.

With a link's rate it adds the episodes that fill the link's buffer, each with
its traffic and a Wireshark filter, and the buffer that would lose nothing.
For a policer, they are the episodes that use up its tokens.`,
		Example: `  burstfit bursts capture.pcap
  burstfit bursts capture.pcap --rate 1Gbit/s --buffer 256KiB
  burstfit bursts capture.pcap --rate 20Mbit/s --queue policer --burst 100kB
  burstfit bursts capture.pcap --direction out --rate 100Mbit/s --buffer 5ms --addresses`,
		Args: needs("a trace"),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts, err := burstOptions(&link, top)
			if err != nil {
				return err
			}
			trace.opts.Headers = true
			found, read, err := study(cmd, args, &trace, ingest.Read, capacity.FindBursts, opts)
			if err != nil {
				return err
			}
			found.Warnings = slices.Concat(read.warnings, found.Warnings)
			return printResult(cmd, found, unsaid(found.Warnings), report.BurstsText,
				withAssumed(report.JSON[*capacity.Bursts], read.assumed))
		},
	}
	trace.register(cmd)
	flags := cmd.Flags()
	flags.StringSliceVar(&link.rates, "rate", nil,
		"the link's `rate`, such as 1Gbit/s or 20000pps; further ones only get a token bucket")
	flags.StringSliceVar(&link.loads, "load", nil, "size the link for this `load`, such as 0.8")
	flags.StringSliceVar(&link.buffers, "buffer", nil,
		"the link's `buffer` in packets (100), bytes (64KiB) or time (5ms) (default unlimited)")
	link.registerQueue(cmd)
	flags.StringVar(&link.packetSize, "packet-size", "", "`bytes` in a packet of traffic that has no sizes")
	flags.IntVar(&top, "top", 10, "list up to so many episodes")
	flags.BoolVar(&trace.opts.Addresses, "addresses", false, "also show the IP addresses that sent and received the most")
	registerJSON(cmd, "write JSON")
	return cmd
}

func burstOptions(link *linkFlags, top int) (capacity.BurstOptions, error) {
	given, err := link.options()
	opts := capacity.BurstOptions{
		Rates: given.Rates, Queue: given.Queue, Burst: given.Burst, PacketSize: given.PacketSize, Top: top,
	}
	switch {
	case err != nil:
		return opts, err
	case top < 1:
		return opts, diag.Usagef("--top must be 1 or more, not %d", top)
	case len(given.Buffers) > 1:
		return opts, diag.Usagef("bursts follows one buffer, not %d; replay compares several", len(given.Buffers))
	case len(given.Buffers) == 1:
		opts.Buffer = given.Buffers[0]
	}
	return opts, opts.Check()
}
