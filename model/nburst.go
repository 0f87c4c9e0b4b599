package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// BurstStarts says how the bursts of an [NBurst] begin.
type BurstStarts string

const (
	// IndependentStarts has each idle source start after its own off time.
	IndependentStarts BurstStarts = "independent"
	// PoissonStarts has bursts start at the constant rate 1/MeanOff, as from a
	// large population, while there is room for them.
	PoissonStarts BurstStarts = "poisson"
)

// NBurst is on-off traffic with truncated power-tailed bursts (Schwefel,
// "Performance analysis of intermediate systems serving aggregated ON/OFF
// traffic", 2000, §2.3–2.4). A burst lasts longer than x with probability (eq. 3.8)
//
//	(1−θ)/(1−θᵀ) Σ θⁱ exp(−μx/γⁱ),  i = 0 … T−1,  γ = θ^(−1/α).
type NBurst struct {
	Sources        int     `json:"sources"`   // the most bursts that send at once
	PeakRate       float64 `json:"peak_rate"` // of one burst
	MeanOn         float64 `json:"mean_on_s"`
	MeanOff        float64 `json:"mean_off_s"`
	BackgroundRate float64 `json:"background_rate"` // of all sources together
	Alpha          float64 `json:"alpha"`           // not used with one phase
	Phases         int     `json:"phases"`          // T; 1 gives exponential bursts
	Theta          float64 `json:"theta,omitempty"` // 0 means 0.5

	Starts BurstStarts `json:"starts,omitempty"` // empty means independent
	// Waiting is the number of further bursts that may wait for their turn.
	// With independent starts there are Sources + Waiting sources in all.
	Waiting int `json:"waiting,omitempty"`
}

const (
	defaultTheta = 0.5
	maxPhases    = 100
)

// Kind returns "n-burst".
func (NBurst) Kind() string { return "n-burst" }

// MeanRate returns the background rate plus the peak rate of the mean number of
// active bursts.
func (p NBurst) MeanRate() float64 {
	if p.Waiting > 0 && p.states() <= maxStates {
		return p.matrices().MeanRate()
	}
	var active float64
	for n, share := range p.activeShares() {
		active += float64(n) * share
	}
	return p.BackgroundRate + active*p.PeakRate
}

// MaxBurstSize returns the mean number of packets in a burst of the slowest
// phase, beyond which the power tail ends (eq. 3.13).
func (p NBurst) MaxBurstSize() float64 {
	_, rates := p.BurstPhases()
	return p.PeakRate / rates[p.Phases-1]
}

func (p NBurst) check() error {
	err := cmp.Or(count("sources", p.Sources, maxSources), positive("peak_rate", p.PeakRate), positive("mean_on_s", p.MeanOn),
		positive("mean_off_s", p.MeanOff), nonNegative("background_rate", p.BackgroundRate), count("phases", p.Phases, maxPhases))
	rarestPhase := math.Pow(p.Theta, float64(p.Phases-1))
	usableTheta := p.Theta > 0 && p.Theta < 1 && rarestPhase > smallestParameter*smallestParameter
	switch {
	case err != nil:
		return err
	case p.Phases > 1 && !(p.Alpha > 1 && p.Alpha <= largestParameter):
		return fmt.Errorf("alpha is %g or missing; give a tail exponent above 1, or phases: 1 for exponential bursts", p.Alpha)
	case p.Theta != 0 && !usableTheta:
		return fmt.Errorf("theta is %g; give a number well between 0 and 1, or leave it out for 0.5", p.Theta)
	case p.Starts != "" && p.Starts != IndependentStarts && p.Starts != PoissonStarts:
		return fmt.Errorf("starts is %q; write %s or %s", p.Starts, IndependentStarts, PoissonStarts)
	case p.Waiting < 0 || p.Waiting > maxSources:
		return count("waiting", p.Waiting, maxSources)
	case p.Waiting > 0 && p.states() > maxStates:
		// Only without waiting does the mean rate have a closed form.
		return errors.New("waiting: " + (&SizeError{p.states(), maxStates}).Error())
	}
	return nil
}

// BurstPhases returns the probability and the ending rate of each phase of a burst.
func (p NBurst) BurstPhases() (entry, rates []float64) {
	theta := cmp.Or(p.Theta, defaultTheta)
	entry, rates = make([]float64, p.Phases), make([]float64, p.Phases)
	for i := range entry {
		entry[i], rates[i] = 1, 1
		if i > 0 {
			entry[i], rates[i] = entry[i-1]*theta, rates[i-1]*math.Pow(theta, 1/p.Alpha)
		}
	}
	floats.Scale(1/floats.Sum(entry), entry)
	var mean float64
	for i := range entry {
		mean += entry[i] / rates[i]
	}
	floats.Scale(mean/p.MeanOn, rates)
	return entry, rates
}

// startRate is the rate at which bursts start while n are active or waiting.
func (p NBurst) startRate(n int) float64 {
	room := float64(p.Sources + p.Waiting - n)
	if p.Starts == PoissonStarts {
		room = min(room, 1)
	}
	return room / p.MeanOff
}

// activeShares returns the distribution of the number of active bursts when
// none waits. It depends on the bursts' lengths through their mean alone.
func (p NBurst) activeShares() []float64 {
	shares := make([]float64, p.Sources+1)
	for n := 1; n <= p.Sources; n++ {
		shares[n] = shares[n-1] + math.Log(p.startRate(n-1)*p.MeanOn/float64(n))
	}
	total := floats.LogSumExp(shares)
	for n := range shares {
		shares[n] = math.Exp(shares[n] - total)
	}
	return shares
}

func (p NBurst) states() float64 {
	all := multisets(p.Sources, float64(p.Phases+1))
	if p.Waiting > 0 {
		all += float64(p.Waiting) * multisets(p.Sources, float64(p.Phases))
	}
	return all
}

// matrices builds the reduced state space of App. E.1.2. A state counts the
// idle places, the bursts in each phase and, last, those that wait. State 0 has
// every source off.
func (p NBurst) matrices() MAP {
	entry, ending := p.BurstPhases()
	const idle = 0
	waiting := p.Phases + 1
	first := make(occupancy, p.Phases+2)
	first[idle] = p.Sources

	size := int(p.states())
	q, rates := linalg.New(size, size), make([]float64, size)
	explore(first, func(from int, o occupancy, index func(occupancy) int) {
		active := p.Sources - o[idle]
		rates[from] = p.BackgroundRate + float64(active)*p.PeakRate
		start := p.startRate(active + o[waiting])
		if o[idle] == 0 && o[waiting] < p.Waiting {
			q.AddAt(from, index(o.changed(waiting, 1)), start)
		}
		for i := range entry {
			if o[idle] > 0 {
				q.AddAt(from, index(o.moved(idle, 1+i)), start*entry[i])
			}
			end := float64(o[1+i]) * ending[i]
			switch {
			case end == 0:
			case o[waiting] == 0:
				q.AddAt(from, index(o.moved(1+i, idle)), end)
			default:
				for j := range entry {
					q.AddAt(from, index(o.moved(1+i, 1+j).changed(waiting, -1)), end*entry[j])
				}
			}
		}
	})
	return modulated(q, rates)
}

// sampler follows the number of bursts in each phase, so that the state space,
// which soon outgrows any memory, is built only where it is small.
func (p NBurst) sampler(rng *rand.Rand) sampler {
	if p.states() <= maxStates {
		return p.matrices().sampler(rng)
	}
	entry, ending := p.BurstPhases()
	timeShares := floats.DivTo(make([]float64, p.Phases), entry, ending)
	active := draw(rng, p.activeShares())
	bursts, endRates := make([]float64, p.Phases), make([]float64, p.Phases)
	for range active {
		bursts[draw(rng, timeShares)]++
	}
	end := floats.Dot(bursts, ending)
	return func() (gap float64, state int) {
		for {
			arrive, start := p.BackgroundRate+float64(active)*p.PeakRate, p.startRate(active)
			gap += rng.ExpFloat64() / (arrive + start + end)
			switch u := rng.Float64() * (arrive + start + end); {
			case u < arrive:
				return gap, 0
			case u < arrive+start || active == 0:
				bursts[draw(rng, entry)]++
				active++
			default:
				bursts[draw(rng, floats.MulTo(endRates, bursts, ending))]--
				active--
			}
			end = floats.Dot(bursts, ending)
		}
	}
}
