package slotted

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/queue/internal/slotted/banded"
)

// walk is the level just before each batch. Its phase is state·phases + the
// server's phase. With Dₙ a rise by n levels and Sₘ a gap with m departures, its blocks are
//
//	Aₖ = Σₙ Dₙ ⊗ Sₙ₋ₖ          a move by k levels
//	Bᵢ = Σₙ Dₙ ⊗ Σₘ≥ᵢ₊ₙ Sₘ·1β   from level i to level 0, where a service starts afresh in β
//
// [banded.Walk] says which of them are Neuts's A₀, A₁ and A₂.
type walk struct {
	rises []linalg.Matrix // Dₙ
	server
}

func (w walk) states() int { return w.rises[0].Rows }
func (w walk) width() int  { return w.states() * w.phases() }

func (w walk) drainOf(state int) drain { return w.drains[state%len(w.drains)] }

// addDepartures adds Dₙ ⊗ Sₘ to Aₙ₋ₘ, for each m below limit. Aₙ starts at the given column.
func (w walk) addDepartures(a linalg.Matrix, column int, rise linalg.Matrix, limit int) {
	phases, width := w.phases(), w.width()
	for i := range rise.Rows {
		for j, p := range rise.Row(i) {
			done := w.drainOf(j).done
			for d := 0; p > 0 && d < min(limit, len(done)); d++ {
				for _, m := range done[d] {
					a.AddAt(i*phases+m.from, column-d*width+j*phases+m.to, p*m.probability)
				}
			}
		}
	}
}

// addEmptying adds to B a rise to the given level, followed by a fall to level 0.
func (w walk) addEmptying(b, rise linalg.Matrix, level int) {
	phases := w.phases()
	for j := range rise.Cols {
		atLeast := w.drainOf(j).atLeast
		for i := range rise.Rows {
			for r, p := range atLeast[min(level, len(atLeast)-1)] {
				if p *= rise.At(i, j); p > 0 {
					floats.AddScaled(b.Row(i*phases + r)[j*phases:][:phases], p, w.fresh)
				}
			}
		}
	}
}

// free returns the moves far from both ends.
func (w walk) free() banded.Walk {
	down, up, width := w.reach(), len(w.rises)-1, w.width()
	free := banded.Walk{Down: down, Up: up, A: linalg.New(width, (down+up+1)*width)}
	drop := linalg.New(width, width)
	for n, rise := range w.rises {
		w.addDepartures(free.A, (down+n)*width, rise, down)
		w.addEmptying(drop, rise, down)
	}
	free.Drop = drop.RowSums()
	return free
}

// chain returns the walk on the levels up to top. risesAt gives the rises from a
// level where they differ from those of the free walk, and otherwise nil.
func (w walk) chain(top int, risesAt func(level int) []linalg.Matrix) banded.Chain {
	free, width := w.free(), w.width()
	return banded.Chain{Levels: top + 1, Phases: width, Down: free.Down, Up: free.Up, Row: func(row banded.Row) {
		rises := risesAt(row.Level)
		for n, rise := range rises {
			w.addDepartures(row.Blocks, (free.Down+n)*width, rise, row.Level+n)
		}
		if rises == nil {
			rises = w.rises
			from := max(0, free.Down-row.Level+1) * width
			row.Blocks.Columns(from, row.Blocks.Cols).Copy(free.A.Columns(from, row.Blocks.Cols))
		}
		for n, rise := range rises {
			// A fall past the reach is negligible, or the reach is the whole buffer.
			if level := row.Level + n; level <= free.Down {
				w.addEmptying(row.To(0), rise, level)
			}
		}
	}}
}

// levelLaw describes the level of a walk without a top.
type levelLaw struct {
	tails linalg.Matrix // the probability of each level or a higher one, by phase
	mean  []float64     // by phase
}

// exceeds returns P(level > k, phase i) at [i][k].
func (h levelLaw) exceeds() [][]float64 {
	return h.tails.Block(1, 0, h.tails.Rows-1, h.tails.Cols).Transposed().ToRows()
}

// levelLaw follows the tails up to the last level.
func (w walk) levelLaw(ctx context.Context, stationary []float64, last int) (levelLaw, error) {
	ladder, err := w.free().Ladder(ctx, exactWork)
	if err != nil {
		return levelLaw{}, err
	}
	// Level 0 is whatever makes the states of all levels add up to their own law.
	m, phases := w.states(), w.phases()
	fromEmpty, byState := linalg.New(m, w.width()), mat.NewDense(m, m, nil)
	for i := range m {
		copy(fromEmpty.Row(i), ladder.Total.Block(i*phases, 0, phases, w.width()).Left(w.fresh))
		byState.SetCol(i, w.byState(fromEmpty.Row(i)).RowSums())
	}
	var empty mat.VecDense
	if empty.SolveVec(byState, mat.NewVecDense(m, stationary)) != nil {
		return levelLaw{}, banded.ErrSlow
	}
	all := fromEmpty.Left(empty.RawVector().Data)
	for i, p := range all {
		all[i] = max(0, p)
	}
	return levelLaw{ladder.Tails(all, last), ladder.Mean(all)}, nil
}

// byState returns the probabilities of a level with a row for each state, and a column for each phase of the server.
func (w walk) byState(p []float64) linalg.Matrix { return linalg.Wrap(w.states(), w.phases(), p) }

// Unlimited describes a queue without a limit.
type Unlimited struct {
	Overflow  []float64 // for each buffer
	MeanDelay float64
}

// The reasons why a queue without a limit has no figures.
var (
	ErrUnstable = errors.New("the load is 1 or more, so an unlimited queue grows without bound")
	ErrSlow     = banded.ErrSlow
)

// ladderRounds is about the number of rounds in which [banded.Walk.Ladder] converges.
const ladderRounds = 40

func largest(buffers []float64) float64 { return floats.Max(append([]float64{0}, buffers...)) }

// meanDelay returns that of a packet, given E[work; state] just before a batch.
func (q Queue) meanDelay(work, stationary []float64, batch float64) float64 {
	var delay float64
	for i, exceeds := range q.Exceeds().ToRows() {
		for ahead, packets := range exceeds {
			delay += packets * (work[i] + stationary[i]*float64(ahead+1))
		}
	}
	return delay / batch
}

// stable returns the law of the state and the mean batch of a queue that is stable.
func (q Queue) stable() (stationary []float64, batch float64, err error) {
	if stationary, err = q.Stationary(); err != nil {
		return nil, 0, err
	}
	batch, gap := q.means(stationary)
	if batch >= gap*(1-1e-9) {
		return nil, 0, ErrUnstable
	}
	return stationary, batch, nil
}

func ladderWork(c banded.Chain) float64 {
	return ladderRounds * banded.Walk{Down: c.Down, Up: c.Up, A: linalg.Matrix{Rows: c.Phases}}.Cost()
}

func checkLadder(c banded.Chain, last int) error {
	phases := float64(c.Phases)
	return CheckSize(last+1, c.Phases, ladderWork(c)+float64(last)*float64(c.Up)*phases*phases,
		8*phases*(phases*float64(3*c.Down+64*c.Up)+2*float64(last)))
}

// unlimited returns the tails of a walk up to the last level. A gap with more
// than limit departures is taken to empty the queue, so the limit is raised until
// the queue is hardly ever that long when such a gap comes.
func unlimited(ctx context.Context, stationary []float64, last int, build func(limit int) (walk, error),
) (walk, levelLaw, error) {
	const firstLimit, negligibleCut = 512, 1e-7 // both empirical
	for limit := firstLimit; ; limit *= 8 {
		w, err := build(limit)
		if err != nil {
			return w, levelLaw{}, err
		}
		h, err := w.levelLaw(ctx, stationary, max(last, limit))
		if err != nil {
			return w, h, err
		}
		var cut float64
		for j, p := range stationary {
			atLeast := w.drainOf(j).atLeast
			cut += p * floats.Max(atLeast[len(atLeast)-1])
		}
		if cut*floats.Sum(h.tails.Row(limit))*float64(limit) < negligibleCut {
			return w, h, nil
		}
	}
}
