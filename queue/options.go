package queue

import (
	"cmp"
	"math"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/predict"
)

// Options describe the links to study, one for each rate and buffer, and the
// traffic that they carry.
//
// Packets take equally long to serve unless a rate in bits or a buffer in bytes
// or seconds brings their sizes in. Then each is served in size/rate.
type Options struct {
	Rates   []Rate
	Buffers []Buffer
	Service Service

	// Queue is the discipline. A Policer takes no Buffers, though it accepts that of its own
	// points, which is 0 bytes. FQCoDel without Buffers has Linux's 10,240 packets.
	Queue Discipline
	// Burst, if not 0, is the bytes in a token bucket that fills at the link's rate and starts
	// full. A Policer needs one, and the others are shapers with one: packets wait for tokens.
	// A bucket or FQCoDel needs sizes, deterministic service, and a rate in bits or a load.
	Burst float64

	// Sources is the number of independent copies of the traffic; 0 means 1.
	Sources int
	// Growth makes every source that much faster, on links sized for the
	// traffic before it; 0 means 1. For growth by more sources use Sources.
	Growth float64
	// PacketSize, in bytes, is the size of every packet of traffic that has no sizes.
	PacketSize float64

	// Horizon, in seconds, asks for the risk of an overflow within that time.
	Horizon float64
	// Quantiles asks for the delays that these shares of the packets do not exceed.
	Quantiles []float64

	// These two are for connections that are replayed, as by [ReplayElastic]. Control, if
	// set, is that of every sender, in place of what the capture shows.
	Control flows.Control
	Seed    uint64

	// The rest is for Predict alone.

	// Slope asks how fast the loss falls with the buffer.
	Slope bool
	// Elastic, if not nil, makes the senders of an N-Burst model back off.
	Elastic *Elastic
	// Asymptotic takes an N-Burst model's figures from Schwefel's formulas even
	// where the exact model is small enough to solve.
	Asymptotic bool
	// Rough has Predict solve to about three digits and leave out overflow, in a
	// fraction of the time. It is for searches. [PlanElastic] heeds it too.
	Rough bool

	searching     bool // no interval is read
	roughOverflow bool // a search needs overflow after all
	guessRisk     bool // a search is content with an exponential time to the first overflow
}

var buffersOption = option.Name{Go: "queue.Options.Buffers", Flag: "--buffer"}

// maxSources is as many as a model can hold.
const maxSources = 1_000_000

// Check returns an error that names the first option that is wrong for any traffic.
func (o Options) Check() error {
	if err := o.checkQueue(); err != nil {
		return err
	}
	switch {
	case len(o.Rates) == 0:
		return diag.Usagef("the link has no rate; give %s", option.Name{Go: "queue.Options.Rates", Flag: "--load or --rate"})
	case len(o.buffers()) == 0:
		return diag.Usagef("the link has no buffer; give %s", buffersOption)
	case o.Sources < 0 || o.Sources > maxSources:
		return diag.Usagef("sources is %d; give a whole number from 1 to %d", o.Sources, maxSources)
	case o.Control != "" && o.Control != flows.CUBIC && o.Control != flows.BBR:
		return diag.Usagef("%s is %s or %s, not %q", option.Name{Go: "queue.Options.Control", Flag: "--congestion-control"},
			flows.CUBIC, flows.BBR, o.Control)
	case !(o.PacketSize >= 0 && o.PacketSize <= math.MaxUint32):
		return diag.Usagef("the packet size is %g; give bytes, above 0 and below 4 GiB", o.PacketSize)
	}
	return cmp.Or(checkGrowth(o.Growth), o.checkFigures(), firstError(o.Rates, Rate.check))
}

func checkGrowth(growth float64) error {
	if !(growth >= 0) || math.IsInf(growth, 0) {
		return diag.Usagef("growth is %g; give a factor above 0, such as 1.5", growth)
	}
	return nil
}

func firstError[T any](items []T, check func(T) error) error {
	for _, item := range items {
		if err := check(item); err != nil {
			return err
		}
	}
	return nil
}

// The extremes of a horizon, in seconds, and of a quantile.
const (
	shortestHorizon, longestHorizon = 1e-9, 1e12
	highestQuantile                 = 1 - 1e-12
)

func isQuantile(share float64) bool { return share > 0 && share <= highestQuantile }

func (o Options) checkFigures() error {
	if o.Horizon != 0 && !(o.Horizon >= shortestHorizon && o.Horizon <= longestHorizon) {
		return diag.Usagef("the horizon is %g s; give a time from 1 ns to %g s, such as 5min", o.Horizon, longestHorizon)
	}
	for _, share := range o.Quantiles {
		if !isQuantile(share) {
			return diag.Usagef("a quantile is %v; give a share above 0 and at most 1 − 1e-12, such as 0.99", share)
		}
	}
	if _, err := link.ParseService(string(o.Service)); err != nil {
		return err
	}
	if o.Elastic != nil && o.Asymptotic {
		return diag.Usagef("the asymptotic formulas are for senders that do not back off; give %s, not both",
			option.Name{Go: "queue.Options.Asymptotic or Elastic", Flag: "--asymptotic or --elastic"})
	}
	return o.Elastic.check()
}

// request takes options that have passed their check.
func (o Options) request() link.Request {
	service, _ := link.ParseService(string(o.Service))
	return link.Request{
		Service: service, Queue: o.discipline(), Sources: o.sources(), Growth: o.growth(), PacketSize: o.PacketSize,
		Horizon: o.Horizon, Quantiles: o.Quantiles,
	}
}

func (o Options) forPrediction() predict.Options {
	return predict.Options{
		Request: o.request(), Slope: o.Slope, Asymptotic: o.Asymptotic, Elastic: (*predict.Elastic)(o.Elastic),
		Rough: o.Rough, Overflow: !o.Rough || o.roughOverflow, GuessRisk: o.guessRisk,
	}
}

func (o Options) sources() int    { return max(o.Sources, 1) }
func (o Options) growth() float64 { return cmp.Or(o.Growth, 1) }
