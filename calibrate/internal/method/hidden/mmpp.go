package hidden

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// Rates are kept within these bounds, in events per mean gap. The upper is what
// the grid resolves; the lower keeps every state within reach of every other.
const (
	fastest = 1 / finest
	slowest = 1e-14
)

// An MMPP of m states is held as the logarithms of an m×m matrix, by rows, with
// the arrival rates on its diagonal and the switching rates elsewhere.

func statesOf(x []float64) int { return int(math.Sqrt(float64(len(x)))) }

func ratesOf(x []float64) linalg.Matrix {
	m := statesOf(x)
	rates := linalg.New(m, m)
	for k, logRate := range x {
		rates.Set(k/m, k%m, min(max(math.Exp(logRate), slowest), fastest))
	}
	return rates
}

func logsOf(rates linalg.Matrix) []float64 {
	x := slices.Concat(rates.ToRows()...)
	for k, rate := range x {
		x[k] = math.Log(min(max(rate, slowest), fastest))
	}
	return x
}

// arrivalShares returns the share of arrivals that come in each state.
func arrivalShares(rates linalg.Matrix) []float64 {
	shares, err := linalg.Stationary(rates)
	if err != nil {
		// Positive rates connect all states, so a rate was NaN, as the likelihood will be.
		return make([]float64, rates.Rows)
	}
	for i := range shares {
		shares[i] *= rates.At(i, i)
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return shares
}

// mmppLikelihood takes EM steps for an MMPP (Rydén, "An EM algorithm for
// estimation in Markov-modulated Poisson processes", 1996). The expected times and
// counts that a step needs are derivatives of the log-likelihood by D0 and D1,
// and are found by going back through the products that made the table.
type mmppLikelihood struct {
	*recursions
	// survival[c] is exp(D0·x) at the point of class c, over exp(logScales[c]).
	survival  []linalg.Matrix
	logScales []float64
	// densities[c] is survival[c]·D1, and adjoints[c] a derivative by one or the other.
	densities, adjoints []linalg.Matrix
}

func newMMPPLikelihood(s *Sequence, states int) *mmppLikelihood {
	n := s.classes()
	return &mmppLikelihood{newRecursions(s, states), newMatrices(n, states), make([]float64, n), newMatrices(n, states), newMatrices(n, states)}
}

// tabulate fills the tables and returns D0. Each grid point is the sum of two
// lower ones, so it costs one product, in which nothing is subtracted.
func (l *mmppLikelihood) tabulate(rates linalg.Matrix) linalg.Matrix {
	d0 := rates.Clone()
	for i, total := range rates.RowSums() {
		d0.Set(i, i, -total)
	}
	l.survival[1].Copy(exponential(d0.Scaled(finest)))
	for class := 1; class < len(l.survival); class++ {
		e := l.survival[class]
		if class > 1 {
			e.SetProduct(l.survival[class-1], l.survival[stepTo(class)])
			largest := e.MaxAbs()
			e.Copy(e.Scaled(1 / largest))
			l.logScales[class] = l.logScales[class-1] + l.logScales[stepTo(class)] + math.Log(largest)
		}
		for i := range l.states {
			for j := range l.states {
				l.densities[class].Set(i, j, e.At(i, j)*rates.At(j, j))
			}
		}
	}
	return d0
}

// step returns the EM step from x. The likelihood takes time in mean gaps.
func (l *mmppLikelihood) step(s *Sequence, x []float64) step {
	rates := ratesOf(x)
	d0 := l.tabulate(rates)
	logLikelihood := l.run(s, arrivalShares(rates), l.densities, l.adjoints)

	events := linalg.New(l.states, l.states)
	for class := 1; class < len(l.adjoints); class++ {
		for i := range l.states {
			for j, derivative := range l.adjoints[class].Row(i) {
				arrivals := derivative * l.densities[class].At(i, j)
				events.AddAt(j, j, arrivals)
				l.adjoints[class].Set(i, j, derivative*rates.At(j, j))
			}
		}
		logLikelihood += s.counts[class] * l.logScales[class]
	}
	byD0 := l.derivativeByD0(d0)
	next := step{logLikelihood: logLikelihood}
	for i := range l.states {
		time := byD0.At(i, i)
		for j := range l.states {
			if i != j {
				events.Set(i, j, rates.At(i, j)*byD0.At(i, j))
			}
			rates.Set(i, j, events.At(i, j)/time)
		}
		next.events = append(next.events, events.Row(i)...)
	}
	next.next = logsOf(rates)
	return next
}

// derivativeByD0 expects the derivatives by survival in adjoints, and uses them up.
func (l *mmppLikelihood) derivativeByD0(d0 linalg.Matrix) linalg.Matrix {
	m := l.states
	for class := len(l.adjoints) - 1; class > 1; class-- {
		below, stride := class-1, stepTo(class)
		g := l.adjoints[class].Scaled(math.Exp(l.logScales[below] + l.logScales[stride] - l.logScales[class]))
		l.adjoints[below].AddProduct(g, l.survival[stride].Transposed())
		l.adjoints[stride].AddProduct(l.survival[below].Transposed(), g)
	}
	// The derivative through the first exponential is a block of a larger one (Van
	// Loan, "Computing integrals involving the matrix exponential", 1978).
	both := linalg.New(2*m, 2*m)
	both.Block(0, 0, m, m).Copy(d0.Transposed())
	both.Block(m, m, m, m).Copy(d0.Transposed())
	both.Block(0, m, m, m).Copy(l.adjoints[1])
	return exponential(both.Scaled(finest)).Block(0, m, m, m)
}

// exponential sums the series of exp(a) for a matrix with no negative element
// off its diagonal. Shifting the diagonal makes every term positive, so that the
// smallest switching rates keep their digits, which they would not in gonum's.
func exponential(a linalg.Matrix) linalg.Matrix {
	var shift float64
	for i := range a.Rows {
		shift = max(shift, -a.At(i, i))
	}
	a = a.Clone()
	a.AddDiagonal(shift)
	return linalg.ExpSeries(a, int(12+6*shift), nil).Scaled(math.Exp(-shift))
}
