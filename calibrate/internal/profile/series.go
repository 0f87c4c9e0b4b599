package profile

import (
	"cmp"
	"context"
	"iter"
	"math"

	"github.com/burstfit/burstfit/internal/progress"
)

// chunkLength is the most values that a series yields at a time.
const chunkLength = 1 << 14

// chunker gathers values into chunks, in one slice that it reuses.
type chunker struct {
	values  []float64
	yield   func([]float64) bool
	stopped bool
}

// chunked turns a producer of single values into a series of chunks. The producer
// must return soon after the chunker has stopped.
func chunked(produce func(out *chunker)) iter.Seq[[]float64] {
	return func(yield func([]float64) bool) {
		out := &chunker{values: make([]float64, 0, chunkLength), yield: yield}
		produce(out)
		out.flush()
	}
}

// whileWanted ends a producer's input once the chunker has stopped.
func whileWanted[T any](out *chunker, input iter.Seq[T]) iter.Seq[T] {
	return func(yield func(T) bool) {
		input(func(chunk T) bool { return yield(chunk) && !out.stopped })
	}
}

func (c *chunker) put(v float64) {
	c.values = append(c.values, v)
	if len(c.values) == chunkLength {
		c.flush()
	}
}

func (c *chunker) flush() {
	if len(c.values) > 0 && !c.stopped {
		c.stopped = !c.yield(c.values)
	}
	c.values = c.values[:0]
}

// Reporting passes a series on and reports how much of it was read.
func Reporting(ctx context.Context, stage string, total int, chunks iter.Seq[[]float64]) iter.Seq[[]float64] {
	return func(yield func([]float64) bool) {
		var done int64
		for chunk := range chunks {
			if !yield(chunk) {
				return
			}
			done += int64(len(chunk))
			progress.Report(ctx, stage, done, int64(total))
		}
	}
}

// Gaps yields the times between arrivals. The slice is reused.
func (p *Profile) Gaps() iter.Seq[[]float64] {
	return chunked(func(out *chunker) {
		previous, skip := p.trace.Start(), 1
		for chunk := range whileWanted(out, p.trace.Chunks()) {
			for _, t := range chunk.Times[skip:] {
				out.put(float64(t-previous) / 1e9)
				previous = t
			}
			skip = 0
		}
	})
}

// DistinctGaps is [Profile.Gaps] with each run of tied arrivals spread evenly over
// the tick that begins at their time. All gaps are positive unless the trace has
// no duration.
func (p *Profile) DistinctGaps() iter.Seq[[]float64] {
	tick := p.Tick()
	if tick == 0 {
		return p.Gaps()
	}
	return chunked(func(out *chunker) {
		ties := 0
		spread := func() (used float64) {
			step := tick / float64(ties+1)
			for used = step * float64(ties); ties > 0; ties-- {
				out.put(step)
			}
			return used
		}
		for gaps := range whileWanted(out, p.Gaps()) {
			for _, gap := range gaps {
				if gap == 0 {
					ties++
				} else {
					out.put(gap - spread())
				}
			}
		}
		spread()
	})
}

// Sizes yields the sizes of the packets, if they have any. The slice is reused.
func (p *Profile) Sizes() iter.Seq[[]float64] {
	return chunked(func(out *chunker) {
		for chunk := range whileWanted(out, p.trace.Chunks()) {
			for _, size := range chunk.Sizes {
				out.put(float64(size))
			}
		}
	})
}

// Bursts yields the number of arrivals in each run that no gap longer than
// silence breaks. The slice is reused.
func (p *Profile) Bursts(silence float64) iter.Seq[[]float64] {
	return chunked(func(out *chunker) {
		arrivals := 1.0
		for gaps := range whileWanted(out, p.Gaps()) {
			for _, gap := range gaps {
				if gap > silence {
					out.put(arrivals)
					arrivals = 0
				}
				arrivals++
			}
		}
		if p.trace.Len() > 0 {
			out.put(arrivals)
		}
	})
}

// span returns where windows begin and the time that they may cover: from the
// first arrival to the last or, in a trace of counts, their whole intervals.
func (p *Profile) span() (start, length int64) {
	start, end := p.trace.Start(), p.trace.End()
	if interval := int64(p.trace.Interval()); interval > 0 {
		start, end = start-start%interval, end-end%interval+interval
	}
	return start, end - start
}

// resolution returns the nanoseconds within which the trace resolves nothing.
func (p *Profile) resolution() int64 {
	tick := *cmp.Or(p.Summary().Resolution, new(0.0))
	return max(1, int64(p.trace.Interval()), nanoseconds(tick))
}

func nanoseconds(seconds float64) int64 { return int64(math.Round(min(seconds*1e9, 1<<62))) }

// WholeTicks rounds a width up to whole ticks of the clock, or to whole counting
// intervals. Windows of any other width hold unequal numbers of ticks, which adds
// a cycle to the counts.
func (p *Profile) WholeTicks(width float64) float64 {
	step := p.resolution()
	return float64(max(1, (nanoseconds(width)+step-1)/step)*step) / 1e9
}

// Counts yields the number of arrivals in each whole window, from the first
// arrival on. The width is rounded to nanoseconds. The slice is reused.
func (p *Profile) Counts(width float64) iter.Seq[[]float64] { return p.windows(width, false) }

// Bytes is [Profile.Counts] in bytes, for a trace that has sizes.
func (p *Profile) Bytes(width float64) iter.Seq[[]float64] { return p.windows(width, true) }

func (p *Profile) windows(width float64, inBytes bool) iter.Seq[[]float64] {
	return chunked(func(out *chunker) {
		start, length := p.span()
		step := max(1, nanoseconds(width))
		var opened int64 // the start of the current window, from start
		var count float64
		closeUpTo := func(offset int64) {
			for ; offset-opened >= step && !out.stopped; opened += step {
				out.put(count)
				count = 0
			}
		}
		for chunk := range whileWanted(out, p.trace.Chunks()) {
			for i, t := range chunk.Times {
				if t-start-opened >= step {
					closeUpTo(t - start)
				}
				if inBytes {
					count += float64(chunk.Sizes[i])
				} else {
					count++
				}
			}
		}
		closeUpTo(length)
	})
}
