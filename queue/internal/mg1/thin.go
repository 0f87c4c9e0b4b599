package mg1

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// Thinning says how far a solver is thinned. Lengths are in longest jumps.
type Thinning struct {
	landings int // the number that are kept
	shortest int // the length from which a segment is thinned
	margin   int // the length beneath the limit in which none is
}

var (
	// Rough moves the logarithm of a loss by up to 0.5%, and mostly by under 0.05%.
	Rough = Thinning{landings: 5, shortest: 4, margin: 2}
	// Fine moves it by about 0.01% at worst, a tenth of what a sharp [Lattice] does, and mostly by under 10⁻⁶.
	Fine = Thinning{landings: 8, shortest: 8, margin: 8}
)

// Thinned returns a solver for Finite, Overflow and Unlimited alone, which is quicker for a
// chain with long jumps. It shares its shorter segments with this one.
//
// What follows a jump into a long segment depends smoothly on how far beyond the boundary
// it lands. So that is interpolated between a few landings, and the other ways up need no
// columns; a doubling takes time as their square. The Lagrange polynomial keeps the first
// moments of the jump.
func (s *Solver) Thinned(by Thinning) *Solver {
	jumps := s.longestJump()
	if jumps < by.landings || s.throttled != nil {
		return s
	}
	thin := NewSolver(s.Chain)
	thin.margin = by.margin * jumps
	thin.longestWhole = largestPower(by.shortest*jumps - 1)
	all := s.landings()
	kept := chebyshevLandings(all, by.landings)
	thin.first = func(ctx context.Context) (Segment, error) { return s.power(ctx, 0) }
	thin.twice = func(ctx context.Context, l Segment, _ bool) (Segment, error) {
		switch k := math.Ilogb(l.Levels); {
		case k < thin.longestWhole:
			return s.power(ctx, k+1)
		case l.landings == nil:
			// The ways up out of both are those of the upper one.
			if twice, err := join(l, l.thinned(all, kept, len(s.Service.Start))); err != nil || !twice.steep(jumps) {
				return twice, err
			}
		}
		return join(l, l)
	}
	return thin
}

// steep reports whether the chance of rising through a segment falls by a factor of e or
// more with each longest jump beyond the first. No polynomial follows that.
func (l Segment) steep(jumps int) bool {
	return floats.Max(l.Up(l.FromBelow()).RowSums()) <= math.Exp(1-l.Levels/float64(jumps))
}

// landing is a way up, for the first state, and the work beyond the boundary that it stands for.
type landing struct {
	way  int
	work float64
}

func (c Chain) landings() (all []landing) {
	phases := len(c.Service.Start)
	for jump := range c.longestJump() {
		for phase, remaining := range c.Service.Remaining {
			all = append(all, landing{jump*c.states()*phases + phase, float64(jump) + remaining})
		}
	}
	return all
}

// chebyshevLandings returns those nearest to the extrema of a Chebyshev polynomial.
func chebyshevLandings(all []landing, n int) (kept []landing) {
	byWork := func(a, b landing) int { return cmp.Compare(a.work, b.work) }
	least, most := slices.MinFunc(all, byWork).work, slices.MaxFunc(all, byWork).work
	for k := range n {
		x := least + (most-least)*(1-math.Cos(math.Pi*float64(k)/float64(n-1)))/2
		nearer := func(a, b landing) int { return cmp.Compare(math.Abs(a.work-x), math.Abs(b.work-x)) }
		kept = append(kept, slices.MinFunc(all, nearer))
	}
	return slices.Compact(kept)
}

// thinned returns the segment with ways up to a few of the landings.
func (l Segment) thinned(all, kept []landing, phases int) Segment {
	states, fixed := l.down, l.down+counters
	thin := Segment{Levels: l.Levels, all: linalg.New(l.all.Rows, fixed+len(kept)*states), down: l.down, ups: l.ups}
	thin.all.Columns(0, fixed).Copy(l.all.Columns(0, fixed))
	var nodes lagrange
	for _, node := range kept {
		nodes = append(nodes, node.work)
		for i := range states {
			thin.landings = append(thin.landings, node.way+i*phases)
		}
	}
	weights := linalg.New(len(kept), len(all))
	for k := range nodes {
		for j, from := range all {
			weights.Set(k, j, nodes.at(k, from.work))
		}
	}
	byLanding, byNode := linalg.New(len(all), states), linalg.New(len(kept), states)
	for row := range l.all.Rows {
		ways := l.all.Row(row)[fixed:]
		for j, from := range all {
			for i, to := 0, byLanding.Row(j); i < len(to); i++ {
				to[i] = ways[from.way+i*phases]
			}
		}
		byNode.SetProduct(weights, byLanding)
		for k := range kept {
			copy(thin.all.Row(row)[fixed+k*states:], byNode.Row(k))
		}
	}
	return thin
}
