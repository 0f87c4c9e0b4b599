package model

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Sizes is the distribution of packet sizes.
type Sizes struct {
	// Bytes lists the sizes that occur. A size may stand for a class of packets
	// by their mean, so it need not be whole.
	Bytes []float64 `json:"bytes"`
	// Probabilities has one row, for all packets, or one for each state of the
	// model's MAP, for the packets that arrive in that state.
	Probabilities [][]float64 `json:"probabilities"`
}

// InState returns the probability of each size for packets that arrive in a state.
func (s *Sizes) InState(state int) []float64 {
	if len(s.Probabilities) == 1 {
		return s.Probabilities[0]
	}
	return s.Probabilities[state]
}

// MeanSize returns the mean size of a packet in bytes, or 0 for a model without
// sizes. It expects a model that passes [Model.Check].
func (m *Model) MeanSize() float64 {
	if p, ok := m.Process.(Transfers); ok {
		return p.meanSize()
	}
	if m.Sizes == nil {
		return 0
	}
	if len(m.Sizes.Probabilities) == 1 {
		return floats.Dot(m.Sizes.Probabilities[0], m.Sizes.Bytes)
	}
	arrivals := m.Process.(markovian).matrices().arrivalsByState()
	var bytes float64
	for state, rate := range arrivals {
		bytes += rate * floats.Dot(m.Sizes.InState(state), m.Sizes.Bytes)
	}
	return bytes / floats.Sum(arrivals)
}

// hasOwnSizes reports whether the process gives its packets their sizes.
func (m *Model) hasOwnSizes() bool {
	_, ok := m.Process.(Transfers)
	return ok
}

func (s *Sizes) check(states float64) error {
	if len(s.Bytes) == 0 {
		return errors.New("bytes is missing; list the packet sizes")
	}
	for i, size := range s.Bytes {
		if !(size > 0 && size <= math.MaxUint32) {
			return fmt.Errorf("bytes has %g at place %d; a size lies above 0 and below 4 GiB", size, i+1)
		}
	}
	rows := len(s.Probabilities)
	if byState := float64(rows) == states && rows > 0 && rows <= maxStates; rows != 1 && !byState {
		return fmt.Errorf("probabilities has %d rows; give one row for all packets, or one for each of the model's %g states", rows, states)
	}
	for i, row := range s.Probabilities {
		if len(row) != len(s.Bytes) {
			return fmt.Errorf("probabilities has %d numbers in row %d; it needs %d, one for each size", len(row), i+1, len(s.Bytes))
		}
		if sum := floats.Sum(row); floats.Min(row) < 0 || !(math.Abs(sum-1) <= rowSumTolerance) {
			return fmt.Errorf("probabilities sums to %g in row %d; it must sum to 1, with nothing negative", sum, i+1)
		}
	}
	return nil
}
