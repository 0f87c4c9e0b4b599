package mg1

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// Delays is the distribution of the time from arrival to departure of accepted
// packets.
//
// The flows into a segment give the flows between its halves, so any level is
// reached in log K steps, and only the levels near a quantile are looked into.
type Delays struct {
	law      law
	longest  float64   // jump
	idle     []float64 // the packets that find the queue empty, by jump
	runs     []*run
	accepted float64

	crossings map[segmentID]crossing      // between two such segments
	stays     map[segmentID]linalg.Matrix // the time in each state of a single level
}

// run is some levels, and the flows into them in a busy cycle.
type run struct {
	segmentID
	endless  bool    // it goes on for ever, and its segment is only its start
	base     float64 // the levels beneath
	up, down []float64

	accepted, work float64 // the packets that arrive here, and their mean delay

	halves []*run
	byJump []func(services int, x float64) float64 // of a single level
}

// Delays returns the distribution in a buffer of that many levels, or in the
// unlimited queue if that is negative. It is nil if no work fits.
func (s *Solver) Delays(ctx context.Context, levels int) (d *Delays, err error) {
	st := s.fullBuffer()
	st.traced = true
	switch {
	case levels < 0:
		st, err = s.above(ctx, 0, true)
	case s.admitsWork(levels):
		err = s.grow(ctx, &st, levels)
	default:
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	d = &Delays{
		law: s.Service.law, longest: float64(s.longestJump()), crossings: map[segmentID]crossing{},
		stays: map[segmentID]linalg.Matrix{},
	}
	up, err := d.addEmpty(s, st)
	if err != nil {
		return nil, err
	}
	base := st.skipped()
	for _, step := range slices.Backward(st.steps) {
		l, err := step.segment(ctx)
		if err != nil {
			return nil, err
		}
		c, err := newCrossing(l, step.under)
		if err != nil {
			return nil, err
		}
		onwards, down := c.flows(up, nil)
		d.add(run{segmentID: step.segmentID, base: base, up: up, down: down}.counted(l))
		up = onwards
		base += l.Levels
	}
	if st.open {
		top, _, _ := s.at(math.MaxInt)
		d.add(run{segmentID: segmentID{regime: top, limit: noLimit}, endless: true, base: base, up: up}.counted(*top.unlimited))
	}
	return d, nil
}

// addEmpty counts the packets that find the queue empty, and returns the flows up from there.
func (d *Delays) addEmpty(s *Solver, st censored) ([]float64, error) {
	regime, _, _ := s.at(0)
	limit := st.limit(st.levels)
	empty, start, _, err := s.busyCycle(st)
	if err != nil {
		return nil, err
	}
	stay, out := regime.idleBlocks(limit)
	if err := linalg.Sojourn(stay, empty.exits(out)); err != nil {
		return nil, err
	}
	d.idle = regime.accepted(limit, stay.Left(start)).RowSums()
	d.accepted = floats.Sum(d.idle)
	return empty.Up(empty.all).Left(start), nil
}

func (d *Delays) add(r *run) {
	d.runs = append(d.runs, r)
	d.accepted += r.accepted
}

// accepted returns the packets that fit, by jump and by phase of the service time, for
// the given time in each state and phase.
func (c Chain) accepted(limit Limit, time []float64) linalg.Matrix {
	phases := len(time) / c.states()
	packets := linalg.New(min(limit.Room, c.longestJump())+1, phases)
	for i, rate := range c.D1.RowSums() {
		for jump := range packets.Rows {
			floats.AddScaled(packets.Row(jump), rate*c.Jumps.At(i, jump)*(1-c.refused(limit, i, jump, rate)), time[i*phases:][:phases])
		}
	}
	return packets
}

// counted returns the run with what is counted in its segment.
func (r run) counted(l Segment) *run {
	counts := l.Counts(l.FromBelow()).Left(r.up)
	if r.down != nil {
		floats.Add(counts, l.Counts(l.FromAbove()).Left(r.down))
	}
	if r.accepted = counts[Accepted]; r.accepted > 0 {
		r.work = r.base + counts[Stay]/r.accepted
	}
	return &r
}

// crossing is the boundary between two segments.
type crossing struct {
	lower, upper Segment
	passes       linalg.Matrix // the steps down across it that follow from one
}

func newCrossing(lower, upper Segment) (crossing, error) {
	back := lower.Up(lower.FromAbove())
	exit := lower.Down(lower.FromAbove()).RowSums()
	floats.Add(exit, back.Right(upper.Up(upper.FromBelow()).RowSums()))
	c := crossing{lower, upper, linalg.Product(back, upper.g())}
	return c, linalg.Sojourn(c.passes, exit)
}

// flows returns the flows across the boundary, given those into the two segments
// from outside. An upper boundary has none from above.
func (c crossing) flows(fromBelow, fromAbove []float64) (up, down []float64) {
	up = c.lower.Up(c.lower.FromBelow()).Left(fromBelow)
	down = c.upper.g().Left(up)
	if fromAbove != nil {
		floats.Add(down, c.upper.Down(c.upper.FromAbove()).Left(fromAbove))
	}
	down = c.passes.Left(down)
	floats.Add(up, c.lower.Up(c.lower.FromAbove()).Left(down))
	return up, down
}

// Quantile returns the least delay, in slots, that this share of the packets do not exceed.
func (d *Delays) Quantile(ctx context.Context, share float64) (float64, error) {
	low, high := 0.0, math.Inf(1)
	for x := 1.0; high-low > 1e-9*x && x > 1e-9; x = min(2*x, (low+high)/2) {
		tail, err := d.Beyond(ctx, x)
		if err != nil {
			return 0, err
		}
		if tail > 1-share {
			low = x
		} else {
			high = x
		}
	}
	return high, nil
}

// Beyond returns the share of the packets whose delay exceeds x slots.
func (d *Delays) Beyond(ctx context.Context, x float64) (float64, error) {
	total, err := d.beyond(ctx, d.runs, x)
	for jump, packets := range d.idle {
		total += packets * d.law.survival(float64(jump), x)
	}
	return total / d.accepted, err
}

func (d *Delays) beyond(ctx context.Context, runs []*run, x float64) (total float64, err error) {
	for _, r := range runs {
		packets, err := d.beyondIn(ctx, r, x)
		if err != nil {
			return 0, err
		}
		total += packets
	}
	return total, nil
}

func (d *Delays) beyondIn(ctx context.Context, r *run, x float64) (float64, error) {
	levels := math.Ldexp(1, r.power)
	least, most := d.law.survival(r.base, x), 1.0
	if !r.endless {
		most = d.law.survival(r.base+levels+d.longest, x)
	}
	// The sum of many services blurs levels that span an eighth of its deviation into one.
	spread := math.Sqrt(d.law.variance() * r.base)
	blurred := r.base >= exactSums-1 && spread > 0 && levels <= max(1, spread/8)
	switch {
	case r.accepted*(most-least) <= 1e-16*d.accepted || most-least < 1e-9*most: // the levels differ by rounding
		return r.accepted * least, nil
	case blurred && !r.endless:
		return r.accepted * d.law.survival(max(r.work, exactSums+1e-9), x), nil
	case r.endless || r.power > 0:
		if err := d.split(ctx, r); err != nil {
			return 0, err
		}
		return d.beyond(ctx, r.halves, x)
	}
	if err := d.open(r); err != nil {
		return 0, err
	}
	var total float64
	for jump, survival := range r.byJump {
		total += survival(int(r.base)+jump, x)
	}
	return total, nil
}

// split finds the halves of a run. Those of an endless one are its first segment and the rest.
func (d *Delays) split(ctx context.Context, r *run) error {
	if r.halves != nil {
		return nil
	}
	lower, upper := *r, *r
	lower.endless = false
	if r.endless {
		upper.power++
	} else {
		lower.power, upper.power = r.power-1, r.power-1
	}
	l, err := lower.segment(ctx)
	if err != nil {
		return err
	}
	c, known := d.crossings[lower.segmentID]
	if r.endless {
		c, err = newCrossing(l, *r.regime.unlimited)
	} else if !known {
		c, err = newCrossing(l, l)
		d.crossings[lower.segmentID] = c
	}
	if err != nil {
		return err
	}
	upper.base += l.Levels
	upper.up, lower.down = c.flows(r.up, r.down)
	r.halves = []*run{lower.counted(c.lower), upper.counted(c.upper)}
	return nil
}

// open finds the service that the packets of a single level have ahead of them.
func (d *Delays) open(r *run) error {
	if r.byJump != nil {
		return nil
	}
	c := r.regime.Chain
	stay, known := d.stays[r.segmentID]
	if !known {
		var out linalg.Matrix
		stay, out = c.busyBlocks(r.limit)
		if err := linalg.Sojourn(stay, Segment{down: c.states()}.exits(out)); err != nil {
			return err
		}
		d.stays[r.segmentID] = stay
	}
	entries, phases := slices.Clone(r.up[:stay.Rows]), len(c.Service.Start)
	for i, flow := range r.down {
		floats.AddScaled(entries[i*phases:][:phases], flow, c.Service.Start)
	}
	for _, packets := range c.accepted(r.limit, stay.Left(entries)).ToRows() {
		r.byJump = append(r.byJump, d.law.survivalAfter(packets))
	}
	return nil
}
