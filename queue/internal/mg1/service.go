package mg1

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"

	"github.com/burstfit/burstfit/internal/linalg"
)

// Service is the time that one level takes to serve, as a matrix-exponential
// distribution of mean 1: it outlasts t with probability Start·exp(Sub·t)·1.
// Unlike those of a phase-type distribution its numbers may be negative, which
// lets a few phases follow a constant time to ten digits.
type Service struct {
	Start     []float64     // β
	Sub       linalg.Matrix // T
	End       []float64     // t = −T·1
	Remaining []float64     // the mean time left in each phase
	// Error bounds the error of its Laplace transform over the rates
	// that the queue meets.
	Error float64

	law law
}

// Erlang returns the service time of that many exponential stages.
func Erlang(stages int) Service {
	k := float64(stages)
	c := Service{
		Start: make([]float64, stages), Sub: linalg.New(stages, stages), End: make([]float64, stages), law: erlang(stages),
	}
	c.Start[0], c.End[stages-1] = 1, k
	c.Sub.AddDiagonal(-k)
	c.Sub.Block(0, 1, stages-1, stages-1).AddDiagonal(k)
	for done := range stages {
		c.Remaining = append(c.Remaining, 1-float64(done)/k)
	}
	return c
}

// Durations is a discrete distribution of service times, of mean 1.
type Durations struct {
	Times         []float64 // rising, above 0
	Probabilities []float64
}

// Constant is the service time that is always 1.
func Constant() Durations { return Durations{[]float64{1}, []float64{1}} }

// CentralMoment returns E[(S − 1)ᵏ].
func (s Durations) CentralMoment(k float64) float64 {
	if len(s.Times) == 1 {
		return 0
	}
	return stat.MomentAbout(k, s.Times, 1, s.Probabilities)
}

// element is a stretch of the axis of remaining service time.
type element struct {
	width float64
	start float64 // the probability that a service starts at its far end
}

// elements cuts the axis at every service time, and into at least that many parts.
func (s Durations) elements(parts int) []element {
	var all []element
	longest, from := s.Times[len(s.Times)-1], 0.0
	for k, to := range s.Times {
		n := math.Ceil((to - from) / longest * float64(parts) * (1 - 1e-12))
		for range int(n) {
			all = append(all, element{width: (to - from) / n})
		}
		all[len(all)-1].start += s.Probabilities[k]
		from = to
	}
	return all
}

// newService lets the remaining service time run down through the elements by the
// upwind discontinuous Galerkin scheme on Gauss nodes xₐ, with weights wₐ and
// Lagrange polynomials ℓₐ. In an element of width 1,
//
//	Sub[a][b] = −ℓ_b′(xₐ) − ℓₐ(0)ℓ_b(0)/wₐ,  End[a] = ℓₐ(0)/wₐ,  Start[b] = ℓ_b(1),
//
// whose transform is the (order−1, order) Padé approximant of exp(−z) (Lesaint
// and Raviart, "On a finite element method for solving the neutron transport
// equation", 1974).
func newService(elements []element, order int) Service {
	nodes, weights := make([]float64, order), make([]float64, order)
	quad.Legendre{}.FixedLocations(nodes, weights, 0, 1)
	basis := lagrange(nodes)

	n := order * len(elements)
	c := Service{Start: make([]float64, n), Sub: linalg.New(n, n), End: make([]float64, n), Remaining: make([]float64, n)}
	below := 0.0
	for k, e := range elements {
		first := k * order
		for a := range order {
			leave := basis.at(a, 0) / weights[a] / e.width
			c.Start[first+a] = e.start * basis.at(a, 1)
			c.Remaining[first+a] = below + nodes[a]*e.width
			if k == 0 {
				c.End[a] = leave
			}
			for b := range order {
				c.Sub.Set(first+a, first+b, -basis.derivative(b, a)/e.width-leave*basis.at(b, 0))
				if k > 0 {
					c.Sub.Set(first+a, first-order+b, leave*basis.at(b, 1))
				}
			}
		}
		below += e.width
	}
	return c
}

// lagrange is the basis of polynomials that are 1 at one node and 0 at the rest.
type lagrange []float64

func (nodes lagrange) at(b int, x float64) float64 {
	y := 1.0
	for k, node := range nodes {
		if k != b {
			y *= (x - node) / (nodes[b] - node)
		}
	}
	return y
}

// derivative returns the derivative of polynomial b at node a.
func (nodes lagrange) derivative(b, a int) float64 {
	if a == b {
		var sum float64
		for k, node := range nodes {
			if k != b {
				sum += 1 / (nodes[b] - node)
			}
		}
		return sum
	}
	y := 1 / (nodes[b] - nodes[a])
	for k, node := range nodes {
		if k != a && k != b {
			y *= (nodes[a] - node) / (nodes[b] - node)
		}
	}
	return y
}

const (
	// Beyond this order rounding outweighs the gain.
	maxOrder = 10
	maxParts = 32
)

// FitService returns the fit with the fewest phases whose Error meets the tolerance for
// these arrivals or, failing that, the best that the phases allow. It has at
// least two phases for each service time.
func FitService(service Durations, a Arrivals, tolerance float64, mostPhases int) Service {
	growth, fastest := a.growthBound(), a.fastestRate()
	best, bestOrder, bestError := service.elements(1), 2, math.Inf(1)
	for parts := 1; parts <= maxParts; parts++ {
		elements := service.elements(parts)
		for order := 2; order <= maxOrder; order++ {
			phases := order * len(elements)
			enough := bestError <= tolerance
			smallest := parts == 1 && order == 2
			tooMany, noFewer := phases > mostPhases && !smallest, phases >= bestOrder*len(best)
			if tooMany || enough && noFewer {
				break
			}
			if e := transformError(elements, order, growth, fastest); e <= tolerance || (!enough && e < bestError) {
				best, bestOrder, bestError = elements, order, e
			}
		}
	}
	c := newService(best, bestOrder)
	c.Error = bestError
	c.law = &discrete{Durations: service, elements: best, order: bestOrder, sums: [][]float64{{1}}}
	return c
}

// transformError compares E[exp(−zS)] with the fit's: relatively at z = −growth,
// which sets the slope of tiny losses, and absolutely up to z = fastest, which
// sets what happens within one service.
func transformError(elements []element, order int, growth, fastest float64) float64 {
	at := func(z float64) (exact, fitted float64) {
		e, c := 1.0, 1.0
		for _, el := range elements {
			e *= math.Exp(-z * el.width)
			c *= pade(order, -z*el.width)
			exact += el.start * e
			fitted += el.start * c
		}
		return exact, fitted
	}
	exact, fitted := at(-growth)
	worst := math.Abs(fitted/exact - 1)
	for z := min(fastest, 1e6); z > 0.01; z /= 1.5 {
		exact, fitted = at(z)
		worst = max(worst, math.Abs(fitted-exact))
	}
	if math.IsNaN(worst) {
		return math.Inf(1)
	}
	return worst
}

// pade returns the (order−1, order) Padé approximant of exp(x).
func pade(order int, x float64) float64 {
	series := func(degree int, x float64) float64 {
		sum, term := 1.0, 1.0
		for k := range degree {
			term *= x * float64(degree-k) / float64((2*order-1-k)*(k+1))
			sum += term
		}
		return sum
	}
	return series(order-1, x) / series(order, -x)
}
