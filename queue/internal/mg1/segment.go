package mg1

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// What is counted during a stay in a segment.
const (
	Time     = iota // slots
	Accepted        // packets
	Stay            // slots until the accepted packets will have been served
	Lost            // packets
	LostWork        // levels
	counters
)

// Segment is a run of levels with its inside censored. Each row is a way in, with the
// probability of each way out and the expected counts until then.
//
// The queue falls one level at a time and restarts its service time, so a way down is
// just a state of the arrival process. A way up is a number of levels beyond the
// boundary, a state and a phase of the service time, in that order.
//
// An upper boundary is a segment that is never left upwards, nor entered from
// above. If it has all the levels of an unlimited queue, its ways down are G, G², ….
type Segment struct {
	Levels float64
	// Rows are the ways in from below, then those from above. Columns are the
	// ways down, the counters, then the ways up.
	all       linalg.Matrix
	down, ups int
	// through is how many ways in from below, the last ones, jump right over the segment.
	through int
	// landings, if not nil, lists the only ways up that have columns.
	landings []int
}

func newSegment(down, ups int) Segment {
	return Segment{Levels: 1, all: linalg.New(ups+down, down+counters+ups), down: down, ups: ups}
}

// newUpper returns an upper boundary of no levels.
func newUpper(down, ups int) Segment {
	return Segment{all: linalg.New(ups, down+counters), down: down, ups: ups}
}

// FromBelow returns the rows of the ways in from below.
func (l Segment) FromBelow() linalg.Matrix { return l.all.Block(0, 0, l.ups, l.all.Cols) }

// FromAbove returns the rows of the ways in from above.
func (l Segment) FromAbove() linalg.Matrix {
	return l.all.Block(l.ups, 0, l.all.Rows-l.ups, l.all.Cols)
}

// Down returns the columns of the ways down, of rows laid out as the segment's.
func (l Segment) Down(rows linalg.Matrix) linalg.Matrix { return rows.Columns(0, l.down) }

// Counts returns the columns of the counters.
func (l Segment) Counts(rows linalg.Matrix) linalg.Matrix {
	return rows.Columns(l.down, l.down+counters)
}

// Up returns the columns of the ways up.
func (l Segment) Up(rows linalg.Matrix) linalg.Matrix {
	return rows.Columns(l.down+counters, rows.Cols)
}

// exits returns the sum of each row's ways down and up.
func (l Segment) exits(rows linalg.Matrix) []float64 {
	sums := l.Down(rows).RowSums()
	floats.Add(sums, l.Up(rows).RowSums())
	return sums
}

// g returns the ways down from below. For all the levels of an unlimited queue that is G, or
// in a [cyclic] span, which holds rates, A₂G.
func (l Segment) g() linalg.Matrix { return l.Down(l.FromBelow()) }

// truncated returns the segment without its ways up, which must be negligible.
func (l Segment) truncated() Segment {
	l.all = l.FromBelow().Columns(0, l.down+counters).Clone()
	l.through = 0
	l.landings = nil
	return l
}

// join returns the segment made of one on top of another, by censoring the boundary
// between them. With U the lower's ways up from above and D the upper's ways down
// from below, one step down across it leads to (I − UD)⁻¹ such steps in all.
func join(lower, upper Segment) (Segment, error) {
	// One pass through the lower segment and, if that leads up, through the upper.
	l := Segment{
		Levels: lower.Levels + upper.Levels, all: lower.into(upper), down: lower.down, ups: lower.ups,
		through: max(0, lower.through+upper.through-upper.ups), landings: upper.landings,
	}
	raise(l.Counts(l.all), lower.Levels)
	l.Counts(l.all).Add(1, lower.Counts(lower.all))
	again := l.Down(l.all).Clone()
	l.Down(l.all).Copy(lower.Down(lower.all))

	// All the passes that follow a step down across the boundary.
	passes, pass := again.Block(l.ups, 0, l.down, l.down), l.FromAbove()
	if err := linalg.Sojourn(passes, l.exits(pass)); err != nil {
		return Segment{}, err
	}
	onwards := linalg.Product(passes, pass)
	landing := l.ups - l.through
	l.all.Block(0, 0, landing, l.all.Cols).AddProduct(again.Block(0, 0, landing, l.down), onwards)

	if top := upper.FromAbove(); top.Rows == 0 {
		l.all = l.FromBelow()
	} else {
		pass.Copy(top)
		l.Down(pass).Zero()
		raise(l.Counts(pass), lower.Levels)
		pass.AddProduct(upper.Down(top), onwards)
	}
	l.normalise()
	return l, nil
}

// into returns the product of a segment's ways up and the rows of the one above it.
func (l Segment) into(upper Segment) linalg.Matrix {
	entered := upper.FromBelow()
	if l.landings != nil {
		entered = linalg.New(len(l.landings), upper.all.Cols)
		for k, way := range l.landings {
			copy(entered.Row(k), upper.all.Row(way))
		}
	}
	product := linalg.New(l.all.Rows, entered.Cols)
	rows := func(a linalg.Matrix, from, to int) linalg.Matrix { return a.Block(from, 0, to-from, a.Cols) }
	landing, stopped := l.ups-l.through, entered.Rows-upper.through
	for _, span := range [][2]int{{0, landing}, {l.ups, l.all.Rows}} {
		to, up := rows(product, span[0], span[1]), l.Up(rows(l.all, span[0], span[1]))
		to.AddProduct(up.Columns(0, stopped), rows(entered, 0, stopped))
		if upper.through > 0 {
			upper.Up(to).Columns(0, upper.through).Add(1, up.Columns(stopped, up.Cols))
		}
	}
	rows(product, landing, l.ups).Copy(rows(entered, 0, l.through))
	return product
}

// raise adds the work in the levels beneath to the stay of each packet.
func raise(counts linalg.Matrix, levels float64) {
	for i := range counts.Rows {
		counts.AddAt(i, Stay, levels*counts.At(i, Accepted))
	}
}

// negligible is just above the subnormal numbers, which have few digits and are slow.
const negligible = 1e-305

// normalise makes the ways out sum to 1. Otherwise rounding would double at
// every doubling, and act as a drift in a queue near load 1.
func (l Segment) normalise() {
	for i := range l.all.Rows {
		if i >= l.ups-l.through && i < l.ups {
			continue // a jump right over has one way out
		}
		row := l.all.Row(i)
		down, up := row[:l.down], row[l.down+counters:]
		total := floats.Sum(down) + floats.Sum(up)
		if total == 0 {
			continue // a way in that overshoots the limit, and is never taken
		}
		linalg.ScaleFlushed(row, 1/total, negligible)
	}
}

// neverRises is a chance of rising through a segment that no longer changes a digit of G.
const neverRises = 1e-18

// doubling holds segments without a limit, each twice as long as the one before.
type doubling struct {
	first func(context.Context) (Segment, error)
	// twice joins a segment to itself. Results that are not to be kept may share their memory.
	twice func(ctx context.Context, l Segment, keep bool) (Segment, error)
	// endless reports whether the ways up through a segment are negligible.
	endless func(up linalg.Matrix) bool
	// kept is the number of segments that are stored in case a buffer needs them.
	kept int

	powers    []Segment
	unlimited *Segment // all the levels above a boundary; nil until asked for
}

const (
	maxDoublings = 128 // covers any burst whose length a float64 can count
	keptPowers   = 16  // unless the buffers are known
)

// power returns the segment that is 2ᵏ times as long as the first.
func (d *doubling) power(ctx context.Context, k int) (next Segment, err error) {
	for n := len(d.powers); n <= k; n++ {
		if err = ctx.Err(); err == nil && n == 0 {
			next, err = d.first(ctx)
		} else if err == nil {
			next, err = d.twice(ctx, d.powers[n-1], true)
		}
		if err != nil {
			return Segment{}, err
		}
		d.powers = append(d.powers, next)
	}
	return d.powers[k], nil
}

// converge finds G. It sets unlimited by doubling a segment until the queue never rises through it.
func (d *doubling) converge(ctx context.Context) (err error) {
	var l Segment
	for k := 0; d.unlimited == nil && err == nil; k++ {
		switch {
		case k > maxDoublings:
			return ErrUnstable
		case ctx.Err() != nil:
			return ctx.Err()
		case k < max(d.kept, len(d.powers)):
			l, err = d.power(ctx, k)
		default:
			l, err = d.twice(ctx, l, false)
		}
		if err == nil && d.endless(l.Up(l.FromBelow())) {
			d.unlimited = new(l.truncated())
		}
	}
	return err
}
