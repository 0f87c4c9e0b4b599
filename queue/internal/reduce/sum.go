// Package reduce replaces a sum of many sources by a small Markovian arrival
// process that overloads one link in the same way, by state aggregation.
//
// A source's rate splits into components that each have one time scale. They are
// grouped into a few bands, and each band of the whole sum becomes a short
// birth-death chain, on whose state the faster bands and the packet sizes depend.
// What that changes is measured with the many-sources estimate of loss. It needs only
// one source of each model, since log E exp(θ·work) adds up over sources, and it gives
// the window in which the buffer most likely fills.
//
// Work is counted in packets of the mean size, and time in seconds.
package reduce

import (
	"math"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/model"
)

// maxStates is the most states that one source may have. The estimate's work grows with its cube.
const maxStates = 256

// Sum is independent sources of one or more models.
type Sum struct {
	States   float64 // of the exact sum; infinite if it has no rate matrices
	Rate     float64 // packets per second
	MeanSize float64 // bytes; 0 if packets have no size

	sources []source
	bytes   []float64 // every size of every source
}

// source is a model, and the number of its copies.
type source struct {
	copies float64
	d0, d1 linalg.Matrix
	shares []float64 // of time in each state
	rates  []float64 // packets per second in each state
	sizes  *model.Sizes
	unit   float64 // the bytes in a unit of work at a link; 0 if each packet is one
}

// New takes models that pass their check. If a single source has too many
// states the error is a [*model.SizeError].
func New(parts []model.Part) (*Sum, error) {
	s := &Sum{States: 1}
	var models []*model.Model
	for _, p := range parts {
		one, copies := single(p.Model)
		i := slices.IndexFunc(models, func(m *model.Model) bool {
			return reflect.DeepEqual(m.Process, one.Process) && reflect.DeepEqual(m.Sizes, one.Sizes)
		})
		if i < 0 {
			if n := one.States(); n > maxStates {
				return nil, &model.SizeError{States: n, Limit: maxStates}
			}
			matrices, err := one.MAP()
			if err != nil {
				return nil, err
			}
			i = len(models)
			models = append(models, one)
			s.sources = append(s.sources, newSource(matrices, one.Sizes, 0, 0))
		}
		s.sources[i].copies += float64(copies) * float64(p.Sources)
		if p.Model.States() == 0 {
			s.States = math.Inf(1)
		}
	}
	for _, p := range s.sources {
		s.Rate += p.copies * floats.Dot(p.shares, p.rates)
		// n copies of m states can be shared out in C(n + m − 1, m − 1) ways.
		for k := 1.0; k < float64(len(p.rates)); k++ {
			s.States = s.States * (p.copies + k) / k
		}
	}
	s.poolSizes()
	return s, nil
}

// Lone reports whether the sum is one source with rate matrices, and so has nothing to reduce.
func (s *Sum) Lone() bool {
	return len(s.sources) == 1 && s.States == float64(len(s.sources[0].rates))
}

func newSource(p model.MAP, sizes *model.Sizes, copies, unit float64) source {
	d1 := linalg.FromRows(p.D1)
	return source{copies, linalg.FromRows(p.D0), d1, p.Stationary(), d1.RowSums(), sizes, unit}
}

// single returns one of the independent sources that a model is made of, and their number.
func single(m *model.Model) (one *model.Model, copies int) {
	if m.Sizes != nil && len(m.Sizes.Probabilities) > 1 {
		return m, 1
	}
	switch p := m.Process.(type) {
	case model.Minisources:
		copies, p.Sources = p.Sources, 1
		return &model.Model{Process: p, Sizes: m.Sizes}, copies
	case model.OnOff:
		return &model.Model{Process: evenlySpaced(p), Sizes: m.Sizes}, p.Sources
	case model.NBurst:
		if p.Starts != model.PoissonStarts && p.Waiting == 0 {
			p.BackgroundRate /= float64(p.Sources)
			copies, p.Sources = p.Sources, 1
			return &model.Model{Process: p, Sizes: m.Sizes}, copies
		}
	}
	return m, 1
}

// evenlySpaced returns one on-off source, with Erlang gaps for its constant ones.
func evenlySpaced(p model.OnOff) model.MAP {
	const phases, off = 32, 32 // an SCV of 1/32 is small beside that of the bursts
	d0, d1 := linalg.New(phases+1, phases+1), linalg.New(phases+1, phases+1)
	speed, ends := phases*p.PeakRate, min(1/(p.PeakRate*p.MeanOn), 1)
	d0.AddDiagonal(-speed)
	d0.Block(0, 1, phases-1, phases-1).AddDiagonal(speed)
	d1.Set(phases-1, 0, speed*(1-ends))
	d1.Set(phases-1, off, speed*ends)
	d0.Set(off, 0, 1/p.MeanOff)
	d0.Set(off, off, -1/p.MeanOff)
	return model.MAP{D0: d0.ToRows(), D1: d1.ToRows()}
}

// poolSizes leaves the sum without sizes unless every source has them.
func (s *Sum) poolSizes() {
	var bytes []float64
	for _, p := range s.sources {
		if p.sizes == nil {
			return
		}
		bytes = append(bytes, p.sizes.Bytes...)
	}
	slices.Sort(bytes)
	s.bytes = slices.Compact(bytes)
	s.MeanSize = floats.Dot(s.sizeShares(s.usual()), s.bytes)
}

// occupancy holds, for each source, the share of its copies in each state.
type occupancy [][]float64

func (s *Sum) usual() (o occupancy) {
	for _, p := range s.sources {
		o = append(o, p.shares)
	}
	return o
}

// sizeShares returns the share of each size among the packets of an occupancy.
func (s *Sum) sizeShares(o occupancy) []float64 {
	shares := make([]float64, len(s.bytes))
	for number, p := range s.sources {
		for state, rate := range p.rates {
			row := p.sizes.InState(state)
			// Even where no packet comes there must be a distribution.
			packets := p.copies * rate * (o[number][state] + 1e-12*p.shares[state]) / floats.Sum(row)
			for k, share := range row {
				column, _ := slices.BinarySearch(s.bytes, p.sizes.Bytes[k])
				shares[column] += packets * share
			}
		}
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return shares
}

// perPacket returns the mean of a function of a packet's work in each state.
func (s source) perPacket(f func(work float64) float64) []float64 {
	means := make([]float64, len(s.rates))
	if s.unit == 0 {
		floats.AddConst(f(1), means)
		return means
	}
	values := make([]float64, len(s.sizes.Bytes))
	for k, size := range s.sizes.Bytes {
		values[k] = f(size / s.unit)
	}
	for state := range means {
		row := s.sizes.InState(state)
		means[state] = floats.Dot(row, values) / floats.Sum(row)
	}
	return means
}

// perSecond is perPacket times the rate of packets.
func (s source) perSecond(f func(work float64) float64) []float64 {
	means := s.perPacket(f)
	floats.Mul(means, s.rates)
	return means
}

func itself(x float64) float64 { return x }
func square(x float64) float64 { return x * x }

// arrived returns the work per second that arrives with a transition into each
// state, times that state's share of time.
func (s source) arrived() []float64 {
	work := s.perPacket(itself)
	floats.Mul(work, s.shares)
	return s.d1.Left(work)
}

// variance returns that of one source's work in t seconds, and that of the
// integral of a reward over the same time.
func (s source) variance(t float64, reward []float64) (ofWork, ofReward float64) {
	q := linalg.Sum(s.d0, s.d1)
	later := linalg.NewIntegrals(q, s.shares, s.perSecond(itself), t).Second
	ofWork = t*floats.Dot(s.shares, s.perSecond(square)) + 2*floats.Dot(s.arrived(), later)
	weighted := floats.MulTo(make([]float64, len(reward)), reward, s.shares)
	return ofWork, 2 * floats.Dot(weighted, linalg.NewIntegrals(q, s.shares, reward, t).Second)
}
