package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// MAP is a Markovian arrival process. D1 holds the rates of transitions that
// bring an arrival and D0 those of the others; D0 + D1 is a generator.
//
// Its methods expect matrices that pass [Model.Check].
type MAP struct {
	D0 [][]float64 `json:"d0"`
	D1 [][]float64 `json:"d1"`
}

// Kind returns "map".
func (MAP) Kind() string { return "map" }

// MeanRate returns π·D1·1.
func (p MAP) MeanRate() float64 { return floats.Dot(p.Stationary(), p.stateRates()) }

// Stationary returns π, the share of time in each state.
func (p MAP) Stationary() []float64 { return stationary(p.generator()) }

func (p MAP) states() float64 { return float64(len(p.D0)) }
func (p MAP) matrices() MAP   { return p }

func (p MAP) generator() linalg.Matrix {
	return linalg.Sum(linalg.FromRows(p.D0), linalg.FromRows(p.D1))
}

func (p MAP) stateRates() []float64 { return linalg.FromRows(p.D1).RowSums() }

// arrivalsByState returns the long-run rate of the arrivals that come in each state.
func (p MAP) arrivalsByState() []float64 {
	pi := p.Stationary()
	return floats.MulTo(pi, pi, p.stateRates())
}

func (p MAP) check() error {
	n := len(p.D0)
	if err := cmp.Or(checkRates("d0", p.D0, n, true), checkRates("d1", p.D1, n, false)); err != nil {
		return err
	}
	for i := range n {
		if err := checkDiagonal("d0", p.D0[i], i, floats.Sum(p.D1[i])); err != nil {
			return fmt.Errorf("%w, so that the row of d0 + d1 sums to 0", err)
		}
	}
	return checkErgodic("d0 + d1", p)
}

// stationary is for generators that have been checked.
func stationary(q linalg.Matrix) []float64 {
	pi, err := linalg.Stationary(q)
	if err != nil {
		return slices.Repeat([]float64{math.NaN()}, q.Rows)
	}
	return pi
}

// checkRates checks the shape and the signs of a square matrix of rates.
func checkRates(name string, rows [][]float64, n int, freeDiagonal bool) error {
	switch {
	case len(rows) == 0:
		return fmt.Errorf("%s is missing; give a square matrix as a list of rows", name)
	case len(rows) != n:
		return fmt.Errorf("%s has %d rows; it needs %d, one for each state", name, len(rows), n)
	}
	for i, row := range rows {
		if len(row) != n {
			return fmt.Errorf("%s has %d numbers in row %d; it needs %d, one for each state", name, len(row), i+1, n)
		}
		for j, x := range row {
			if inRange := x >= 0 && x <= largestParameter; inRange || freeDiagonal && i == j {
				continue
			}
			return nonNegative(fmt.Sprintf("%s in row %d, column %d", name, i+1, j+1), x)
		}
	}
	return nil
}

// rowSumTolerance admits rates rounded to six digits. Solvers take each
// diagonal element from the rest of its row.
const rowSumTolerance = 1e-5

func checkDiagonal(name string, row []float64, i int, arrivalRate float64) error {
	want := -(floats.Sum(row[:i]) + floats.Sum(row[i+1:]) + arrivalRate)
	if !(math.Abs(row[i]-want) <= -want*rowSumTolerance) {
		return fmt.Errorf("%s has %g on the diagonal of row %d; it must be %.10g", name, row[i], i+1, want)
	}
	return nil
}

// checkErgodic demands one long-run behaviour, with arrivals in it.
func checkErgodic(name string, p MAP) error {
	q := p.generator()
	pi := stationary(q)
	if math.IsNaN(pi[0]) {
		return fmt.Errorf("%s has no stationary distribution; check its rates", name)
	}
	recurrent := floats.MaxIdx(pi)
	reaches := make([]bool, q.Rows)
	reaches[recurrent] = true
	for todo := []int{recurrent}; len(todo) > 0; todo = todo[1:] {
		for i := range reaches {
			if !reaches[i] && q.At(i, todo[0]) > 0 {
				reaches[i] = true
				todo = append(todo, i)
			}
		}
	}
	if i := slices.Index(reaches, false); i >= 0 {
		return fmt.Errorf("%s never leads from state %d to state %d, so the long run depends on the start; connect the states", name, i+1, recurrent+1)
	}
	if !(floats.Dot(pi, p.stateRates()) >= smallestParameter) {
		return errors.New(name + " ends in states that have no arrivals; give one of them a rate above 0")
	}
	return nil
}

// newMAP completes the diagonal of d0 from the rest of each row.
func newMAP(d0, d1 linalg.Matrix) MAP {
	for i, arrivals := range d1.RowSums() {
		d0.Set(i, i, 0)
		d0.Set(i, i, -floats.Sum(d0.Row(i))-arrivals)
	}
	return MAP{d0.ToRows(), d1.ToRows()}
}
