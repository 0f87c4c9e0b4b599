package multiscale

import (
	"context"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/parallel"
)

// problem is the least-squares fit of the surrogate to the target.
type problem struct {
	*target
	// correction is the exact values less the surrogate's, at a mixture nearby. With
	// it the surrogate's optimum tends to the exact one (Bandler and others, "Space
	// mapping: the state of the art", 2004).
	correction []float64
	surrogates sync.Pool // of *surrogate, for their workspace
}

func newProblem(t *target) *problem {
	return &problem{t, make([]float64, len(t.observed)), sync.Pool{New: func() any { return new(surrogate) }}}
}

// uncorrected returns the surrogate's values. It is safe for concurrent use.
func (p *problem) uncorrected(m mixture) ([]float64, error) {
	s := p.surrogates.Get().(*surrogate)
	defer p.surrogates.Put(s)
	return p.approximate(s, m)
}

// trial is a mixture with its misfit. The cost is infinite if it cannot be solved.
type trial struct {
	mixture
	residuals []float64
	cost      float64
	// spread is the logarithmic error that four fifths of the weightier losses keep
	// within, or 0 if there are none.
	spread float64
}

// robustScale is the logarithmic error beyond which the cost grows only
// linearly, so that points no model can reach do not drag the rest. It is δ in the
// pseudo-Huber cost 2δ²(√(1 + e²/δ²) − 1), whose root is a residual.
const robustScale = 0.2

// misfit turns values into residuals, in place.
func (t *target) misfit(m mixture, values []float64) trial {
	var errs []float64
	for i, value := range values {
		e := value - t.observed[i]
		if i < t.lossPoints && t.weights[i] >= 0.5 {
			errs = append(errs, math.Abs(e))
		}
		values[i] = t.weights[i] * e * math.Sqrt(2/(1+math.Sqrt(1+e*e/(robustScale*robustScale))))
	}
	cost := floats.Dot(values, values)
	if math.IsNaN(cost) {
		cost = math.Inf(1)
	}
	slices.Sort(errs)
	return trial{m, values, cost, append(errs, 0)[len(errs)*4/5]}
}

func (p *problem) try(m mixture) trial {
	values, err := p.uncorrected(m)
	if err != nil {
		return trial{mixture: m, cost: math.Inf(1)}
	}
	floats.Add(values, p.correction)
	return p.misfit(m, values)
}

// tryAll uses every processor.
func (p *problem) tryAll(mixtures []mixture) []trial {
	trials := make([]trial, len(mixtures))
	parallel.Each(len(mixtures), func(i int) { trials[i] = p.try(mixtures[i]) })
	return trials
}

// correct solves a mixture exactly, aligns the surrogate with it there, and returns
// its true misfit.
func (p *problem) correct(ctx context.Context, m mixture) (trial, error) {
	exact, err := p.exact(ctx, m)
	if err != nil {
		return trial{}, err
	}
	approximate, err := p.uncorrected(m)
	if err != nil {
		return trial{}, err
	}
	floats.SubTo(p.correction, exact, approximate)
	return p.misfit(m, exact), nil
}
