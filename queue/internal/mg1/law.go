package mg1

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mathext"

	"github.com/burstfit/burstfit/internal/linalg"
)

// law is the distribution of service times that a [Service] stands for.
type law interface {
	variance() float64
	// logMoment returns log E[exp(ηS)].
	logMoment(eta float64) float64
	// survival returns the probability that so many services take longer than x.
	// Up to exactSums their number is whole.
	survival(services, x float64) float64
	// survivalAfter does the same for services that follow one under way, summed
	// over its phases with the given weights.
	survivalAfter(phases []float64) func(services int, x float64) float64
}

// exactSums is the most services whose sum is not yet close to normal.
const exactSums = 256

// From normalStages on, an Erlang time is taken to be nearly normal. It is empirical.
const normalStages = 1e4

// erlang is a number of exponential stages.
type erlang int

func (k erlang) variance() float64 { return 1 / float64(k) }

func (k erlang) logMoment(eta float64) float64 {
	return -float64(k) * math.Log1p(-min(eta/float64(k), 1))
}

func (k erlang) survival(services, x float64) float64 {
	if stages := services * float64(k); stages > normalStages {
		return wilsonHilferty(services, k.variance(), 2*k.variance()*k.variance(), x)
	} else if stages > 0 {
		return mathext.GammaIncRegComp(stages, x*float64(k))
	}
	return 0
}

func (k erlang) survivalAfter(phases []float64) func(int, float64) float64 {
	return func(services int, x float64) (sum float64) {
		for done, weight := range phases {
			sum += weight * k.survival(float64(services)+1-float64(done)/float64(k), x)
		}
		return sum
	}
}

// wilsonHilferty returns the probability that n terms of mean 1, and with the given
// second and third cumulants, sum to more than x, by Wilson and Hilferty's (1931) cube
// root of the gamma distribution that has the same three.
func wilsonHilferty(n, second, third, x float64) float64 {
	z := (x - n) / math.Sqrt(n*second)
	if skew := third / (second * math.Sqrt(n*second)); math.Abs(skew) > 1e-6 {
		z = 6/skew*(math.Cbrt(1+skew*z/2)-1) + skew/6
	}
	return math.Erfc(z/math.Sqrt2) / 2
}

// discrete adds up service times on a grid of cells.
type discrete struct {
	Durations
	elements []element
	order    int

	sums      [][]float64   // the distribution over cells of 0, 1, 2, … services
	remaining linalg.Matrix // the share of each phase that outlasts each cell's start
}

// cells is the number of cells in the longest service.
const cells = 128

func (d *discrete) cell() float64 { return d.Times[len(d.Times)-1] / cells }

func (d *discrete) variance() float64 { return d.CentralMoment(2) }

func (d *discrete) logMoment(eta float64) float64 {
	var excess float64
	for i, time := range d.Times {
		excess += d.Probabilities[i] * math.Expm1(eta*time)
	}
	return math.Log1p(excess)
}

func (d *discrete) survival(services, x float64) float64 {
	switch {
	case len(d.Times) == 1 && services > x:
		return 1
	case len(d.Times) == 1:
		return 0
	case services > exactSums:
		return wilsonHilferty(services, d.variance(), d.CentralMoment(3), x)
	}
	sum := d.sum(int(services))
	return floats.Sum(sum[int(min(x/d.cell()+1, float64(len(sum)))):])
}

// sum returns the distribution of that many services. A time between two cells
// goes to either, so that its mean is kept.
func (d *discrete) sum(services int) []float64 {
	for len(d.sums) <= services {
		last := d.sums[len(d.sums)-1]
		next := make([]float64, len(last)+cells)
		for i, time := range d.Times {
			whole, part := Split(time / d.cell())
			floats.AddScaled(next[whole:][:len(last)], d.Probabilities[i]*(1-part), last)
			if part > 0 {
				floats.AddScaled(next[whole+1:][:len(last)], d.Probabilities[i]*part, last)
			}
		}
		d.sums = append(d.sums, next)
	}
	return d.sums[services]
}

func (d *discrete) survivalAfter(phases []float64) func(int, float64) float64 {
	if d.remaining.Rows == 0 {
		d.remaining = d.tabulateRemaining()
	}
	table := d.remaining.Left(phases)
	beyond := func(cell float64) float64 {
		cell = min(max(cell, 0), cells)
		whole := min(int(cell), cells-1)
		return table[whole] + (cell-float64(whole))*(table[whole+1]-table[whole])
	}
	return func(services int, x float64) (total float64) {
		if len(d.Times) == 1 {
			return beyond((x - float64(services)) * cells)
		}
		sum, at := d.sum(services), x/d.cell()
		from := int(min(max(at-cells, 0), float64(len(sum))))
		to := min(from+cells+2, len(sum))
		for cell := from; cell < to; cell++ {
			total += sum[cell] * beyond(at-float64(cell))
		}
		return total + table[0]*floats.Sum(sum[to:])
	}
}

// tabulateRemaining integrates the density of the remaining time, which for a
// phase is its Lagrange polynomial over its weight.
func (d *discrete) tabulateRemaining() linalg.Matrix {
	nodes, weights := make([]float64, d.order), make([]float64, d.order)
	quad.Legendre{}.FixedLocations(nodes, weights, 0, 1)
	table := linalg.New(d.order*len(d.elements), cells+1)
	below := 0.0
	for k, e := range d.elements {
		for cell := range table.Cols {
			from := min(max((float64(cell)*d.cell()-below)/e.width, 0), 1)
			for a := range d.order {
				for q, node := range nodes {
					table.AddAt(k*d.order+a, cell, (1-from)*weights[q]*lagrange(nodes).at(a, from+(1-from)*node)/weights[a])
				}
			}
		}
		below += e.width
	}
	return table
}
