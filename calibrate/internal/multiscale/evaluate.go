package multiscale

import (
	"context"

	"github.com/burstfit/burstfit/internal/errfactor"
	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

// exact returns a mixture's values at the target's points.
func (t *target) exact(ctx context.Context, m mixture) ([]float64, error) {
	fitted := t.realise(m, 1)
	var values []float64
	for _, s := range t.surfaces {
		r, err := queue.Predict(ctx, []*model.Model{fitted}, t.links(s))
		if err != nil {
			return nil, err
		}
		for _, point := range r.Points {
			values = append(values, t.logLoss(point.Loss))
		}
	}
	for _, window := range t.windows {
		values = append(values, logDispersion(fitted.Process.(model.MAP).IDC(window)))
	}
	return values, nil
}

// approximate returns the values that the surrogate gives in place of the exact ones.
func (t *target) approximate(s *surrogate, m mixture) ([]float64, error) {
	p := m.process(t.tiltable)
	quantum := 0.25 // of a mean packet; finer where gaps are smooth, for it bounds the dispersion from below
	for _, r := range m {
		quantum = min(quantum, 0.25/float64(r.gapPhases))
	}
	values := make([]float64, t.lossPoints, t.lossPoints+len(t.windows))
	rest := values
	curves := make([]curve, len(t.surfaces)*len(t.loads)) // by load
	for k, surface := range t.surfaces {
		flows := t.flows(p, surface.unit)
		for i, load := range t.loads {
			curves[i*len(t.surfaces)+k] = curve{flows, load, surface.smallest, rest[:surface.buffers]}
			rest = rest[surface.buffers:]
		}
	}
	negligible := 1e-3 * errfactor.VisibleLosses / t.arrivals // moves logLoss by 0.001
	if err := s.solve(curves, p.generator, quantum, negligible); err != nil {
		return nil, err
	}
	for i, loss := range values {
		values[i] = t.logLoss(loss)
	}
	return append(values, t.dispersions(m, p)...), nil
}

func (t *target) flows(p process, unit queue.BufferUnit) []flow {
	flows := make([]flow, len(p.regimeOf))
	for stage, i := range p.regimeOf {
		size, biased := 1.0, 1.0
		if unit == queue.Bytes {
			mean, square := moments(t.classes.Bytes, p.sizes[i])
			size, biased = mean/t.meanSize, square/mean/t.meanSize
		}
		// Per unit of mean, the work in independent packets has the variance E[S²]/E[S] + (SCV − 1)·E[S].
		flows[stage] = flow{p.rates[i] * size, biased + (p.scvs[i]-1)*size, size, biased}
	}
	return flows
}

// dispersions returns the IDC curve as the gaps' own dispersion plus that of the
// changing rate, which holds for windows of many gaps.
func (t *target) dispersions(m mixture, p process) []float64 {
	if len(t.windows) == 0 {
		return nil
	}
	n := len(p.regimeOf)
	q := p.generator.Clone()
	shares, rates := make([]float64, n), make([]float64, n)
	var ofGaps float64
	for stage, leave := range q.RowSums() {
		i := p.regimeOf[stage]
		q.Set(stage, stage, -leave)
		shares[stage] = p.shares[i] / float64(m[i].stages)
		rates[stage] = p.rates[i]
		ofGaps += shares[stage] * rates[stage] * p.scvs[i]
	}
	values := make([]float64, len(t.windows))
	integrals := linalg.NewIntegrals(q, shares, rates, t.windows[0])
	for k := range values {
		var ofRate float64
		for stage, x := range integrals.Second {
			ofRate += 2 * shares[stage] * rates[stage] * x / integrals.T
		}
		values[k] = logDispersion(ofGaps + max(ofRate, 0))
		integrals.Double()
	}
	return values
}
