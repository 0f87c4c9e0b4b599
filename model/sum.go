package model

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// Part is a number of independent sources that follow one model.
type Part struct {
	Model   *Model
	Sources int
}

// Sum returns the exact superposition of independent sources. Identical ones
// share a reduced state space. The sum has sizes if every part has. If it has
// too many states the error is a [*SizeError].
func Sum(parts ...Part) (*Model, error) {
	parts, err := mergeIdentical(parts)
	if err != nil {
		return nil, err
	}
	states := 1.0
	for i, part := range parts {
		parts[i] = part.ofSameKind()
		states *= multisets(parts[i].Sources, parts[i].Model.States())
	}
	if only := parts[0].Model; len(parts) == 1 && parts[0].Sources == 1 {
		return only, only.Check()
	}
	if states > maxStates {
		return nil, &SizeError{states, maxStates}
	}

	bytes := commonSizes(parts)
	var sum stream
	for i, part := range parts {
		one, err := newStream(part.Model, bytes)
		if err != nil {
			return nil, err
		}
		if all := one.times(part.Sources); i == 0 {
			sum = all
		} else {
			sum = sum.plus(all)
		}
	}
	return sum.model(bytes), nil
}

// Faster returns the model with time compressed by a factor: the same bursts,
// with the same packets, sent that much faster and more often.
func (m *Model) Faster(factor float64) (*Model, error) {
	if err := cmp.Or(m.Check(), positive("the speed factor", factor)); err != nil {
		return nil, err
	}
	faster := &Model{Sizes: m.Sizes}
	switch p := m.Process.(type) {
	case Poisson:
		faster.Process = Poisson{p.Rate * factor}
	case Minisources:
		faster.Process = Minisources{p.Sources, p.Rate1 * factor, p.Rate2 * factor, p.Switch1 * factor, p.Switch2 * factor}
	case NBurst:
		p.PeakRate, p.BackgroundRate = p.PeakRate*factor, p.BackgroundRate*factor
		p.MeanOn, p.MeanOff = p.MeanOn/factor, p.MeanOff/factor
		faster.Process = p
	case OnOff:
		faster.Process = OnOff{p.Sources, p.PeakRate * factor, p.MeanOn / factor, p.MeanOff / factor}
	case FGN:
		faster.Process = FGN{p.Hurst, p.Rate * factor, p.Deviation * factor, p.Slot / factor}
	case PMPP:
		faster.Process = PMPP{p.Rate1 * factor, p.Rate2 * factor, p.Stay1 / factor, p.Stay2 / factor, p.Alpha}
	case DBMAP:
		p.Slot /= factor
		faster.Process = p
	case SSMP:
		p.Slot /= factor
		faster.Process = p
	default:
		matrices, err := m.MAP()
		if err != nil {
			return nil, err
		}
		faster.Process = newMAP(linalg.FromRows(matrices.D0).Scaled(factor), linalg.FromRows(matrices.D1).Scaled(factor))
	}
	return faster, nil
}

func mergeIdentical(parts []Part) ([]Part, error) {
	if len(parts) == 0 {
		return nil, errors.New("there is no model to add up")
	}
	var merged []Part
	for _, part := range parts {
		if err := cmp.Or(part.Model.Check(), count("the number of sources", part.Sources, maxSources)); err != nil {
			return nil, err
		}
		i := slices.IndexFunc(merged, func(p Part) bool {
			return reflect.DeepEqual(p.Model.Process, part.Model.Process) && reflect.DeepEqual(p.Model.Sizes, part.Model.Sizes)
		})
		if i < 0 {
			merged = append(merged, part)
		} else if merged[i].Sources += part.Sources; merged[i].Sources > maxSources {
			return nil, fmt.Errorf("there are more than %d sources of one model", maxSources)
		}
	}
	return merged, nil
}

// ofSameKind returns the part as one source of its own kind, if that kind can
// hold several, and else as it is.
func (p Part) ofSameKind() Part {
	m := &Model{Process: p.Model.Process, Sizes: p.Model.Sizes}
	if p.Sources == 1 {
		return Part{m, 1}
	}
	if m.Sizes != nil && len(m.Sizes.Probabilities) > 1 {
		return p
	}
	switch one := m.Process.(type) {
	case Poisson:
		m.Process = Poisson{one.Rate * float64(p.Sources)}
	case Minisources:
		one.Sources *= p.Sources
		m.Process = one
	case OnOff:
		one.Sources *= p.Sources
		m.Process = one
	case NBurst:
		if one.Starts == PoissonStarts || one.Waiting > 0 {
			return p
		}
		one.Sources *= p.Sources
		one.BackgroundRate *= float64(p.Sources)
		m.Process = one
	default:
		return p
	}
	return Part{m, 1}
}

// commonSizes returns every size of every part, or nil if one part has none.
func commonSizes(parts []Part) []float64 {
	var bytes []float64
	for _, part := range parts {
		if part.Model.Sizes == nil {
			return nil
		}
		bytes = append(bytes, part.Model.Sizes.Bytes...)
	}
	slices.Sort(bytes)
	return slices.Compact(bytes)
}

// stream is a MAP with, for each state, its arrival rate of each packet size.
// Those rates add when sources do.
type stream struct {
	d0, d1, bySize linalg.Matrix
}

func newStream(m *Model, bytes []float64) (stream, error) {
	p, err := m.MAP()
	if err != nil {
		return stream{}, err
	}
	s := stream{linalg.FromRows(p.D0), linalg.FromRows(p.D1), linalg.New(len(p.D0), len(bytes))}
	if bytes != nil {
		for state, rate := range s.d1.RowSums() {
			for k, share := range m.Sizes.InState(state) {
				column, _ := slices.BinarySearch(bytes, m.Sizes.Bytes[k])
				s.bySize.AddAt(state, column, rate*share)
			}
		}
	}
	return s, nil
}

func (s stream) plus(t stream) stream {
	sum := stream{linalg.KroneckerSum(s.d0, t.d0), linalg.KroneckerSum(s.d1, t.d1), linalg.New(s.d0.Rows*t.d0.Rows, s.bySize.Cols)}
	for state := range sum.bySize.Rows {
		floats.AddTo(sum.bySize.Row(state), s.bySize.Row(state/t.d0.Rows), t.bySize.Row(state%t.d0.Rows))
	}
	return sum
}

// times returns the sum of n copies of s, on their occupancies.
func (s stream) times(n int) stream {
	if n == 1 {
		return s
	}
	size := int(multisets(n, float64(s.d0.Rows)))
	sum := stream{linalg.New(size, size), linalg.New(size, size), linalg.New(size, s.bySize.Cols)}
	first := make(occupancy, s.d0.Rows)
	first[0] = n
	explore(first, func(from int, o occupancy, index func(occupancy) int) {
		for i, sources := range o {
			if sources == 0 {
				continue
			}
			floats.AddScaled(sum.bySize.Row(from), float64(sources), s.bySize.Row(i))
			for j := range o {
				to := index(o.moved(i, j))
				sum.d0.AddAt(from, to, float64(sources)*s.d0.At(i, j))
				sum.d1.AddAt(from, to, float64(sources)*s.d1.At(i, j))
			}
		}
	})
	return sum
}

func (s stream) model(bytes []float64) *Model {
	m := &Model{Process: newMAP(s.d0, s.d1)}
	if bytes == nil {
		return m
	}
	m.Sizes = &Sizes{bytes, s.bySize.ToRows()}
	for _, row := range m.Sizes.Probabilities {
		if total := floats.Sum(row); total > 0 {
			floats.Scale(1/total, row)
		} else {
			row[0] = 1 // a state without arrivals still needs a distribution
		}
	}
	return m
}

// occupancy counts identical sources by state. Which source is where does not
// matter, so N sources of m states need C(N+m−1, N) states, not mᴺ.
type occupancy []int

func (o occupancy) changed(state, by int) occupancy {
	o = slices.Clone(o)
	o[state] += by
	return o
}

func (o occupancy) moved(from, to int) occupancy {
	o = o.changed(from, -1)
	o[to]++
	return o
}

// explore visits every occupancy that can be reached from the first, which gets
// number 0. A visit calls index to number the occupancies that follow its own.
func explore(first occupancy, visit func(number int, o occupancy, index func(occupancy) int)) {
	var found []occupancy
	numbers := map[string]int{}
	index := func(o occupancy) int {
		var key []byte
		for _, n := range o {
			key = binary.AppendUvarint(key, uint64(n))
		}
		number, ok := numbers[string(key)]
		if !ok {
			number = len(found)
			numbers[string(key)] = number
			found = append(found, o)
		}
		return number
	}
	index(first)
	for number := 0; number < len(found); number++ {
		visit(number, found[number], index)
	}
}
