package twostate

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/model"
)

// mostStates bounds the matrices of one source, for which some 300 products are taken.
const mostStates = 1024

// MAPKey returns the statistics of the count in a slot, for a model that has rate
// matrices. All four add up over independent sources, so only one is ever built.
func MAPKey(ctx context.Context, m *model.Model, slot float64) (Key, error) {
	one, sources := m.Process, 1
	switch p := m.Process.(type) {
	case model.Minisources:
		sources, p.Sources = p.Sources, 1
		one = p
	case model.NBurst:
		if p.Starts != model.PoissonStarts && p.Waiting == 0 {
			sources, p.Sources, p.BackgroundRate = p.Sources, 1, p.BackgroundRate/float64(p.Sources)
			one = p
		}
	}
	source := &model.Model{Process: one}
	if n := source.States(); n > mostStates {
		return Key{}, &model.SizeError{States: n, Limit: mostStates}
	}
	p, err := source.MAP()
	if err != nil {
		return Key{}, err
	}
	key := Key{Slot: slot, Mean: p.MeanRate() * slot}
	key.Spectrum = key.Mean * p.IDC(math.Inf(1))
	key.Variance, key.Third, err = centralMoments(ctx, p, slot)
	return key.Times(sources), err
}

// series is a power series in θ with matrices for coefficients, up to θ³.
type series [4]linalg.Matrix

func (a series) times(b series, factor float64) (product series) {
	for k := range product {
		product[k] = linalg.New(a[0].Rows, a[0].Rows)
		for i := range k + 1 {
			product[k].AddProduct(a[i], b[k-i])
		}
		product[k] = product[k].Scaled(factor)
	}
	return product
}

// centralMoments expands E[exp(θ(N − λt))] = π·exp((D0 + D1·exp(θ) − λθ)t)·1 in θ,
// by scaling and squaring.
func centralMoments(ctx context.Context, p model.MAP, t float64) (variance, third float64, err error) {
	d0, d1 := linalg.FromRows(p.D0), linalg.FromRows(p.D1)
	n := d0.Rows
	exponent := series{linalg.Sum(d0, d1), d1.Clone(), d1.Scaled(1.0 / 2), d1.Scaled(1.0 / 6)}
	exponent[1].AddDiagonal(-p.MeanRate())
	squarings := max(0, int(math.Ceil(math.Log2(8*t*max(d0.MaxAbs(), d1.MaxAbs())))))

	sum := series{linalg.Identity(n), linalg.New(n, n), linalg.New(n, n), linalg.New(n, n)}
	for k := 12.0; k > 0 && ctx.Err() == nil; k-- {
		sum = exponent.times(sum, math.Ldexp(t, -squarings)/k)
		sum[0].AddDiagonal(1)
	}
	for ; squarings > 0 && ctx.Err() == nil; squarings-- {
		sum = sum.times(sum, 1)
		sum[0].NormaliseRows(0) // rounding in the row sums would double with each squaring
	}
	pi := p.Stationary()
	return 2 * floats.Dot(pi, sum[2].RowSums()), 6 * floats.Dot(pi, sum[3].RowSums()), ctx.Err()
}

// SlottedKey returns the statistics of the count in a model's own slot. With
// P = ΣDₙ and M = ΣnDₙ, the autocovariances from lag 1 sum to
//
//	πM(I − P + 1π)⁻¹(M·1 − mean·1).
func SlottedKey(p model.DBMAP) (Key, error) {
	batches := p.Batches()
	n := len(batches[0])
	step, weighted := linalg.New(n, n), linalg.New(n, n)
	for size, d := range batches {
		step.Add(1, linalg.FromRows(d))
		weighted.Add(float64(size), linalg.FromRows(d))
	}
	pi, err := linalg.Stationary(step)
	if err != nil {
		return Key{}, err
	}
	m1, m2, m3 := p.CountMoment(1), p.CountMoment(2), p.CountMoment(3)
	fundamental := mat.NewDense(n, n, nil)
	for i := range n {
		fundamental.SetRow(i, floats.SubTo(make([]float64, n), pi, step.Row(i)))
		fundamental.Set(i, i, fundamental.At(i, i)+1)
	}
	deviations := weighted.RowSums()
	floats.AddConst(-m1, deviations)
	var ahead mat.VecDense
	if err := ahead.SolveVec(fundamental, mat.NewVecDense(n, deviations)); err != nil {
		return Key{}, fmt.Errorf("the model's states change too rarely for its correlations to be summed: %w", err)
	}
	variance := m2 - m1*m1
	return Key{
		Slot: p.Slot, Mean: m1, Variance: variance,
		Spectrum: variance + 2*floats.Dot(weighted.Left(pi), ahead.RawVector().Data),
		Third:    m3 - 3*m1*m2 + 2*m1*m1*m1,
	}, nil
}
