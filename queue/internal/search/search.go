// Package search finds where a rising function of a whole number crosses zero,
// in few evaluations: by doubling steps, and then by safeguarded false position.
package search

import "math"

// Excess is how far a choice misses its target: 0 or less if it meets it. It
// rises with i, and may be infinite.
type Excess func(i int64) (float64, error)

// Bracket is two neighbours, of which only the lower meets the target. At the
// ends of the range one of them lies outside it.
type Bracket struct {
	Met, Missed int64
	// Slope is the rise of the excess from one to the other, or 0 if not known.
	Slope float64
}

// plateau is a relative change of the excess so small that the target is far, or out of reach.
const plateau = 0.02

// Last returns the last choice from lowest to highest that meets the target. It
// starts from a guess, with steps that grow from the given one. A slope above 0 is
// a hint that sets the first step.
func Last(excess Excess, lowest, highest, guess, step int64, slope float64) (Bracket, error) {
	b := Bracket{Met: lowest - 1, Missed: highest + 1}
	below, above := math.NaN(), math.NaN() // the excess at each end, once it is known
	var streak int                         // of the probes that moved the same end, signed
	for i := min(max(guess, lowest), highest); b.Missed-b.Met > 1; i = min(max(i, b.Met+1), b.Missed-1) {
		e, err := excess(i)
		if err != nil {
			return Bracket{}, err
		}
		direction := int64(1)
		if math.Abs(e/above-1) < plateau && math.IsNaN(below) {
			step *= 4
		}
		if e <= 0 {
			b.Met, below = i, e
			streak = max(streak, 0) + 1
		} else {
			b.Missed, above = i, e
			streak = min(streak, 0) - 1
			direction = -1
		}
		if !math.IsNaN(below) && !math.IsNaN(above) {
			i = between(b, below, above, streak)
			continue
		}
		if distance := math.Abs(e / slope); slope > 0 && distance < float64(highest-lowest) {
			step, slope = int64(distance)+1, 0
		}
		i, step = i+direction*step, 2*step
	}
	if rise := above - below; !math.IsInf(rise, 0) && rise > 0 {
		b.Slope = rise
	}
	return b, nil
}

// between interpolates, and moves towards the middle for as long as one end stays put.
func between(b Bracket, below, above float64, streak int) int64 {
	part := below / (below - above)
	switch stuck := max(streak, -streak) > 3; {
	case math.IsInf(below, 0), math.IsInf(above, 0), stuck:
		part = 0.5
	case streak > 1:
		part = max(part, min(2*part, 0.5))
	case streak < -1:
		part = min(part, max(2*part-1, 0.5))
	}
	return b.Met + int64(part*float64(b.Missed-b.Met)+0.5)
}

// The values with four significant digits are numbered in rising order, and the
// value 1 has number 0.
const perDecade = 9000

// Decimal returns the value of four significant digits that has number i.
func Decimal(i int64) float64 {
	decade := int(math.Floor(float64(i) / perDecade))
	digits := float64(1000 + i - int64(decade)*perDecade)
	if decade < 3 {
		return digits / math.Pow10(3-decade) // the nearest float64, which a product is not
	}
	return digits * math.Pow10(decade-3)
}

// Number returns the number of the value of four significant digits nearest to x.
func Number(x float64) int64 {
	decade := int(math.Floor(math.Log10(x)))
	return int64(decade)*perDecade + int64(math.Round(x/math.Pow10(decade-3))) - 1000
}
