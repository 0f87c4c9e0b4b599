package mg1

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// FirstOverflow returns the mean slots until a packet does not fit within that
// many levels, from an empty queue whose arrivals start in each state with the
// given probability. Beyond the range of float64 it is infinite.
func (s *Solver) FirstOverflow(ctx context.Context, start []float64, levels int) (float64, error) {
	l, err := s.firstPassage(ctx, linalg.Wrap(1, len(start), start), levels)
	if errors.Is(err, linalg.ErrSingular) {
		return math.Inf(1), nil
	} else if err != nil {
		return 0, err
	}
	if mean := l.Counts(l.all).At(0, Time); mean > 0 && mean < 1e300 {
		return mean, nil
	}
	return math.Inf(1), nil
}

// startEmpty returns level 0 with a way in from below for each row of starts.
func (s *Solver) startEmpty(starts linalg.Matrix, limit Limit) (Segment, error) {
	regime, _, _ := s.at(0)
	empty, err := regime.Empty(limit)
	if err != nil {
		return Segment{}, err
	}
	l := Segment{all: linalg.New(starts.Rows+empty.down, empty.all.Cols), down: empty.down, ups: starts.Rows}
	l.FromBelow().SetProduct(starts, empty.all)
	l.FromAbove().Copy(empty.all)
	return l, nil
}

// firstPassage returns level 0 and that many levels as one segment. To leave it upwards
// is to overflow.
func (s *Solver) firstPassage(ctx context.Context, starts linalg.Matrix, levels int) (Segment, error) {
	l, err := s.startEmpty(starts, noLimit)
	for err == nil && int(l.Levels) < levels {
		regime, _, highest := s.at(int(l.Levels) + 1)
		id := segmentID{regime, largestPower(min(levels, highest) - int(l.Levels)), noLimit}
		var next Segment
		if next, err = id.segment(ctx); err == nil {
			l, err = join(l, next)
		}
	}
	return l, err
}

// Discounted is a queue that starts empty, and in which what happens at time t
// counts exp(−zt) times.
//
// It is an ordinary chain with one more state, the end of time, that every state
// leads to at the rate z. For a complex z = a + ib each state is split in two,
// which turn into each other as exp(−ibt) does: by the matrix [−a b; −b −a].
type Discounted struct {
	solver *Solver
	starts linalg.Matrix
}

// Discount returns the queue discounted at a rate whose real part is above 0.
func (s *Solver) Discount(start []float64, z complex128) Discounted {
	a, b := real(z), imag(z)
	rotation := linalg.FromRows([][]float64{{-a, b}, {-b, -a}})
	if b == 0 {
		rotation = rotation.Block(0, 0, 1, 1)
	}
	d := Discounted{NewSolver(Chain{s.discount(rotation), s.Service}), linalg.New(rotation.Rows, len(start)*rotation.Rows+1)}
	if s.throttled != nil {
		d.solver.Throttle(s.threshold, s.throttled.discount(rotation))
	}
	d.starts.Columns(0, d.starts.Cols-1).AddKronecker(linalg.Wrap(1, len(start), start), linalg.Identity(rotation.Rows))
	return d
}

func (a Arrivals) discount(rotation linalg.Matrix) Arrivals {
	parts, leaks := rotation.Rows, rotation.RowSums()
	n := parts * a.states()
	d := Arrivals{D0: linalg.New(n+1, n+1), D1: linalg.New(n+1, n+1), Jumps: linalg.New(n+1, a.Jumps.Cols), ends: true}
	d.D0.Block(0, 0, n, n).Copy(linalg.KroneckerSum(a.D0, rotation))
	d.D1.Block(0, 0, n, n).AddKronecker(a.D1, linalg.Identity(parts))
	for i := range n {
		d.D0.Set(i, n, -leaks[i%parts])
		copy(d.Jumps.Row(i), a.Jumps.Row(i/parts))
	}
	return d
}

// FirstOverflow returns E[exp(−zT)] for the time T of the first overflow.
func (d Discounted) FirstOverflow(ctx context.Context, levels int) (complex128, error) {
	l, err := d.solver.firstPassage(ctx, d.starts, levels)
	if err != nil {
		return 0, err
	}
	return joinParts(l.Up(l.FromBelow()).RowSums()), nil
}

// Lost returns the mean of Σ exp(−zt) over the times at which packets are dropped.
func (d Discounted) Lost(ctx context.Context, levels int) (complex128, error) {
	if err := d.solver.growFinite(ctx, levels); err != nil {
		return 0, err
	}
	l, err := d.solver.startEmpty(d.starts, Limit{levels, true})
	if err == nil {
		l, err = join(l, d.solver.finite.upper)
	}
	if err != nil {
		return 0, err
	}
	return joinParts(l.Counts(l.all).Columns(Lost, Lost+1).RowSums()), nil
}

// joinParts takes a count from each part of the split states. The first has
// weighed it by cos bt + sin bt, and the second by cos bt − sin bt.
func joinParts(x []float64) complex128 {
	return complex(floats.Sum(x)/float64(len(x)), (x[len(x)-1]-x[0])/2)
}
