package multiscale

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// normalised returns the same model with its rates and weights as they act, so
// that a new regime can be placed among them.
func (m mixture) normalised() mixture {
	p := m.process(nil)
	heaviest := math.Inf(-1)
	for _, r := range m {
		heaviest = max(heaviest, r.x[weight])
	}
	m = slices.Clone(m)
	for i := range m {
		m[i].x[rate] = math.Log(p.rates[i])
		m[i].x[weight] -= heaviest
	}
	return m
}

// added returns a normalised mixture with one more regime that takes about the
// given share of time.
func (m mixture) added(r regime, share float64) mixture {
	if len(m) == 1 {
		m = m.with(0, func(only *regime) {
			only.x[stay], only.gapPhases = r.x[stay]+math.Log((1-share)/share), max(only.gapPhases, r.gapPhases)
		})
		return append(m, r)
	}
	weights := make([]float64, len(m))
	for i, old := range m {
		weights[i] = math.Exp(old.x[weight])
	}
	var time float64
	for i, old := range m {
		time += weights[i] * (floats.Sum(weights) - weights[i]) * math.Exp(old.x[stay])
	}
	r.x[weight] = math.Log(share*time/floats.Sum(weights)) - r.x[stay]
	return append(slices.Clone(m), r)
}

// newRegimes returns the mixture with a further burst or lull, at each time scale.
func (t *target) newRegimes(m mixture, gapPhases int) []mixture {
	var all []mixture
	add := func(speed, length, share float64) {
		r := regime{shape: shape{1, gapPhases}}
		r.x[rate], r.x[stay] = math.Log(speed), math.Log(length)
		if grown := m.added(r, share); len(m) == 1 || grown[len(m)].x[weight] < 0 {
			all = append(all, grown)
		}
	}
	speeds := []float64{1.4, 2.2, 4}
	for speed := 10.0; speed < 10/t.loads[0]; speed *= 8 {
		speeds = append(speeds, speed)
	}
	for packets := 5.0; packets < t.arrivals/4; packets *= 5 {
		for _, speed := range speeds {
			// A burst that is rare, and one that carries a good part of the traffic.
			for _, carried := range []float64{min(0.02, max(3*packets, 10*noise)/t.arrivals), 0.15} {
				add(speed, packets/speed, carried/speed)
			}
		}
		add(0.1, packets, 0.1)
	}
	return all
}

// splits returns the mixture with each regime in turn cut into two that differ a
// little in rate, stay or packet size.
func (t *target) splits(m mixture) []mixture {
	if len(m) < 3 {
		return nil
	}
	differences := [][parameters]float64{{rate: 0.3, stay: -0.6}, {rate: 0.3, stay: 0.3}}
	if t.tiltable() != nil {
		differences = append(differences, [parameters]float64{tilt: 0.6})
	}
	var all []mixture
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

// reshapes returns the mixture with more even stays, or with smoother or more
// clumped gaps, in one regime or in all.
func reshapes(m mixture) []mixture {
	smoother := func(r *regime) {
		if r.x[scv] <= 1e-6-math.Log(float64(r.gapPhases)) {
			r.gapPhases *= 2
			r.x[scv] -= math.Ln2
		}
	}
	clumped := func(r *regime) {
		if r.gapPhases == 1 {
			r.gapPhases, r.x[scv] = 2, 1
		}
	}
	var all []mixture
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
	for i := range m {
		if len(m) > 1 {
			all = append(all, m.with(i, func(r *regime) { r.stages *= 2 }), m.with(i, func(r *regime) { r.stages *= 4 }))
		}
	}
	return slices.DeleteFunc(all, func(next mixture) bool { return next.states() == m.states() })
}
