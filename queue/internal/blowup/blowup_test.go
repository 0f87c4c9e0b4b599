package blowup

import (
	"math"
	"strconv"
	"strings"
	"testing"
)

// tx3 returns sources like the thesis's measurement TX3.
func tx3(sources int, load float64) Queue {
	return Queue{
		Sources: sources, Rate: 16280 * float64(sources), Burstiness: 0.884, BurstPackets: 9.1,
		Alpha: 1.4, TailConstant: TailConstant(1.4, 0.5), MaxBurst: 40578, Load: load,
	}
}

// printed checks values against a row of a table, each to its last digit. A dash skips one.
func printed(t *testing.T, row string, values ...float64) {
	t.Helper()
	for i, text := range strings.Fields(row) {
		if text == "-" {
			continue
		}
		want, err := strconv.ParseFloat(text, 64)
		if err != nil {
			t.Fatal(err)
		}
		mantissa, _, _ := strings.Cut(text, "e")
		digits := len(strings.TrimLeft(strings.ReplaceAll(mantissa, ".", ""), "0"))
		if unit := math.Pow10(int(math.Floor(math.Log10(want))) + 1 - digits); !(math.Abs(values[i]-want) <= unit/2) {
			t.Errorf("got %.5g for %s in the row %s", values[i], text, row)
		}
	}
}

func each(xs []float64, f func(float64) float64) (ys []float64) {
	for _, x := range xs {
		ys = append(ys, f(x))
	}
	return ys
}

// The buffers for a target are the power laws solved for B (eq. 7.33 and 7.35).
func (q Queue) bufferForOverflow(p float64) float64 {
	return math.Pow(q.Overflow(1)/p, 1/(q.Exponent()-1))
}

func (q Queue) bufferForChance(p, horizon float64) float64 {
	return math.Pow(horizon/(q.FirstOverflow(1)*-math.Log1p(-p)), 1/q.Exponent())
}

// mildestChance returns γ at the buffer whose overflows are mildest (eq. 6.19).
func (q Queue) mildestChance() float64 {
	z := 1.0
	for range 100 {
		z = math.Log1p(z * q.Exponent() / (q.Exponent() - 1))
	}
	return -math.Expm1(-z)
}

func TestConstants(t *testing.T) {
	printed(t, "0.1279 0.2138 0.9158", TailConstant(1.2, 0.5), TailConstant(1.4, 0.5), TailConstant(2.5, 0.5))
	printed(t, "0.282 0.164 0.116", tx3(3, 0).Point(1), tx3(3, 0).Point(2), tx3(3, 0).Point(3))
	one, eight, two := tx3(1, 0.5), tx3(8, 0.5), tx3(2, 0.15)
	printed(t, "1 0.869 2.0568 0.172e-3", float64(one.Region()), one.Depth(), one.Overflow(1), one.FirstOverflow(1))
	printed(t, "2 0.950 1.3366 0.0302e-3", float64(eight.Region()), eight.Depth(), eight.Overflow(1), eight.FirstOverflow(1))
	printed(t, "0.15 0.227", two.Overflow(1), two.Range()/two.MaxBurst)
	// The thesis takes c_mCD from c_BOP as it has rounded it.
	printed(t, "2.57e-6", 0.15/two.Overflow(1)*two.MeanQueue(math.Inf(1))/math.Pow(two.MaxBurst, 0.2)*two.Load/two.Rate)
}

// §7.4: two sources on what a constant 50 Mbit/s leaves of 155 Mbit/s.
func TestAdmissionTables(t *testing.T) {
	const constant, left = 50e6 / 424, 105e6 / 424
	q := tx3(2, 2*16280/left)
	// The thesis prints i_Δ as 0.258, which does not give its c_BOP.
	printed(t, "2 0.266 0.0725 4.6e-3", float64(q.Region()), q.Depth(), q.Overflow(1), q.FirstOverflow(1))
	buffers, horizons := []float64{1e3, 5e3, 1e4, 5e4, 1e5}, []float64{10, 60, 300, 7200}
	ofAll := q.Rate / (q.Rate + constant)
	printed(t, "2.9e-4 8.0e-5 4.6e-5 1.3e-5 7.2e-6", each(buffers, q.Overflow)...)
	printed(t, "6.2e-5 1.7e-5 9.9e-6 2.7e-6 1.6e-6", each(buffers, func(b float64) float64 { return ofAll * q.Overflow(b) })...)
	for i, rows := range [][2]string{
		{"0.0087 4.8e-4 1.4e-4 7.6e-6 2.2e-6", "0.033 0.17 0.33"},
		{"0.051 0.0029 8.3e-4 4.6e-5 1.3e-5", "0.0057 0.028 0.055 0.28 0.55"},
		{"0.23 0.014 0.0041 2.3e-4 -", "0.0013 0.0056 0.011 0.055 0.11"},
		{"0.998 0.29 - 0.0055 0.0016", "2.9e-4 2.7e-4 4.8e-4 0.0023 0.0046"},
	} {
		printed(t, rows[0], each(buffers, func(b float64) float64 { return q.Chance(b, horizons[i]) })...)
		printed(t, rows[1], each(buffers, func(b float64) float64 { return q.Overflow(b) / q.Chance(b, horizons[i]) })...)
	}
	// The two cells left out above are printed as 6.6e-5 and 0.095, which is 0.1%
	// beyond what rounding explains.
	printed(t, "6.55e-5 0.0944", q.Chance(1e5, 300), q.Chance(1e4, 7200))
	printed(t, "6.8e7 6.4e8 4.8e9 2.5e11", each(horizons, func(h float64) float64 { return q.bufferForOverflow(-math.Log(0.99) / (constant * h * ofAll)) })...)
	printed(t, "923 2.5e3 6.1e3 3.6e4", each(horizons, func(h float64) float64 { return q.bufferForChance(0.01, h) })...)
	mildest := each(horizons, func(h float64) float64 { return q.bufferForChance(q.mildestChance(), h) })
	printed(t, "58 158 386 2.3e3", mildest...)
	printed(t, "0.0037 0.0017 8.1e-4 2.0e-4", each(mildest, func(b float64) float64 { return q.Overflow(b) / q.mildestChance() })...)
}

// §7.5: buffers for a busy period of five hours.
func TestBufferTables(t *testing.T) {
	const hour, day, year, horizon = 3600, 86400, 365 * 86400, 5 * 3600
	for sources, rows := range map[int][4]string{
		1: {"6.1e15 1.9e23 6.1e30 2.7e6 1.4e7 3.9e8 3.1e5", "6.8e10 2.2e21 6.8e31 47.5 20.7 5.7 2.3", "8.4e-15 2.7e-25 8.4e-36 0.10 0.01 1e-4 0.8821", "- - - 0.0553 0.282 - 0.0148"},
		8: {"4.5e7 2.6e11 1.4e15 2.6e5 9.7e5 1.3e7 6.1e4", "58 3.3e8 1.8e15 47.5 20.7 5.7 3.4", "9.8e-6 1.7e-12 3.1e-19 0.10 0.010 1.0e-4 0.765", "0.10 - - 6.2e-4 0.0022 0.028 2.6e-4"},
	} {
		q := tx3(sources, 0.5)
		buffers := append(each([]float64{1e-6, 1e-9, 1e-12}, q.bufferForOverflow),
			each([]float64{0.1, 0.01, 1e-4, q.mildestChance()}, func(p float64) float64 { return q.bufferForChance(p, horizon) })...)
		times := each(buffers, q.FirstOverflow)
		for i, unit := range []float64{year, year, year, hour, day, year, hour} {
			times[i] /= unit
		}
		printed(t, rows[0], buffers...)
		printed(t, rows[1], times...)
		printed(t, rows[2], each(buffers, func(b float64) float64 { return q.Chance(b, horizon) })...)
		printed(t, rows[3], each(buffers, func(b float64) float64 { return q.Overflow(b) / q.Chance(b, horizon) })...)
	}
}

// Each rule, once followed, just reaches its aim.
func TestShapingRules(t *testing.T) {
	q := tx3(8, 0.5)
	shaped := func(peak float64) Queue {
		s := q
		s.Burstiness = 1 - 16280/peak
		return s
	}
	for bursts := 1; bursts <= q.Sources; bursts++ {
		if below, above := shaped(q.PeakToAvoid(bursts)).Region(), shaped(1.001*q.PeakToAvoid(bursts)).Region(); below != bursts+1 || above != bursts {
			t.Errorf("the peak that avoids %d bursts parts the regions %d and %d", bursts, below, above)
		}
	}
	policed, brief := q, q
	policed.MaxBurst, brief.MaxBurst = q.SafeMaxBurst(5000), q.MaxBurstFor(20)
	printed(t, "5000.00 5000.00 20.0000", shaped(q.SafePeak(5000)).SafeBuffer(), policed.SafeBuffer(), brief.MeanQueue(math.Inf(1)))
}
