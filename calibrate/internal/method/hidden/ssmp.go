package hidden

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/model"
)

// SSMPEstimate is an SSMP that was fitted by its likelihood.
type SSMPEstimate struct {
	// SSMP has the state with the shortest gaps first.
	SSMP   model.SSMP
	Passes int
	Stop   Stop
}

// An SSMP is held as the logarithms of one row for each state: the weights of the
// next states, then those of the classes of gap.

// leastWeight keeps every move and every gap possible.
const leastWeight = 1e-20

// FitSSMP fits an SSMP by the algorithm of Baum and Welch. The gaps must be whole
// numbers of slots. The budget is that of [FitMMPP].
func FitSSMP(ctx context.Context, s *Sequence, slot float64, states, budget int) (SSMPEstimate, error) {
	var points [][]float64
	for _, h := range measureLocalRates(s) {
		points = append(points, ssmpStart(s, ratesOf(h.start(states))))
	}
	best, err := bestStart(ctx, s, states, points, ssmpStepper, cmp.Or(budget, defaultBudget(s)))
	if err != nil {
		return SSMPEstimate{}, err
	}
	if math.IsInf(best.logLikelihood, 0) {
		return SSMPEstimate{}, errNotFinite
	}
	return SSMPEstimate{toSSMP(s, slot, best.at, states), best.passes, best.stop}, nil
}

// ssmpStart shares each class's gaps among the states of an MMPP.
func ssmpStart(s *Sequence, rates linalg.Matrix) []float64 {
	m := rates.Rows
	rows := linalg.New(m, m+s.classes())
	rows.Columns(0, m).Copy(rates)
	logs := make([]float64, m)
	for class, n := range s.counts {
		for i := range logs {
			logs[i] = math.Log(rates.At(i, i)) - rates.At(i, i)*pointOf(class)
		}
		for i, logDensity := range logs {
			rows.Set(i, m+class, n*(math.Exp(logDensity-floats.LogSumExp(logs))+0.001))
		}
	}
	return logWeights(rows)
}

func logWeights(rows linalg.Matrix) []float64 {
	var x []float64
	for _, row := range rows.ToRows() {
		for _, part := range [][]float64{row[:rows.Rows], row[rows.Rows:]} {
			total := floats.Sum(part) + leastWeight
			for _, weight := range part {
				x = append(x, math.Log(max(weight/total, leastWeight)))
			}
		}
	}
	return x
}

// ssmpOf returns the transition probabilities, and those of the classes.
func ssmpOf(x []float64, states int) (transitions, classes linalg.Matrix) {
	rows := linalg.New(states, len(x)/states)
	for k, logWeight := range x {
		rows.Set(k/rows.Cols, k%rows.Cols, math.Exp(logWeight))
	}
	transitions, classes = rows.Columns(0, states), rows.Columns(states, rows.Cols)
	transitions.NormaliseRows(0)
	classes.NormaliseRows(0)
	return transitions, classes
}

func ssmpStepper(s *Sequence, states int) func([]float64) step {
	r := newRecursions(s, states)
	matrices, gradients := newMatrices(s.classes(), states), newMatrices(s.classes(), states)
	return func(x []float64) step {
		transitions, classes := ssmpOf(x, states)
		for class, m := range matrices {
			for i := range states {
				floats.ScaleTo(m.Row(i), classes.At(i, class), transitions.Row(i))
			}
		}
		start, err := linalg.Stationary(transitions)
		if err != nil {
			return step{logLikelihood: math.NaN()}
		}
		logLikelihood := r.run(s, start, matrices, gradients)
		events := linalg.New(states, states+s.classes())
		for class := 1; class < len(matrices); class++ {
			for i := range states {
				for j, derivative := range gradients[class].Row(i) {
					events.AddAt(i, j, derivative*matrices[class].At(i, j))
					events.AddAt(i, states+class, derivative*matrices[class].At(i, j))
				}
			}
		}
		return step{logLikelihood, logWeights(events), slices.Concat(events.ToRows()...)}
	}
}

// toSSMP lets the mean of its gaps stand for each class.
func toSSMP(s *Sequence, slot float64, x []float64, states int) model.SSMP {
	transitions, classes := ssmpOf(x, states)
	classes.Flush(1e-15) // turns the floor under the weights back into zero
	p := model.SSMP{Slot: slot}
	gaps, means := make([][]float64, states), make([]float64, states)
	for class, n := range s.counts {
		if n == 0 {
			continue
		}
		p.GapSlots = append(p.GapSlots, int64(math.Round(s.sums[class]/n/slot)))
		for i := range gaps {
			gaps[i] = append(gaps[i], classes.At(i, class))
			means[i] += classes.At(i, class) * pointOf(class)
		}
	}
	order := make([]int, states)
	floats.ArgsortStable(means, order)
	for _, i := range order {
		var row []float64
		for _, j := range order {
			row = append(row, transitions.At(i, j))
		}
		p.Transitions = append(p.Transitions, row)
		p.Gaps = append(p.Gaps, gaps[i])
	}
	return p
}
