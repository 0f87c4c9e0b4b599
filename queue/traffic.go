package queue

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/model"
)

// traffic is the sum of some models, before growth.
type traffic struct {
	offer
	d0, d1 linalg.Matrix
	sizes  *model.Sizes // nil if packets have no size
	// arrivals holds the share of packets that arrive in each state.
	arrivals []float64
	warnings []Warning
}

func newTraffic(models []*model.Model, opts Options) (*traffic, error) {
	parts, warnings, err := sourcesOf(models, opts)
	if err != nil {
		return nil, err
	}
	sum, err := model.Sum(parts...)
	if err != nil {
		return nil, err
	}
	t, err := trafficOf(sum)
	if err != nil {
		return nil, err
	}
	t.warnings = warnings
	return t, nil
}

func trafficOf(m *model.Model) (*traffic, error) {
	p, err := m.MAP()
	if err != nil {
		return nil, err
	}
	t := &traffic{d0: linalg.FromRows(p.D0), d1: linalg.FromRows(p.D1), sizes: m.Sizes, arrivals: p.Stationary()}
	floats.Mul(t.arrivals, t.d1.RowSums())
	t.rate = floats.Sum(t.arrivals)
	floats.Scale(1/t.rate, t.arrivals)
	if t.sizes != nil {
		t.meanSize = floats.Dot(t.sizeShares(), t.sizes.Bytes)
	}
	return t, nil
}

// sourcesOf gives each model its number of sources and, if it lacks sizes, the
// packet size of the options.
func sourcesOf(models []*model.Model, opts Options) (parts []model.Part, warnings []Warning, err error) {
	if len(models) == 0 {
		return nil, nil, diag.Usagef("there is no model to predict from")
	}
	sized := 0
	for i, m := range models {
		if err := m.Check(); err != nil {
			return nil, nil, fmt.Errorf("model %d: %w", i+1, err)
		}
		if m.Sizes != nil {
			sized++
		} else if opts.PacketSize > 0 {
			m = &model.Model{Process: m.Process, Sizes: &model.Sizes{Bytes: []float64{opts.PacketSize}, Probabilities: [][]float64{{1}}}}
		}
		parts = append(parts, model.Part{Model: m, Sources: opts.sources()})
	}
	switch {
	case opts.PacketSize > 0 && sized == len(models):
		return nil, nil, errHasSizes
	case opts.PacketSize == 0 && sized > 0 && sized < len(models):
		warnings = append(warnings, diag.Warnf("sizes-missing", "only some models have packet sizes, so their sum has none; give --packet-size for the others"))
	}
	return parts, warnings, nil
}

var errHasSizes = diag.Usagef("--packet-size is for traffic without sizes, and this traffic has its own; leave it out")

// sizeShares returns the share of each size among all packets.
func (t *traffic) sizeShares() []float64 {
	shares := make([]float64, len(t.sizes.Bytes))
	for state, share := range t.arrivals {
		floats.AddScaled(shares, share, t.sizes.InState(state))
	}
	return shares
}
