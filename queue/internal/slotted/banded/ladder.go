package banded

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/progress"
)

// Walk is a chain that moves alike at every level, drifts down and is stopped
// at level 0. Aₖ is its move by k levels. With Down = 1 it is of M/G/1 type, and A₋₁, A₀
// and A₁ are the A₀, A₁ and A₂ of Neuts ("Structured stochastic matrices of M/G/1 type and
// their applications", 1989). With Up = 1 it is of GI/M/1 type, and R₁ is his R.
type Walk struct {
	Down, Up int
	// A has Aₖ for k from −Down to Up, side by side.
	A linalg.Matrix
	// Drop is the probability, by phase, of a fall to level 0 from any height.
	Drop []float64
}

// ErrSlow says that a walk drifts too little for its ladder to be found.
var ErrSlow = errors.New("the unlimited queue is too close to overload to be solved")

// Ladder holds R₁ to R_Up, side by side, for which the stationary probabilities
// of the levels above 0 follow
//
//	πₙ = Σₖ πₙ₋ₖ Rₖ.
type Ladder struct {
	r     linalg.Matrix
	Total linalg.Matrix // (I − ΣRₖ)⁻¹, which takes π₀ to the sum over all levels
}

// Cost returns the multiplications in one round of [Walk.Ladder].
func (w Walk) Cost() float64 {
	phases := float64(w.A.Rows)
	return 2 * float64(w.Down+1) * float64(w.Up+1) * phases * phases * (phases + 4)
}

// The iteration gets from fewestRounds to mostRounds, and ends with at most mostEscape of the
// probability unaccounted for. All three are empirical.
const fewestRounds, mostRounds, mostEscape = 1000, 20_000, 1e-7

// Ladder finds the Wiener–Hopf factors of the walk by fixed-point iteration, within
// about the given number of multiplications.
//
// Plain rounds rise to the answer, slowly if the traffic has a long memory.
// Extrapolated ones are faster, and are given up when they overshoot.
func (w Walk) Ladder(ctx context.Context, work float64) (Ladder, error) {
	phases := w.A.Rows
	safe := linalg.New(phases, w.Up*phases)
	rounds := int(min(max(work/w.Cost(), fewestRounds), mostRounds))
	x, mixer := safe, new(anderson)
	plain, setbacks := 3, 0 // the rounds left without extrapolation, and its failures
	for round := range rounds {
		if err := ctx.Err(); err != nil {
			return Ladder{}, err
		}
		progress.Report(ctx, "solving the unlimited queue", int64(round), 0)
		ladder, escape, err := w.round(x)
		switch next := ladder.r; {
		case err != nil:
			setbacks++
			x, mixer = safe, new(anderson)
			plain = 4 * setbacks
		case settled(x, next, 1e-100) && escape < mostEscape:
			return ladder, nil
		case plain > 0 || settled(x, next, 1e-20):
			// Extrapolation would only stir up the smallest elements.
			x, safe = next, next
			plain = max(0, plain-1)
		default:
			x, safe = mixer.next(x, next), next
		}
	}
	return Ladder{}, ErrSlow
}

// settled tests the relative change of each element above least, so that small ones converge too.
func settled(x, next linalg.Matrix, least float64) bool {
	for i := range x.Rows {
		for j, v := range next.Row(i) {
			if math.Abs(v-x.At(i, j)) > 1e-12*v+least {
				return false
			}
		}
	}
	return true
}

// round improves R. With Φₖ the moves by k levels of the walk that is watched
// only at or below the higher of its two ends,
//
//	Φ₋ᵢ = A₋ᵢ + Σ Rₖ Φ₋ᵢ₋ₖ,  Gᵢ = (I − Φ₀)⁻¹ Φ₋ᵢ,
//	Φᵢ = Aᵢ + Σ Φᵢ₊ₖ Gₖ,     Rᵢ = Φᵢ (I − Φ₀)⁻¹.
//
// It also returns the probability that is not yet accounted for.
func (w Walk) round(r linalg.Matrix) (l Ladder, escape float64, err error) {
	b := w.A.Rows
	a := func(k int) linalg.Matrix { return w.A.Columns((w.Down+k)*b, (w.Down+k+1)*b) }
	phi := linalg.New((w.Down+1)*b, b) // Φ₀, Φ₋₁, … below each other
	for i := w.Down; i >= 0; i-- {
		fall, reach := phi.Block(i*b, 0, b, b), min(w.Up, w.Down-i)*b
		fall.Copy(a(-i))
		fall.AddProduct(r.Columns(0, reach), phi.Block((i+1)*b, 0, reach, b))
	}
	visits, leave := phi.Block(0, 0, b, b), make([]float64, b)
	l, err = newLadder(r)
	if err != nil {
		return l, 0, err
	}
	down := l.Total.Right(w.Drop) // a fall to level 0, from here or from above
	for k, sum := range phi.RowSums()[b:] {
		down[k%b] += sum
	}
	for i, stay := range visits.RowSums() {
		leave[i] = down[i] + max(0, 1-stay-down[i]-1e-14) // less is rounding
		escape = max(escape, math.Abs(1-stay-down[i]))
	}
	if err := linalg.Sojourn(visits, leave); err != nil {
		return l, 0, err
	}
	// Φᵢ₊ₖGₖ = Rᵢ₊ₖΦ₋ₖ, so G itself is not needed.
	next, rise := linalg.New(b, w.Up*b), linalg.New(b, b)
	for i := w.Up; i >= 1; i-- {
		reach := min(w.Down, w.Up-i) * b
		rise.Copy(a(i))
		rise.AddProduct(next.Columns(i*b, i*b+reach), phi.Block(b, 0, reach, b))
		next.Columns((i-1)*b, i*b).AddProduct(rise, visits)
	}
	l, err = newLadder(next)
	return l, escape, err
}

func newLadder(r linalg.Matrix) (Ladder, error) {
	b := r.Rows
	a := linalg.New(b, b)
	for k := 0; k < r.Cols; k += b {
		a.Add(1, r.Columns(k, k+b))
	}
	// (I + A)(I + A²)(I + A⁴)… has no negative terms.
	total := linalg.Identity(b)
	for range 50 {
		total.Add(1, linalg.Product(total, a))
		size := a.MaxAbs()
		if size < 1e-30 {
			return Ladder{r, total}, nil
		}
		if !(size < 1e100) {
			break
		}
		a = linalg.Product(a, a)
	}
	return Ladder{}, ErrSlow
}

// Mean returns the mean level by phase, from the probability of all levels:
//
//	Σ nπₙ = T₀ (Σ kRₖ) (I − ΣRₖ)⁻¹.
func (l Ladder) Mean(all []float64) []float64 {
	b := l.r.Rows
	risen, weighted := l.r.Left(all), make([]float64, b)
	for k := 0; k*b < len(risen); k++ {
		floats.AddScaled(weighted, float64(k+1), risen[k*b:][:b])
	}
	return l.Total.Left(weighted)
}

// Tails returns, for n up to last, the probability of level n or more by phase,
// from that of all levels. It follows Tₙ = Σₖ T_max(n−k, 0) Rₖ.
func (l Ladder) Tails(all []float64, last int) linalg.Matrix {
	b := l.r.Rows
	up := l.r.Cols / b
	// The rows of tails, side by side, meet R_Up to R₁, below each other.
	stacked, tails := linalg.New(up*b, b), make([]float64, (up+last+1)*b)
	for k := range up {
		stacked.Block(k*b, 0, b, b).Copy(l.r.Columns((up-1-k)*b, (up-k)*b))
	}
	copy(tails, slices.Repeat(all, up+1))
	result := linalg.Wrap(last+1, b, tails[up*b:])
	for n := 1; n <= last && floats.Sum(result.Row(n-1)) > 1e-300; n++ {
		result.Block(n, 0, 1, b).AddProduct(linalg.Wrap(1, up*b, tails[n*b:]), stacked)
	}
	return result
}

// andersonDepth is the number of rounds that an extrapolation draws on.
const andersonDepth = 12

// anderson extrapolates a fixed-point iteration from its last rounds (Walker
// and Ni, "Anderson acceleration for fixed-point iterations", 2011).
type anderson struct {
	values, residuals [][]float64
}

// next returns the point to try after x has led to fx.
func (a *anderson) next(x, fx linalg.Matrix) linalg.Matrix {
	value, residual := slices.Concat(fx.ToRows()...), slices.Concat(x.ToRows()...)
	floats.SubTo(residual, value, residual)
	// Relative residuals let small elements count as much as large ones.
	scale := make([]float64, len(value))
	for i, v := range value {
		scale[i] = 1 / (v + 1e-12)
	}
	mixed, left := slices.Clone(value), floats.MulTo(make([]float64, len(value)), residual, scale)

	// Gram–Schmidt on the changes of the residual, the newest first.
	var basis, moves [][]float64
	for k, old := range slices.Backward(a.residuals) {
		change := floats.SubTo(make([]float64, len(old)), residual, old)
		move := floats.SubTo(make([]float64, len(old)), value, a.values[k])
		floats.Mul(change, scale)
		before := floats.Norm(change, 2)
		for i, q := range basis {
			along := floats.Dot(q, change)
			floats.AddScaled(change, -along, q)
			floats.AddScaled(move, -along, moves[i])
		}
		if norm := floats.Norm(change, 2); norm > 1e-7*before && norm > 1e-14 {
			floats.Scale(1/norm, change)
			floats.Scale(1/norm, move)
			basis, moves = append(basis, change), append(moves, move)
			floats.AddScaled(mixed, -floats.Dot(change, left), move)
		}
	}
	keep := max(0, len(a.values)+1-andersonDepth)
	a.values, a.residuals = append(a.values[keep:], value), append(a.residuals[keep:], residual)

	for i, v := range mixed {
		mixed[i] = max(v, value[i]/2)
	}
	return linalg.Wrap(x.Rows, x.Cols, mixed)
}
