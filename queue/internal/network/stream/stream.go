// Package stream holds traffic as batches in slots, and the operations that a
// network applies to it: joining, splitting, a change of slot and a reduction of
// states (Fonseca and Silvester, "Approximate models for the output process of an
// ATM multiplexer with Markov modulated input", 1997, §III and V).
package stream

import (
	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/queue/internal/slotted"
)

// Stream is a D-BMAP whose packets belong to flows.
type Stream struct {
	slotted.Batches
	Slot  float64 // seconds
	Flows []Flow
	// Aligned says that packets really come at multiples of Slot from time 0.
	Aligned bool
	// LostVariance is the share of the differences between states that reductions have lost.
	LostVariance float64
	// mix is empty if each packet is high by itself, with the share of its state
	// and size of batch. That holds until streams or slots are joined.
	mix mix
}

// Flow is some of a stream's packets.
type Flow struct {
	ID   int
	High bool // the loss priority
	// Packets(i, n) is E[the flow's packets; a batch of n] in state i. The last
	// size may stand for larger batches too, whose packets all count.
	Packets linalg.Matrix
}

// Packets returns the sum of the packets of all flows, or of those of high priority.
func (s Stream) Packets(onlyHigh bool) linalg.Matrix {
	sum := linalg.New(s.States(), len(s.Batches))
	for _, f := range s.Flows {
		if f.High || !onlyHigh {
			sum.Add(1, f.Packets)
		}
	}
	return sum
}

// Blank returns a stream like s, with other dimensions and nothing in it.
func (s Stream) Blank(states, sizes int) Stream {
	flows := s.Flows
	s.Batches, s.Flows, s.mix = make([]linalg.Matrix, sizes), make([]Flow, len(flows)), mix{}
	for n := range s.Batches {
		s.Batches[n] = linalg.New(states, states)
	}
	for k, f := range flows {
		s.Flows[k] = Flow{f.ID, f.High, linalg.New(states, sizes)}
	}
	return s
}

func (s Stream) trimmed() Stream {
	s.Batches = slotted.Trimmed(s.Batches)
	for k, f := range s.Flows {
		s.Flows[k].Packets = f.Packets.Columns(0, len(s.Batches))
	}
	s.mix.Matrix = s.mix.Columns(0, min(s.mix.Cols, triangle(len(s.Batches))))
	return s
}

// Route sends a share of one flow's packets on, as another flow.
type Route struct {
	From, To int
	High     bool
	Share    float64
}

// Marked returns the stream with its flows made over into those of the routes,
// which must keep every packet. The stream has one flow, or one packet at most in a slot.
func (s Stream) Marked(routes []Route) Stream {
	flows := s.Flows
	s.Flows, s.mix = nil, mix{}
	for _, f := range flows {
		for _, r := range routes {
			if r.From == f.ID {
				s.Flows = append(s.Flows, Flow{r.To, r.High, f.Packets.Scaled(r.Share)})
			}
		}
	}
	return s
}

// Split returns the packets that take the routes, out of a stream with at most
// one in a slot.
func (s Stream) Split(routes []Route) Stream {
	all := s.Packets(false)
	s = s.Marked(routes)
	kept, none, one := s.Packets(false), s.Batches[0].Clone(), s.Batches[1].Clone()
	for i := range s.States() {
		if all.At(i, 1) > 0 {
			share := min(1, kept.At(i, 1)/all.At(i, 1))
			floats.AddScaled(none.Row(i), 1-share, one.Row(i))
			floats.Scale(share, one.Row(i))
		}
	}
	s.Batches = []linalg.Matrix{none, one}
	return s
}

// addConvolved adds the convolution of p and q to sum, whose last element takes
// all that lies beyond it.
func addConvolved(sum, p, q []float64) {
	last := len(sum) - 1
	for n, x := range p {
		if x > 0 {
			fitting := max(0, min(len(q), last-n))
			floats.AddScaled(sum[min(n, last):][:fitting], x, q[:fitting])
			sum[last] += x * floats.Sum(q[fitting:])
		}
	}
}
