package slotted

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/burstfit/burstfit/internal/linalg"
)

// server describes what a gap does to the packets present. Its phase is the
// time left of the service in progress; that of an empty queue is the time that
// the next packet will need.
type server struct {
	fresh    []float64 // the phase in which a service starts
	residual []float64 // the mean time left in each phase
	drains   []drain   // one for each law of gaps
}

// drain is the outcome of a gap, while packets last.
type drain struct {
	// done[d] has the probabilities of d departures, from one phase to another.
	done [][]move
	// atLeast[d] has the probability of d departures or more, by phase. It is one
	// longer than done.
	atLeast [][]float64
}

type move struct {
	from, to    int
	probability float64
}

// negligible is the chance of more departures at which they are no longer told apart.
const negligible = 1e-18

func (s server) phases() int { return len(s.fresh) }

// reach returns the most departures that are told apart.
func (s server) reach() int {
	most := 0
	for _, d := range s.drains {
		most = max(most, len(d.done))
	}
	return most
}

// departures estimates the reach of a server before it is built.
func (q Queue) departures(limit int) int {
	var longest float64
	for _, gap := range q.Gaps {
		for k, x := range gap.Values {
			if gap.Probabilities[k] > negligible {
				longest = max(longest, x)
			}
		}
	}
	if len(q.Service.Values) != 1 {
		// Nine standard deviations of a Poisson count leave a negligible chance.
		longest += 9*math.Sqrt(longest) + 9
	}
	return int(min(longest+2, float64(limit)))
}

// newServer counts up to limit departures in a gap; more empty the queue.
func (q Queue) newServer(l lattice, limit int) server {
	if q.Service.Values == nil {
		s := server{fresh: make([]float64, q.Stages)}
		s.fresh[q.Stages-1] = 1
		for left := 1; left <= q.Stages; left++ {
			s.residual = append(s.residual, float64(left)/float64(q.Stages))
		}
		for _, gap := range q.Gaps {
			s.drains = append(s.drains, countDrain(stagesIn(gap, q.Stages, (limit+1)*q.Stages), q.Stages, limit))
		}
		return s
	}
	times := l.round(q.Service, math.MaxInt32)
	// Phase 0 is a service that is all but over. See lattice.drain.
	first := 1
	if !l.exact {
		first = 0
	}
	s := server{fresh: times[first:]}
	for r := first; r < len(times); r++ {
		s.residual = append(s.residual, float64(r)*l.unit)
	}
	for _, gap := range q.Gaps {
		s.drains = append(s.drains, l.drain(gap, times, first, limit))
	}
	return s
}

// stagesIn returns the probability that so many exponential stages end in a gap.
// Those above most count as most.
func stagesIn(gap Law, stages, most int) []float64 {
	p := make([]float64, most+1)
	for k, length := range gap.Values {
		mean := length * float64(stages)
		weight, spread := gap.Probabilities[k], 10*math.Sqrt(mean)+20
		switch {
		case mean == 0:
			p[0] += weight
		case mean-spread > float64(most):
			p[most] += weight
		case weight > 0:
			for n := math.Floor(max(0, mean-spread)); n < mean+spread; n++ {
				p[min(int(n), most)] += weight * distuv.Poisson{Lambda: mean}.Prob(n)
			}
		}
	}
	return p
}

// countDrain is the drain of a server that takes so many stages for a packet, and
// ends n of them with probability p[n]. Phase r has r+1 stages left.
func countDrain(p []float64, stages, limit int) (out drain) {
	p = append(slices.Clip(p), make([]float64, 3*stages)...)
	tail := append(slices.Clone(p), 0)
	for n := len(p) - 1; n >= 0; n-- {
		tail[n] += tail[n+1]
	}
	for d := 0; ; d++ {
		atLeast := slices.Repeat([]float64{1}, stages)
		if d > 0 {
			copy(atLeast, tail[(d-1)*stages+1:])
		}
		out.atLeast = append(out.atLeast, atLeast)
		if d == limit || atLeast[0] <= negligible {
			return out
		}
		var moves []move
		for from := range stages {
			for to := range min(stages, d*stages+from+1) {
				moves = append(moves, move{from, to, p[d*stages+from-to]})
			}
		}
		out.done = append(out.done, moves)
	}
}

// drain follows a gap in half units: 2k stands for k units or a little more,
// and 2k−1 for a little less than k. A gap that was rounded up thus stops just
// short of the departure that it would meet, as it does in truth.
func (l lattice) drain(gap Law, times []float64, first, limit int) drain {
	phases, most := len(times)-first, 2*(limit+1)*len(times)
	left := make([]float64, int(min(2*floats.Max(gap.Values)/l.unit+3, float64(most)))+1)
	var none float64
	for k, x := range gap.Values {
		whole, more := l.split(x)
		if p := gap.Probabilities[k]; x == 0 {
			none += p
		} else {
			left[int(min(2*whole, float64(most)))] += p * (1 - more)
			left[int(min(2*whole+1, float64(most)))] += p * more
		}
	}
	left = trimZeros(left)

	// No departure: the gap ends within the service in progress.
	stay := linalg.New(phases, phases)
	stay.AddDiagonal(none)
	for r := range phases {
		for z, p := range left[:min(len(left), 2*(r+first))] {
			if p > 0 {
				stay.AddAt(r, r-(z+1)/2, p)
			}
		}
	}
	out := drain{done: [][]move{movesOf(stay)}, atLeast: [][]float64{slices.Repeat([]float64{1}, phases)}}
	for {
		// Here left is the gap less len(out.done)−1 whole services.
		beyond, ends := nextDeparture(left, times, first)
		out.atLeast = append(out.atLeast, beyond)
		if len(out.done) >= limit || beyond[0] <= negligible {
			return out
		}
		out.done = append(out.done, movesOf(ends))
		next := make([]float64, len(left))
		for t, p := range times {
			if p > 0 && 2*t < len(left) {
				floats.AddScaled(next[:len(left)-2*t], p, left[2*t:])
			}
		}
		left = trimZeros(next)
	}
}

// nextDeparture returns, for each phase, the chance that the time left outlasts
// it, and the phases of the following service in which that time then ends.
func nextDeparture(left, times []float64, first int) (outlasts []float64, ends linalg.Matrix) {
	phases := len(times) - first
	outlasts, ends = make([]float64, phases), linalg.New(phases, phases)
	sum, counted := 0.0, 0 // of the last elements of left
	for r := phases - 1; r >= 0; r-- {
		rest := left[min(len(left), 2*(r+first)):]
		sum, counted = sum+floats.Sum(rest[:len(rest)-counted]), len(rest)
		outlasts[r] = sum
		for t, p := range times {
			for z := 0; p > 0 && z < min(len(rest), 2*t); z++ {
				if rest[z] > 0 {
					ends.AddAt(r, t-(z+1)/2-first, p*rest[z])
				}
			}
		}
	}
	return outlasts, ends
}

func movesOf(a linalg.Matrix) []move {
	var moves []move
	for i := range a.Rows {
		for j, p := range a.Row(i) {
			if p > 0 {
				moves = append(moves, move{i, j, p})
			}
		}
	}
	return moves
}
