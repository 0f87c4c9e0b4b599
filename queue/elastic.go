package queue

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/queue/internal/levels"
)

// Elastic makes the bursts of an N-Burst model back off as TCP connections do
// (Schwefel, "Performance analysis of intermediate systems serving aggregated
// ON/OFF traffic", §9.2). Bursts that would overload the link slow down together
// and last longer, so that each keeps its packets. The zero value is his SHARED model.
type Elastic struct {
	// Threshold is the number of packets present from which senders back off.
	Threshold int
	// Share is the part of the link that they then use, of what the background
	// traffic leaves; 0 means 0.8.
	Share float64
}

// Throttling is what elastic senders achieve, in packets per second.
type Throttling struct {
	Throughput float64 `json:"throughput_pps"` // accepted by the link
	BurstRate  float64 `json:"burst_rate_pps"` // the mean of one burst while it lasts
}

func (e *Elastic) check() error {
	switch {
	case e == nil:
	case e.Threshold < 0 || float64(e.Threshold) > largestBuffer:
		return diag.Usagef("the throttling threshold is %d; give packets from 0 to %g", e.Threshold, largestBuffer)
	case !(e.Share >= 0 && e.Share <= 1):
		return diag.Usagef("the elastic share is %g; give a part of the link above 0 and at most 1, such as 0.8", e.Share)
	}
	return nil
}

// throttle returns the arrivals of the SHARED model. In a state whose bursts
// overload the link, their packets and their ends come more slowly by one factor.
func (e *Elastic) throttle(source *nBurst, free levels.Arrivals, s server) (levels.Arrivals, error) {
	background := source.BackgroundRate / source.MeanRate() * s.load
	switch {
	case s.discipline != equalPackets:
		return free, diag.Usagef("elastic senders need packets of equal size; give --load or a rate in pps, and a buffer in packets")
	case background >= 1:
		return free, diag.Usagef("at load %.4g the background traffic, which does not back off, fills the link alone; give a faster link", s.load)
	}
	held := levels.Arrivals{D0: free.D0.Clone(), D1: free.D1.Clone(), Jumps: free.Jumps}
	rates := free.D1.RowSums()
	for from, rate := range rates {
		if rate <= 1 {
			continue
		}
		factor := cmp.Or(e.Share, 0.8) * (1 - background) / (rate - background)
		held.D1.Set(from, from, background+factor*(rate-background))
		moves := held.D0.Row(from)
		for to := range moves {
			if rates[to] < rate { // a burst ends
				moves[to] *= factor
			}
		}
		moves[from] = 0
		moves[from] = -floats.Sum(moves) - held.D1.At(from, from)
	}
	shares, err := linalg.Stationary(linalg.Sum(held.D0, held.D1))
	if err == nil {
		held.Load = floats.Dot(shares, held.D1.RowSums())
	}
	return held, err
}

// newThrottling takes the rate at which packets arrive. Bursts start as often as
// they end, which gives the number of idle sources and so of active ones.
func newThrottling(source *nBurst, growth, offered, loss float64) *Throttling {
	inBursts := offered - source.BackgroundRate*growth
	idle := inBursts / (source.PeakRate * source.MeanOn) * source.MeanOff / growth
	perBurst := inBursts / (float64(source.Sources) - idle)
	return &Throttling{Throughput: offered * (1 - loss), BurstRate: math.Min(math.Abs(perBurst), source.PeakRate*growth)}
}
