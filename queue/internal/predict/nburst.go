package predict

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/blowup"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/mg1"
)

// NBurst is traffic that adds up to one N-Burst model of independent sources,
// before growth. Its methods take nil for other traffic.
type NBurst struct {
	model.NBurst
	MeanSize float64
}

// NBurstOf returns nil for other traffic.
func NBurstOf(models []*model.Model, opts link.Request) *NBurst {
	parts, _, err := Parts(models, opts)
	if err != nil {
		return nil
	}
	var sum *NBurst
	for _, part := range parts {
		p, ok := part.Model.Process.(model.NBurst)
		if !ok || p.Starts == model.PoissonStarts || p.Waiting > 0 {
			return nil
		}
		one := NBurst{p, part.Model.MeanSize()}
		if sum == nil {
			sum = new(one)
			sum.Sources, sum.BackgroundRate = 0, 0
		}
		// The parts may differ only in their sources and their background.
		one.Sources, one.BackgroundRate = sum.Sources, sum.BackgroundRate
		if one != *sum {
			return nil
		}
		sum.Sources += part.Sources * p.Sources
		sum.BackgroundRate += float64(part.Sources) * p.BackgroundRate
	}
	return sum
}

// HasPowerTail is false for exponential bursts, and for tails so light that the
// formulas' constants leave the range of float64.
func (n *NBurst) HasPowerTail() bool { return n != nil && n.Phases > 1 && n.Alpha < 100 }

// suits returns an error if the options need N-Burst traffic and this is none.
func (n *NBurst) suits(opts Options) error {
	remedy := option.Name{Go: "calibrate.OneBurst", Flag: "fit --method one-burst"}
	const kind = "an n-burst model with independent starts and no waiting bursts, alone or as"
	switch {
	case opts.Elastic != nil && n == nil:
		return diag.Usagef("elastic senders need %s %s N; %s gives one", kind, link.SourcesOption, remedy)
	case opts.Asymptotic && !n.HasPowerTail():
		return diag.Usagef("the asymptotic formulas need bursts of 2 or more phases in %s %s N; %s gives one",
			kind, link.SourcesOption, remedy)
	}
	return nil
}

// BurstsRate returns the packets that come in bursts in a second.
func (n *NBurst) BurstsRate() float64 {
	return float64(n.Sources) * n.PeakRate * n.MeanOn / (n.MeanOn + n.MeanOff)
}

// Background returns the background traffic's share of the packets.
func (n *NBurst) Background() float64 { return n.BackgroundRate / (n.BackgroundRate + n.BurstsRate()) }

// On returns the bursts alone, on what the background traffic leaves of a link.
func (n *NBurst) On(load, packetRate float64) blowup.Queue {
	bursts, left := load*(1-n.Background()), 1-load*n.Background()
	return blowup.Queue{
		Sources: n.Sources, Rate: bursts * packetRate, Load: bursts / max(left, 0),
		Burstiness: n.MeanOff / (n.MeanOn + n.MeanOff), BurstPackets: n.PeakRate * n.MeanOn, MaxBurst: n.MaxBurstSize(),
		Alpha: n.Alpha, TailConstant: blowup.TailConstant(n.Alpha, cmp.Or(n.Theta, 0.5)),
	}
}

// BlowUpLoad returns the load, background included, above which that many long
// bursts overload a link.
func (n *NBurst) BlowUpLoad(bursts int) float64 {
	return 1 / (n.Background() + (1-n.Background())/n.On(0, 0).Point(bursts))
}

// Elastic is as queue.Elastic documents it.
type Elastic struct {
	Threshold int
	Share     float64
}

// usualShare is the default of Elastic.Share.
const usualShare = 0.8

// throttle gives a solver the arrivals of the SHARED model. In a state whose bursts
// overload the link, their packets and their ends come more slowly by one factor.
func (e *Elastic) throttle(solver *mg1.Solver, source *NBurst, s link.Server) error {
	free := solver.Arrivals
	background := source.BackgroundRate / source.MeanRate() * s.Load
	switch {
	case s.Discipline != link.EqualPackets:
		return diag.Usagef("elastic senders need packets of equal size; give %s or a rate in pps, and a buffer in packets",
			link.LoadOption)
	case background >= 1:
		return diag.Usagef(
			"at load %.4g the background traffic, which does not back off, fills the link alone; give a faster link", s.Load)
	}
	throttled := mg1.Arrivals{D0: free.D0.Clone(), D1: free.D1.Clone(), Jumps: free.Jumps}
	rates := free.D1.RowSums()
	for from, rate := range rates {
		if rate <= 1 {
			continue
		}
		factor := cmp.Or(e.Share, usualShare) * (1 - background) / (rate - background)
		throttled.D1.Set(from, from, background+factor*(rate-background))
		moves := throttled.D0.Row(from)
		for to := range moves {
			if rates[to] < rate { // a burst ends
				moves[to] *= factor
			}
		}
		moves[from] = 0
		moves[from] = -floats.Sum(moves) - throttled.D1.At(from, from)
	}
	shares, err := throttled.Stationary()
	if err == nil {
		throttled.Load = floats.Dot(shares, throttled.D1.RowSums())
		solver.Throttle(e.Threshold, throttled)
	}
	return err
}

// throttling returns what senders achieve who offer so many packets in a second. Bursts start
// as often as they end, which by Little's law gives the number of idle sources, and so of active ones.
func (n *NBurst) throttling(offered, loss, growth float64) *link.Throttling {
	inBursts := offered - n.BackgroundRate*growth
	idle := inBursts / (n.PeakRate * n.MeanOn) * n.MeanOff / growth
	perBurst := inBursts / (float64(n.Sources) - idle)
	return &link.Throttling{Throughput: offered * (1 - loss), BurstRate: min(math.Abs(perBurst), n.PeakRate*growth)}
}
