package stream

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// mixSizes bounds the batches whose high packets are counted, because the work
// grows with its fourth power. It must not exceed [Limits.Batch].
const mixSizes = 128

// A mix has, in a row for each state, the probability of a batch of n with h
// packets of high priority, at column n(n+1)/2 + h.
type mix struct{ linalg.Matrix }

func triangle(n int) int { return n * (n + 1) / 2 }

func newMix(states, sizes int) mix { return mix{linalg.New(states, triangle(min(sizes, mixSizes)))} }

// sizes returns the number of sizes of batch, from 0, that the mix covers.
func (m mix) sizes() int { return int(math.Sqrt(float64(2 * m.Cols))) }

// at returns the probabilities of a batch of n in state i, by its high packets.
func (m mix) at(i, n int) []float64 { return m.Row(i)[triangle(n):triangle(n+1)] }

// addAfter adds to state i the batches of state j of another mix, each joined to
// a part of len(part)−1 packets, of which h are high with probability part[h].
func (m mix) addAfter(i int, part []float64, other mix, j int) {
	n := len(part) - 1
	for h, p := range part {
		for k := 0; p > 0 && k < min(other.sizes(), m.sizes()-n); k++ {
			floats.AddScaled(m.at(i, n+k)[h:][:k+1], p, other.at(j, k))
		}
	}
}

// HasBothPriorities reports whether the flows differ in priority.
func (s Stream) HasBothPriorities() bool {
	return slices.ContainsFunc(s.Flows, func(f Flow) bool { return f.High != s.Flows[0].High })
}

// HighShares returns the share of high packets, by state and size of batch.
func (s Stream) HighShares() linalg.Matrix {
	shares := s.Packets(true)
	for i, all := range s.Packets(false).ToRows() {
		for n, packets := range all {
			if packets > 0 {
				shares.Set(i, n, min(1, shares.At(i, n)/packets))
			}
		}
	}
	return shares
}

// HighLaws returns, by size of batch, the distribution of the number of high
// packets in a row for each state. It may leave out the sizes from some one on:
// in those each packet is high by itself, with the chance that HighShares gives.
func (s Stream) HighLaws() []linalg.Matrix {
	laws := make([]linalg.Matrix, min(s.mix.sizes(), len(s.Batches)))
	for n := range laws {
		laws[n] = s.mix.Columns(triangle(n), triangle(n+1)).Clone()
		for _, law := range laws[n].ToRows() {
			normalise(law)
		}
	}
	return laws
}

// normalise divides, because the inverse of a tiny total would overflow.
func normalise(law []float64) {
	if total := floats.Sum(law); total > 0 {
		for h := range law {
			law[h] /= total
		}
	}
}

// Binomials holds the logarithms of factorials.
type Binomials []float64

// NewBinomials serves fewer trials than the given number.
func NewBinomials(trials int) Binomials {
	logs := make(Binomials, trials)
	for n := range logs {
		logs[n], _ = math.Lgamma(float64(n + 1))
	}
	return logs
}

// Chance returns the probability of k successes in n trials.
func (b Binomials) Chance(n, k int, p float64) float64 {
	switch {
	case p == 0 && k == 0, p == 1 && k == n:
		return 1
	case p == 0 || p == 1:
		return 0
	}
	return math.Exp(b[n] - b[k] - b[n-k] + float64(k)*math.Log(p) + float64(n-k)*math.Log1p(-p))
}

// explicitMix returns the stream's mix, also where that is binomial and not kept.
func (s Stream) explicitMix() mix {
	if s.mix.Rows > 0 {
		return s.mix
	}
	m, shares, binomials := newMix(s.States(), len(s.Batches)), s.HighShares(), NewBinomials(mixSizes)
	for i, sizes := range s.Sizes().ToRows() {
		for n, p := range sizes[:m.sizes()] {
			for h := range n + 1 {
				m.at(i, n)[h] = p * binomials.Chance(n, h, shares.At(i, n))
			}
		}
	}
	return m
}

// joinMixes returns the mix of the sum of independent streams.
func joinMixes(a, b Stream, sizes int) mix {
	sum, first, second := newMix(a.States()*b.States(), sizes), a.explicitMix(), b.explicitMix()
	for state := range sum.Rows {
		outer, inner := first, second
		i, j := state/b.States(), state%b.States()
		if a.HasBothPriorities() {
			// The zeros in the mix of a stream of one priority cost nothing on the outside.
			outer, inner = inner, outer
			i, j = j, i
		}
		for n := range min(outer.sizes(), sum.sizes()) {
			sum.addAfter(state, outer.at(i, n), inner, j)
		}
	}
	return sum
}

// chainMixes returns the mix of a slot of s and a following one of t.
func chainMixes(s, t Stream, sizes int) mix {
	sum, second := newMix(s.States(), sizes), t.explicitMix()
	s.mix = s.explicitMix()
	for n, laws := range s.HighLaws() {
		after := mix{linalg.Product(s.Batches[n], second.Columns(0, triangle(min(second.sizes(), sum.sizes()-n))))}
		for i, law := range laws.ToRows() {
			sum.addAfter(i, law, after, i)
		}
	}
	return sum
}
