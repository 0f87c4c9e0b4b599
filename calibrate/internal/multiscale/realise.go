package multiscale

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/erlang"
	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/model"
)

// renewal is a MAP with independent gaps.
type renewal struct {
	d0, d1 linalg.Matrix // the diagonal of d0 is 0
	shares []float64     // of time in each phase
}

// newRenewal returns gaps of the given rate and SCV. Above 1 packets come in
// geometric batches, sent at the batch rate. Below 1 a gap is an Erlang time of
// n or n − 1 phases.
func newRenewal(rate, scv, batchRate float64) renewal {
	if scv > 1+1e-9 {
		more := (scv - 1) / (scv + 1) // the chance p that a batch goes on, from SCV = (1 + p)/(1 − p)
		inBatch := rate * more / batchRate
		startRate := rate * (1 - more) / (1 - inBatch)
		return renewal{
			linalg.New(2, 2),
			linalg.FromRows([][]float64{{startRate * (1 - more), startRate * more}, {batchRate * (1 - more), batchRate * more}}),
			[]float64{1 - inBatch, inBatch},
		}
	}
	n := math.Ceil(1/scv - 1e-9)
	phases := int(n)
	r := renewal{linalg.New(phases, phases), linalg.New(phases, phases), make([]float64, phases)}
	skip := erlang.Renewal(r.d0, r.d1, rate, scv)
	floats.AddConst(1/(n-skip), r.shares)
	r.shares[0] *= 1 - skip
	return r
}

// batchSpeed is how much faster than anything else a batch is sent.
const batchSpeed = 20

// realise returns the mixture as a MAP at the given mean rate. A regime is
// entered at a random moment of its gaps, which keeps the mean rate exact.
func (t *target) realise(m mixture, meanRate float64) *model.Model {
	p := m.process(t.tiltable)
	gaps := make([]renewal, len(m))
	first := make([]int, len(p.regimeOf)+1)
	for i, r := range m {
		fastest := max(p.rates[i], t.fastestLink, float64(r.stages)*math.Exp(-r.x[stay])*p.scvs[i])
		gaps[i] = newRenewal(p.rates[i], p.scvs[i], batchSpeed*fastest)
	}
	for stage, i := range p.regimeOf {
		first[stage+1] = first[stage] + len(gaps[i].shares)
	}
	n := first[len(p.regimeOf)]
	d0, d1 := linalg.New(n, n), linalg.New(n, n)
	var sizes [][]float64
	for stage, i := range p.regimeOf {
		from, phases := first[stage], len(gaps[i].shares)
		d0.Block(from, from, phases, phases).Add(meanRate, gaps[i].d0)
		d1.Block(from, from, phases, phases).Add(meanRate, gaps[i].d1)
		for k := range phases {
			row := d0.Row(from + k)
			for to, leave := range p.generator.Row(stage) {
				if j := p.regimeOf[to]; j == i {
					row[first[to]+k] += meanRate * leave
				} else {
					floats.AddScaled(row[first[to]:first[to+1]], meanRate*leave, gaps[j].shares)
				}
			}
			row[from+k] = -floats.Sum(row) - floats.Sum(d1.Row(from+k))
			if p.sizes != nil {
				sizes = append(sizes, p.sizes[i])
			}
		}
	}
	fitted := &model.Model{Process: model.MAP{D0: d0.ToRows(), D1: d1.ToRows()}, Sizes: t.classes}
	if sizes != nil {
		fitted.Sizes = &model.Sizes{Bytes: t.classes.Bytes, Probabilities: sizes}
	}
	return fitted
}
