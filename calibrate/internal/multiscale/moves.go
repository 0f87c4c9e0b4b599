package multiscale

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/errfactor"
)

// normalised returns the same model with its rates, weights and tilts as they act, so
// that a new regime can be placed among them.
func (m mixture) normalised() mixture {
	p := m.process(nil)
	heaviest, meanTilt := math.Inf(-1), 0.0
	for i, r := range m {
		heaviest = max(heaviest, r.x[weight])
		meanTilt += p.shares[i] * p.rates[i] * r.x[tilt]
	}
	m = slices.Clone(m)
	for i := range m {
		m[i].x[rate] = math.Log(p.rates[i])
		m[i].x[weight] -= heaviest
		m[i].x[tilt] -= meanTilt
	}
	return m
}

// added returns a normalised mixture with one more regime that takes about the
// given share of time.
func (m mixture) added(r regime, share float64) mixture {
	if len(m) == 1 {
		return m.with(0, func(only *regime) { only.gapPhases = max(only.gapPhases, r.gapPhases) }).aroundHub(r, share)
	}
	// By [mixture.routing], a light regime takes the share w·W·stay/Σ wᵢ(W − wᵢ)·stayᵢ.
	weights := m.values(weight)
	var time float64
	for i, old := range m {
		time += weights[i] * (floats.Sum(weights) - weights[i]) * math.Exp(old.x[stay])
	}
	r.x[weight] = math.Log(share*time/floats.Sum(weights)) - r.x[stay]
	if math.Exp(r.x[weight]) > 0.2*(floats.Sum(weights)-floats.Max(weights)) {
		return m.aroundHub(r, share) // drawn so often, it would crowd the others out
	}
	return append(slices.Clone(m), r)
}

// aroundHub adds a regime that is entered often. The regime with the most time becomes a
// hub that nearly all others lead to, and its stay is set so that it keeps its share.
func (m mixture) aroundHub(r regime, share float64) mixture {
	_, shares := m.routing()
	hub := floats.MaxIdx(shares)
	m = append(slices.Clone(m), r)
	shares = append(shares, share/(1-share))
	visits := make([]float64, len(m))
	for i := range m {
		if i != hub {
			visits[i] = shares[i] * math.Exp(-m[i].x[stay])
		}
	}
	for i := range m {
		m[i].x[weight] = math.Log(0.05 * visits[i] / floats.Sum(visits))
	}
	m[hub].x[weight] = 0
	m[hub].x[stay] = math.Log(shares[hub] / floats.Sum(visits))
	return m
}

// family is some moves that are much alike. Their numbers are only starting points.
type family []mixture

// newRegimes returns the mixture with a further regime: a family of bursts for
// each time scale, and one of lulls.
func (t *target) newRegimes(m mixture, gapPhases int) []family {
	add := func(f *family, speed, length, share float64) {
		r := regime{shape: shape{1, gapPhases}}
		r.x[rate], r.x[stay] = math.Log(speed), math.Log(length)
		*f = append(*f, m.added(r, share))
	}
	speeds := []float64{1.4, 2.2, 4}
	for speed := 10.0; speed < 10/t.loads[0]; speed *= 8 {
		speeds = append(speeds, speed)
	}
	var all []family
	var lulls family
	for packets := 5.0; packets < t.arrivals/4; packets *= 5 {
		var bursts family
		for _, speed := range speeds {
			// A burst that is rare, and one that carries a good part of the traffic.
			for _, carried := range []float64{min(0.02, max(3*packets, 10*errfactor.VisibleLosses)/t.arrivals), 0.15} {
				add(&bursts, speed, packets/speed, carried/speed)
			}
		}
		add(&lulls, 0.1, packets, 0.1)
		all = append(all, bursts)
	}
	return append(all, lulls)
}

// splits returns the mixture with each regime in turn cut into two that differ a
// little in rate, stay or packet size.
func (t *target) splits(m mixture) family {
	if len(m) < 3 {
		return nil
	}
	differences := [][parameters]float64{{rate: 0.3, stay: -0.6}, {rate: 0.3, stay: 0.3}}
	if t.tiltable != nil {
		differences = append(differences, [parameters]float64{tilt: 0.6})
	}
	var all family
	for i := range m {
		for _, d := range differences {
			halved := m.with(i, func(r *regime) { r.x[weight] -= math.Ln2 })
			halved = append(halved, halved[i])
			floats.Add(halved[i].x[:], d[:])
			floats.Sub(halved[len(m)].x[:], d[:])
			all = append(all, halved)
		}
	}
	return all
}

// gapMoves returns the mixture with smoother or more clumped gaps, in one regime
// or in all.
func gapMoves(m mixture) family {
	smoother := func(r *regime) {
		if r.x[scv] <= 1e-6-math.Log(float64(r.gapPhases)) {
			r.gapPhases *= 2
			r.x[scv] -= math.Ln2
		}
	}
	clumped := func(r *regime) {
		r.gapPhases = max(r.gapPhases, 2)
		r.x[scv] = max(r.x[scv], 0) + 1.5
	}
	var all family
	for _, change := range []func(*regime){smoother, clumped} {
		everywhere := m
		for i := range m {
			all = append(all, m.with(i, change))
			everywhere = everywhere.with(i, change)
		}
		if len(m) > 1 {
			all = append(all, everywhere)
		}
	}
	return all
}

// stageMoves returns the mixture with more even stays in one regime.
func stageMoves(m mixture) family {
	var all family
	for i := 0; i < len(m) && len(m) > 1; i++ {
		all = append(all, m.with(i, func(r *regime) { r.stages *= 2 }), m.with(i, func(r *regime) { r.stages *= 4 }))
	}
	return all
}

// moves returns the ways to change a mixture that no descent would find, within a limit on states.
func (t *target) moves(m mixture, maxStates int) []family {
	m = m.normalised()
	// Where states are plenty, a regime's gaps are free from the start. That costs
	// the surrogate nothing, and prune takes back what is not needed.
	gapPhases := 1
	if maxStates-m.states() >= MaxStates/4 {
		gapPhases = 2
	}
	var all []family
	for _, f := range append(t.newRegimes(m, gapPhases), gapMoves(m), stageMoves(m), t.splits(m)) {
		f = slices.DeleteFunc(f, func(next mixture) bool { return slices.Equal(next, m) || next.states() > maxStates })
		if len(f) > 0 {
			all = append(all, f)
		}
	}
	return all
}
