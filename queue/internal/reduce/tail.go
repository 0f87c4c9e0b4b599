package reduce

import "math"

// Tail is a rough idea of how long a queue gets: the logarithms of the chances
// that it passes 1, 4, 16, … units of work.
type Tail []float64

func length(k int) float64 { return math.Ldexp(1, 2*k) }

// Tail goes up to the buffer, or until the chances are of no use.
func (l *Link) Tail(buffer float64) Tail {
	const longest, rarest = 1e15, -40
	var t Tail
	for k := 0; k == 0 || (length(k) <= min(buffer, longest) && t[k-1] > rarest); k++ {
		// A window that passes a length does so by about 1/θ.
		estimate, c := l.estimate(length(k), l.memory)
		t = append(t, min(estimate+math.Log(c.theta*c.window), 0))
	}
	return t
}

// ForMean returns the length that adds the most to the mean delay.
func (t Tail) ForMean() float64 {
	best := 0
	for k, chance := range t {
		if chance+math.Log(length(k)) > t[best]+math.Log(length(best)) {
			best = k
		}
	}
	return length(best)
}

// ForQuantile returns a length near the one that a share of the packets do not pass.
func (t Tail) ForQuantile(share float64) float64 {
	k := len(t) - 1
	for k > 0 && t[k-1] < math.Log1p(-share) {
		k--
	}
	return length(k)
}
