package replay

import (
	"math"

	"github.com/burstfit/burstfit/internal/qdisc"
)

// Risk follows, for every instant of a trace at once, a queue that starts empty
// at that instant, until its first overflow. Time is counted in work.
//
// Such a queue holds what the unlimited one does, less the least that the
// unlimited one has held since. A later start therefore never overflows sooner,
// and only the starts at which that least value changes need to be kept.
type Risk struct {
	link              qdisc.Link
	horizon, duration float64

	now, unlimited float64
	starts         []start // both fields rise
	// A buffer of K packets overflows while the Kth before has yet to leave, so a
	// start matters only K packets later.
	pending []pendingStart

	settled float64 // every start up to this time has overflowed
	first   float64 // the time of the first overflow; NaN before it
	waited  float64 // from start to overflow, integrated over the settled starts
	risky   float64 // the length of those that overflowed within the horizon

	// The trace is also cut into horizons, each with a queue that starts empty.
	queue                *qdisc.DropTail
	end                  float64 // of the present one
	lostNow, lost, lossy float64 // packets in this one, in whole ones; whole ones with a loss
}

type start struct{ time, found float64 }

type pendingStart struct {
	start
	departure float64
}

// NewRisk returns the study of a finite buffer, for a trace of the given duration.
func NewRisk(l qdisc.Link, horizon, duration float64) *Risk {
	return &Risk{link: l, horizon: horizon, duration: duration, first: math.NaN(), queue: qdisc.NewDropTail(l), end: horizon}
}

// Offer is as in [Receiver].
func (r *Risk) Offer(drained, work []float64) {
	for n, brought := range work {
		r.now += drained[n]
		latest := start{r.now, max(r.unlimited-drained[n], 0)}
		r.unlimited = latest.found + brought
		if room := r.link.Limit.Room; !r.link.Limit.Counts {
			r.overflow(latest, r.unlimited-room)
		} else if r.pending = append(r.pending, pendingStart{latest, r.now + r.unlimited}); len(r.pending) > int(room) {
			r.overflow(r.pending[0].start, r.pending[0].departure-r.now)
			r.pending = r.pending[1:]
		}
		if r.now >= r.end {
			r.lost += r.lostNow
			r.lossy += min(r.lostNow, 1)
			r.lostNow = 0
			r.end = (math.Floor(r.now/r.horizon) + 1) * r.horizon
			r.queue = qdisc.NewDropTail(r.link)
		}
		if r.queue.Enqueue(qdisc.Packet{Arrival: r.now, Size: brought}) == qdisc.Dropped {
			r.lostNow++
		}
	}
}

// overflow adds a start, and settles those that found less than the excess of the
// unlimited queue beyond any token bucket.
func (r *Risk) overflow(latest start, excess float64) {
	n := len(r.starts)
	for n > 0 && r.starts[n-1].found >= latest.found {
		n--
	}
	r.starts = append(r.starts[:n], latest)
	for len(r.starts) > 0 && r.starts[0].found+r.link.Burst+qdisc.Tie*r.link.MeanSize < excess {
		from, to := r.settled, r.starts[0].time
		r.waited += (to - from) * (r.now - (from+to)/2)
		r.risky += max(0, min(to, r.duration-r.horizon)-max(from, r.now-r.horizon))
		r.settled = to
		r.starts = r.starts[1:]
		if math.IsNaN(r.first) {
			r.first = r.now
		}
	}
}

// FirstOverflow returns the mean time from a start to the first overflow, if
// there was one. A start that sees none waits for that of the trace begun anew.
func (r *Risk) FirstOverflow() (float64, bool) {
	rest := r.duration - r.settled
	return (r.waited + rest*(rest/2+r.first)) / r.duration, !math.IsNaN(r.first)
}

// Chance returns the share of the starts that overflow within the horizon, if the
// trace is longer than that.
func (r *Risk) Chance() (float64, bool) {
	return r.risky / (r.duration - r.horizon), r.duration > r.horizon
}

// Lost returns the mean number of packets lost in a horizon that loses any, if one does.
func (r *Risk) Lost() (float64, bool) { return r.lost / r.lossy, r.lossy > 0 }
