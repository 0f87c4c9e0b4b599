package reduce

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/model"
)

// Server is what serves a sum.
type Server struct {
	Capacity  float64 // work per second
	Load      float64
	Variation float64 // the SCV of the time that a unit of work takes
	Sized     bool    // a packet's work is its size; if not it is 1
}

// drain returns −log E exp(−θS(t))/t for the work S(t) that is served in a long
// time, with service times that are gamma distributed.
func (s Server) drain(theta float64) float64 {
	if s.Variation < 1e-9 {
		return s.Capacity * theta
	}
	return -s.Capacity * math.Expm1(-theta*s.Variation) / s.Variation
}

// Link is a sum at a server. It is not safe for concurrent use.
type Link struct {
	*estimator
	sum        *Sum
	unit       float64
	components []component // by rising memory
	memory     float64     // the longest
}

// At returns the sum at a server.
func (s *Sum) At(server Server) (*Link, error) {
	l := &Link{sum: s}
	if server.Sized {
		l.unit = s.MeanSize
	}
	sources := slices.Clone(s.sources)
	for number := range sources {
		sources[number].unit = l.unit
		components, err := sources[number].components(number)
		if err != nil {
			return nil, err
		}
		l.components = append(l.components, components...)
	}
	slices.SortStableFunc(l.components, func(a, b component) int { return cmp.Compare(a.memory, b.memory) })
	if n := len(l.components); n > 0 {
		l.memory = l.components[n-1].memory
	}
	l.estimator = newEstimator(server, sources)
	return l, nil
}

// Reduced stands in for a sum at one buffer. It brings the same work on average.
type Reduced struct {
	model.MAP
	Sizes *model.Sizes // nil unless the server is sized
}

// These are empirical.
const (
	worthPhases = 0.1  // the share of the variance that even spacing must remove to get phases
	scvSlack    = 0.9  // n phases stand for an SCV down to scvSlack/n
	statesCost  = 1e-4 // the share of the variance that all states together are worth
)

// Reduce returns a process of at most that many states for a buffer.
func (l *Link) Reduce(buffer float64, states int) Reduced {
	_, c := l.estimate(buffer, l.memory)
	variance, scv := l.noise(c.window)
	phases := 1
	if (1-scv)*l.sum.Rate*c.window > worthPhases*variance {
		phases = int(min(math.Ceil(scvSlack/scv), mostPhases))
	}
	all := l.chain(l.allot(l.bands(c), c, states/phases, statesCost*variance/float64(states)), l.sum.usual(), l.sum.Rate)
	rates, r := positive(all.work, l.sum.Rate), Reduced{}
	if l.Sized {
		r.Sizes = &model.Sizes{Bytes: l.sum.bytes}
		for i, o := range all.occupancies {
			row := l.sum.sizeShares(o)
			rates[i] *= l.unit / floats.Dot(row, r.Sizes.Bytes)
			r.Sizes.Probabilities = append(r.Sizes.Probabilities, slices.Repeat([][]float64{row}, phases)...)
		}
	}
	r.MAP = modulate(all.generator, rates, phases, scv)
	return r
}

// Correction returns the true sum's loss over the reduced process's, by the
// estimate for each.
func (l *Link) Correction(r Reduced, buffer float64) float64 {
	const farthest = 600 // keeps the ratio a number
	exact, _ := l.estimate(buffer, l.memory)
	reduced, _ := newEstimator(l.Server, []source{newSource(r.MAP, r.Sizes, 1, l.unit)}).estimate(buffer, l.memory)
	return math.Exp(min(max(exact-reduced, -farthest), farthest))
}

// mostPhases is the most states that are spent on spacing packets evenly. It is empirical.
const mostPhases = 4

// noise returns the variance of the sum's work in a window, and the SCV of gaps
// that would give the part of it that no component explains.
func (l *Link) noise(window float64) (variance, scv float64) {
	var unexplained float64
	for number, s := range l.sources {
		values := make([]float64, len(s.shares))
		for _, one := range l.components {
			if one.source == number {
				floats.Add(values, one.values)
			}
		}
		all, explained := s.variance(window, values)
		variance += s.copies * all
		unexplained += s.copies * (all - explained - window*floats.Dot(s.shares, s.perSecond(square)))
	}
	return variance, max(1+unexplained/(l.sum.Rate*window), 1.0/mostPhases)
}
