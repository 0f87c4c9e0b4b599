package reduce

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/solve"
)

// estimator gives the many-sources (large-deviations) estimate of loss.
// A window of t seconds loses at least X = A(t) − S(t) − B, its work less what is
// served and what the buffer holds. With K(θ) = log E exp(θX) − 2 log θ at its least,
// the saddle-point approximation is
//
//	E max(X, 0) ≈ exp(K) / √(2πK″).
//
// The estimate is the sum of E max(X, 0)/t over windows that double. It is a few
// times off, but by nearly the same factor for traffic that is nearly the same.
type estimator struct {
	Server
	sources  []source
	steepest float64            // the first θ; they fall from there
	columns  map[int][]*moments // by the number of θ, for each source
}

const (
	thetasPerOctave = 3                    // a parabola fills in between them
	thetas          = 64 * thetasPerOctave // enough for 1/θ to exceed any buffer that an int64 counts
	windows         = 80                   // enough doublings to exceed the time that such a buffer takes to fill
	// negligible is how far, as a logarithm, a term may lie below the largest: 0.1%.
	negligible = 7
)

func newEstimator(server Server, sources []source) *estimator {
	largest := 1.0
	for _, s := range sources {
		if s.unit > 0 {
			largest = max(largest, floats.Max(s.sizes.Bytes)/s.unit)
		}
	}
	// A θ of 24 for the largest packet is a loss that falls by 10¹⁰ with each.
	return &estimator{server, sources, 24 / largest, map[int][]*moments{}}
}

func (e *estimator) theta(i float64) float64 { return e.steepest * math.Exp2(-i/thetasPerOctave) }
func (e *estimator) window(k int) float64    { return math.Ldexp(0.25/e.Capacity, k) }

// exponent returns K for the ith θ and the kth window.
func (e *estimator) exponent(i, k int, buffer float64) float64 {
	theta := e.theta(float64(i))
	if e.columns[i] == nil {
		for _, s := range e.sources {
			e.columns[i] = append(e.columns[i], newMoments(s, theta, e.window(0)))
		}
	}
	sum := -e.drain(theta)*e.window(k) - theta*buffer - 2*math.Log(theta)
	for j, m := range e.columns[i] {
		sum += e.sources[j].copies * m.at(k)
	}
	return sum
}

// critical is the likeliest way to overflow: the critical space and time scales.
type critical struct {
	theta, window float64
}

// term returns the logarithm of one window's term, and its θ. The search starts
// from the ith θ, and returns where it ended.
func (e *estimator) term(i, k int, buffer float64) (logTerm, theta float64, found int) {
	at := func(i int) float64 { return e.exponent(i, k, buffer) }
	for i > 1 && at(i-1) < at(i) {
		i--
	}
	for i < thetas && at(i+1) < at(i) {
		i++
	}
	// A parabola through three values, in θ. K is convex, and K″ at least 2/θ².
	x0, x1, x2 := e.theta(float64(i-1)), e.theta(float64(i)), e.theta(float64(i+1))
	above, below := (at(i-1)-at(i))/(x0-x1), (at(i)-at(i+1))/(x1-x2)
	curve := max(2*(above-below)/(x0-x2), 2/(x1*x1))
	slope := below + curve*(x1-x2)/2
	step := min(max(-slope/curve, x2-x1), x0-x1)
	least := at(i) + slope*step + curve*step*step/2
	return least - math.Log(2*math.Pi*curve)/2 - math.Log(e.window(k)), x1 + step, i
}

// estimate returns the logarithm of the estimate. Windows end once they are
// longer than the traffic's memory and their terms have died away.
func (e *estimator) estimate(buffer, memory float64) (float64, critical) {
	var terms []float64
	var c critical
	best, i := math.Inf(-1), 1
	for k := range windows {
		var term, theta float64
		term, theta, i = e.term(i, k, buffer)
		terms = append(terms, term)
		if term > best {
			best, c = term, critical{theta, e.window(k)}
		}
		settled := e.Load >= 1 && e.window(k)*e.Capacity > 1e3*(buffer+1) // the buffer is 0.1% of the work
		diedAway := term < best-negligible && term < terms[k-1]
		if e.window(k) > memory && (settled || diedAway) {
			break
		}
	}
	return floats.LogSumExp(terms), c
}

// Decay returns the θ for which the loss falls as exp(−θ·buffer) in the end. It is
// 0 in overload, and infinite if the fall is too steep to follow.
func (e *estimator) Decay() float64 {
	if e.Load >= 1 {
		return 0
	}
	falls := func(theta float64) bool {
		sum := -e.drain(theta) * e.window(windows)
		for _, s := range e.sources {
			sum += s.copies * newMoments(s, theta, e.window(windows)).at(0)
		}
		return sum < 0
	}
	if falls(e.steepest) {
		return math.Inf(1)
	}
	return solve.BisectLog(falls, e.theta(thetas), e.steepest, 1e-6)
}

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

// moments follows log E exp(θA(t)), for the work A(t) of one source, as t doubles.
// It keeps the matrix exp((D0 + E[exp(θ·work)]·D1)t) as rows that sum to 1 and the
// logarithms of their sums, so that it neither overflows nor loses a small θ.
type moments struct {
	shares, logSums []float64
	rows, scratch   linalg.Matrix
	values          []float64 // at the first time, at twice that, and so on
}

func newMoments(s source, theta, first float64) *moments {
	n := len(s.rates)
	gains := s.perPacket(func(work float64) float64 { return math.Expm1(theta * work) })
	a, fastest := s.d0.Clone(), 0.0
	for i, gain := range gains {
		row := a.Row(i)
		floats.AddScaled(row, 1+gain, s.d1.Row(i))
		gains[i] *= s.rates[i]
		row[i] = 0
		leave := floats.Sum(row)
		row[i] = gains[i] - leave
		fastest = max(fastest, leave+gains[i])
	}
	// Four terms of the series are enough over a 16th of the fastest event.
	halvings := max(0, math.Ilogb(16*fastest*first)+1)
	h := math.Ldexp(first, -halvings)
	m := &moments{shares: s.shares, logSums: make([]float64, n), scratch: linalg.New(n, n)}
	// The rows of a sum to the gains, so those of exp(ah) exceed 1 by ∫₀ʰ exp(au)·gains du.
	m.rows = linalg.ExpSeries(a.Scaled(h), 4, func(k float64, term linalg.Matrix) {
		floats.AddScaled(m.logSums, h/k, term.Right(gains))
	})
	for i, excess := range m.logSums {
		m.logSums[i] = math.Log1p(excess)
	}
	m.rows.NormaliseRows(leastChance)
	for range halvings {
		m.double()
	}
	return m
}

// at returns the value after the first time has doubled that often.
func (m *moments) at(doublings int) float64 {
	for len(m.values) <= doublings {
		if len(m.values) > 0 {
			m.double()
		}
		m.values = append(m.values, m.logMeans(linalg.FromRows([][]float64{m.shares}))[0])
	}
	return m.values[doublings]
}

// These keep products clear of subnormal numbers, which are slow.
const leastExponent, leastChance = -300, 1e-80

// logMeans returns log Σⱼ pⱼ exp(logSumsⱼ) for each row p.
func (m *moments) logMeans(p linalg.Matrix) []float64 {
	top := floats.Max(m.logSums)
	exp, log := math.Expm1, math.Log1p
	if top-floats.Min(m.logSums) > 1 {
		exp, log = math.Exp, math.Log
	}
	terms := make([]float64, len(m.logSums))
	for j, x := range m.logSums {
		terms[j] = exp(max(x-top, leastExponent))
	}
	means := p.Right(terms)
	for i, mean := range means {
		means[i] = top + log(mean)
	}
	return means
}

func (m *moments) double() {
	top, gains := floats.Max(m.logSums), m.logMeans(m.rows)
	weighted := m.rows.Clone()
	for j, x := range m.logSums {
		floats.Scale(math.Exp(max(x-top, leastExponent)), weighted.Row(j))
	}
	m.scratch.SetProduct(m.rows, weighted)
	m.rows, m.scratch = m.scratch, m.rows
	m.rows.NormaliseRows(leastChance)
	floats.Add(m.logSums, gains)
}
