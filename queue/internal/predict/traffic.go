package predict

import (
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/mg1"
)

// traffic is the sum of some models, before growth.
type traffic struct {
	link.Offer
	d0, d1 linalg.Matrix
	sizes  *model.Sizes // nil if packets have no size
	// The share of time in each state, and of the packets that arrive there.
	shares, arrivals []float64

	model    *model.Model
	sample   sample // drawn when first needed
	sampling sync.Mutex
}

func newTraffic(m *model.Model) (*traffic, error) {
	p, err := m.MAP()
	if err != nil {
		return nil, err
	}
	t := &traffic{model: m, d0: linalg.FromRows(p.D0), d1: linalg.FromRows(p.D1), sizes: m.Sizes, shares: p.Stationary()}
	t.arrivals = floats.MulTo(make([]float64, len(t.shares)), t.shares, t.d1.RowSums())
	t.Rate = floats.Sum(t.arrivals)
	floats.Scale(1/t.Rate, t.arrivals)
	if t.sizes != nil {
		t.MeanSize = floats.Dot(t.sizeShares(), t.sizes.Bytes)
	}
	return t, nil
}

// sizeShares returns the share of each size among all packets.
func (t *traffic) sizeShares() []float64 {
	shares := make([]float64, len(t.sizes.Bytes))
	for state, share := range t.arrivals {
		floats.AddScaled(shares, share, t.sizes.InState(state))
	}
	return shares
}

// queuedSize returns the mean size of the packets that arrive in the states that
// fill a queue: each state counts by the work it brings beyond the capacity.
func (t *traffic) queuedSize(load float64) float64 {
	var bytes, packets float64
	for state, rate := range t.d1.RowSums() {
		size := floats.Dot(t.sizes.InState(state), t.sizes.Bytes)
		if excess := 1 - t.Rate*t.MeanSize/(load*rate*size); excess > 0 {
			bytes += t.arrivals[state] * excess * size
			packets += t.arrivals[state] * excess
		}
	}
	if packets == 0 {
		return t.MeanSize
	}
	return bytes / packets
}

// serviceTimes returns the distribution of size/rate, if it is the same in every
// state and small enough to solve.
func (t *traffic) serviceTimes() (mg1.Durations, bool) {
	shares := map[float64]float64{}
	for k, share := range t.sizeShares() {
		if share > 0 {
			shares[t.sizes.Bytes[k]] += share
		}
	}
	service := link.DurationsOf(shares)
	first := t.sizes.InState(floats.MaxIdx(t.arrivals))
	for state, share := range t.arrivals {
		if share > 0 && !floats.EqualApprox(t.sizes.InState(state), first, 1e-9) {
			return service, false
		}
	}
	return service, len(shares) == 1 || 2*len(shares)*t.d0.Rows <= 2*usualOrder
}

// Largest returns the bytes in the largest packet of any part, or 0 if none has sizes.
func Largest(parts []model.Part) (largest float64) {
	for _, part := range parts {
		if sizes := part.Model.Sizes; sizes != nil {
			largest = max(largest, floats.Max(sizes.Bytes))
		}
	}
	return largest
}

// sumOf returns the exact sum of some sources.
func sumOf(parts ...model.Part) (*traffic, error) {
	sum, err := model.Sum(parts...)
	if err != nil {
		return nil, err
	}
	return newTraffic(sum)
}
