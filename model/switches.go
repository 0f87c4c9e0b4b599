package model

import (
	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/diag"
)

// A sample follows every change of state, at some 10⁸ a second.
const (
	mostSwitches           = 1e10
	mostSwitchesPerArrival = 1e6
)

// CheckSample returns an error if the model is wrong, or changes state so often that
// drawing so many arrivals from [Model.Sample] would run on and on.
func (m *Model) CheckSample(arrivals int64) error {
	if err := m.Check(); err != nil {
		return err
	}
	each := switchesPerArrival(m.Process)
	switch all := each * float64(arrivals); {
	case each > mostSwitchesPerArrival:
		return diag.Usagef("the model changes state %.3g times for each arrival, and the limit for a sample is %g; "+
			"rates are per second, so check those of its switching", each, mostSwitchesPerArrival)
	case all > mostSwitches:
		return diag.Usagef("the model changes state %.3g times in %d arrivals, and the limit for a sample is %g; "+
			"ask for at most %.0f, or lower its switching rates", all, arrivals, mostSwitches, mostSwitches/each)
	}
	return nil
}

// switchesPerArrival is the mean number of a sampler's steps that bring no arrival.
func switchesPerArrival(process Process) float64 {
	switch p := process.(type) {
	case Minisources:
		return 2 * float64(p.Sources) / (1/p.Switch1 + 1/p.Switch2) / p.MeanRate()
	case NBurst:
		rate := p.MeanRate()
		return 2 * (rate - p.BackgroundRate) / (p.PeakRate * p.MeanOn) / rate
	case PMPP:
		return 2 / (p.Rate1*p.Stay1 + p.Rate2*p.Stay2)
	case FGN:
		return 1 / (p.Rate * p.Slot)
	case DBMAP:
		return hiddenRate(p.Batches()[0], stationary(p.weighted(0))) / p.CountMoment(1)
	case Transfers:
		if p.Rest != nil {
			return switchesPerArrival(p.Rest.Process) * p.Rest.Process.MeanRate() / p.MeanRate()
		}
	case markovian:
		chain := p.matrices()
		shares := chain.Stationary()
		return hiddenRate(chain.D0, shares) / floats.Dot(shares, chain.stateRates())
	}
	return 0
}

// hiddenRate is the mean of what D0 holds off its diagonal.
func hiddenRate(d0 [][]float64, shares []float64) (rate float64) {
	for i, row := range d0 {
		rate += shares[i] * (floats.Sum(row[:i]) + floats.Sum(row[i+1:]))
	}
	return rate
}
