package main

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue"
)

// linkFlags are the flags of every command that studies a link.
type linkFlags struct {
	loads, rates, buffers, quantiles []string
	service, packetSize, horizon     string
	queue, burst                     string
	sources                          int
	growth                           float64
	control                          string
	seed                             uint64
}

func (f *linkFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringSliceVar(&f.loads, "load", nil, "size the link for these `loads`, such as 0.5,0.8")
	flags.StringSliceVar(&f.rates, "rate", nil, "link `rates`, such as 155Mbit/s or 20000pps")
	flags.StringSliceVar(&f.buffers, "buffer", nil,
		"`buffers` in packets (10,100), bytes (64KiB) or time (5ms), or unlimited")
	f.registerQueue(cmd)
	flags.StringVar(&f.service, "service", string(queue.Deterministic),
		"service `times`: deterministic, exponential, erlang:STAGES or discrete:TIME=WEIGHT,...")
	flags.IntVar(&f.sources, "sources", 1, "independent copies of the traffic")
	flags.Float64Var(&f.growth, "growth", 1, "make every source this much faster, on the link sized before growth")
	flags.StringVar(&f.packetSize, "packet-size", "", "`bytes` in a packet of traffic that has no sizes")
	flags.StringVar(&f.horizon, "horizon", "", "add the risk of an overflow within this `time`, such as 5min")
	flags.StringVar(&f.control, "congestion-control", "",
		"for connections that back off: cubic or bbr (default: what the capture shows)")
	completeWith(cmd, "congestion-control", string(flows.CUBIC), string(flows.BBR))
	flags.Uint64Var(&f.seed, "seed", 0, "for connections that back off: the `seed` of their replay")
	flags.StringSliceVar(&f.quantiles, "quantile", nil,
		"add the delays that these `shares` of packets do not exceed, such as 0.5,0.99")
	completeWith(cmd, "service", string(queue.Deterministic), string(queue.Exponential))
}

const queueUsage = "the `kind` of link: fifo, policer, fq_codel or cake"

func (f *linkFlags) registerQueue(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.queue, "queue", "", queueUsage+" (default fifo)")
	completeQueue(cmd)
	cmd.Flags().StringVar(&f.burst, "burst", "",
		"`bytes` in the token bucket of a policer, such as 100kB; it makes another kind of link a shaper")
}

func completeQueue(cmd *cobra.Command) {
	completeWith(cmd, "queue", string(queue.FIFO), string(queue.Policer), string(queue.FQCoDel), "cake")
}

// tellsFlowsApart reports whether the link needs the headers of a capture.
func tellsFlowsApart(opts queue.Options) bool {
	return opts.Queue == queue.FQCoDel || opts.Queue == "cake"
}

// options leaves out the rates and the buffers that no flag gives.
func (f *linkFlags) options() (queue.Options, error) {
	var p flagParser
	opts := queue.Options{
		Rates:   append(parseEach(&p, "load", f.loads, parseLoad), parseEach(&p, "rate", f.rates, queue.ParseRate)...),
		Buffers: parseEach(&p, "buffer", f.buffers, queue.ParseBuffer),
		Service: queue.Service(f.service), Sources: f.sources, Growth: f.growth, Horizon: p.seconds("horizon", f.horizon),
		Queue: queue.Discipline(strings.ToLower(f.queue)), Burst: p.size("burst", f.burst, "100kB"),
		PacketSize: p.size("packet-size", f.packetSize, "1500"),
		Control:    flows.Control(strings.ToLower(f.control)), Seed: f.seed,
	}
	for _, text := range f.quantiles {
		opts.Quantiles = append(opts.Quantiles, p.share("quantile", text))
	}
	switch {
	case len(f.loads) > 0 && len(f.rates) > 0:
		return opts, diag.Usagef("--load and --rate both set the link's capacity; give one of them")
	case f.sources < 1:
		return opts, diag.Usagef("--sources must be 1 or more, not %d", f.sources)
	}
	return opts, cmp.Or(checkGrowth(f.growth), p.err)
}

func parseLoad(text string) (queue.Rate, error) {
	load, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil {
		err = fmt.Errorf("%q is not a number; write a share of the capacity, such as 0.8", text)
	}
	return queue.Rate{Value: load, Unit: queue.Load}, err
}

func checkGrowth(growth float64) error {
	if growth > 0 {
		return nil
	}
	return diag.Usagef("--growth must be a factor above 0, such as 1.5, not %g", growth)
}

// steersSenders reports whether a flag for connections that back off was given.
func steersSenders(opts queue.Options) bool { return opts.Control != "" || opts.Seed != 0 }

// modelFlags are the link flags that need a model, and so are not those of replay.
type modelFlags struct {
	slope, asymptotic, elastic bool
	threshold                  int
	share                      string
}

func (f *modelFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVar(&f.slope, "slope", false, "add how fast the logarithm of the loss falls with a large buffer")
	flags.BoolVar(&f.asymptotic, "asymptotic", false,
		"for n-burst models, use the formulas for large buffers in place of the exact model")
	flags.BoolVar(&f.elastic, "elastic", false,
		"for n-burst models, let senders back off as TCP does; those of a transfers model always do")
	flags.IntVar(&f.threshold, "elastic-threshold", 0, "senders back off only while this many `packets` or more are present")
	flags.StringVar(&f.share, "elastic-share", "0.8", "the `share` of the link that senders use while they back off")
}

// apply lets --elastic-threshold and --elastic-share imply --elastic.
func (f *modelFlags) apply(cmd *cobra.Command, opts *queue.Options) error {
	opts.Slope, opts.Asymptotic = f.slope, f.asymptotic
	var p flagParser
	share := p.share("elastic-share", f.share)
	if f.elastic || cmd.Flags().Changed("elastic-threshold") || cmd.Flags().Changed("elastic-share") {
		opts.Elastic = &queue.Elastic{Threshold: f.threshold, Share: share}
	}
	return p.err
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
	switch {
	case opts.Buffers != nil, opts.Queue != "" && opts.Queue != queue.FIFO: // the other kinds imply theirs
	case opts.Burst > 0:
		opts.Buffers = queue.Buffers(queue.Bytes, 16<<10, 128<<10, 1<<20)
	default:
		opts.Buffers = queue.Buffers(queue.Packets, 10, 100, 1000)
	}
	return opts, opts.Check()
}
