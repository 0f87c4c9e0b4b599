package method

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/calibrate/internal/method/bound"
	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/solve"
	"github.com/burstfit/burstfit/internal/units"
)

const (
	// A frame that a method chooses cuts the trace into a number between these.
	fewestFrames = 32
	usualFrames  = 1 << 21
	// mostFrames bounds the memory when the user chooses: 128 MiB.
	mostFrames = 1 << 24
)

// frames holds the number of arrivals in each of a trace's consecutive frames.
type frames struct {
	width  float64
	counts []float64
}

// resolution is the time below which a trace says nothing, or 0.
func resolution(p *profile.Profile) float64 { return max(p.Trace().Interval().Seconds(), p.Tick()) }

const coarseClock = "the trace is too short for its clock; capture for longer"

// countFrames uses the user's width if there is one, or else the whole number of
// the clock's ticks that is nearest to the method's wish.
func countFrames(ctx context.Context, p *profile.Profile, given, wish float64) (frames, error) {
	duration := p.Summary().Duration
	f := frames{width: given}
	switch tick := max(resolution(p), 1e-9); {
	case given == 0:
		f.width = tick * max(1, math.Round(min(max(wish, duration/usualFrames), duration/fewestFrames)/tick))
	case given < duration/mostFrames || given > duration/fewestFrames:
		return f, diag.Usagef("%s is %s; for this trace give a time from %s to %s",
			FrameOption, units.Seconds(given), units.Seconds(1.01*duration/mostFrames), units.Seconds(0.99*duration/fewestFrames))
	}
	f.counts = make([]float64, 0, int(duration/f.width)+1)
	for counts := range p.Counts(f.width) {
		if err := ctx.Err(); err != nil {
			return f, err
		}
		f.counts = append(f.counts, counts...)
	}
	if n := len(f.counts); n < fewestFrames/2 {
		return f, bound.Above("frames", "the number of frames", float64(n), fewestFrames/2-1, coarseClock)
	}
	return f, nil
}

// videoFrame is the frame for methods that take a count for a rate: the trace's
// own if it has one, and otherwise long enough for Poisson noise to be a tenth.
func videoFrame(p *profile.Profile) float64 {
	if p.Trace().Interval() > 0 || resolution(p)*p.Rate() >= 1 {
		return resolution(p)
	}
	return 100 / p.Rate()
}

// videoAdvice is for a video trace that was read as one arrival to a frame.
func videoAdvice() string {
	return fmt.Sprintf("if each arrival is a video frame, cut the frames up with %s or %s", option.CellSize, option.MTU)
}

func (f frames) mean() float64 { return floats.Sum(f.counts) / float64(len(f.counts)) }

// moments returns the second and third central moments of the count in k frames,
// from every such window.
func (f frames) moments(k int) (variance, third float64) {
	deviation := floats.Sum(f.counts[:k-1]) - float64(k)*f.mean()
	for i, count := range f.counts[k-1:] {
		deviation += count
		variance += deviation * deviation
		third += deviation * deviation * deviation
		deviation -= f.counts[i]
	}
	windows := float64(len(f.counts) - k + 1)
	return variance / windows, third / windows
}

// fitDecay returns the x for which first(x)·exp(−x·(k−1)) is nearest to the
// correlation at each lag k from 1, in least squares.
func fitDecay(correlations []float64, first func(x float64) float64) float64 {
	return math.Exp(solve.GoldenMinimum(func(logX float64) (sum float64) {
		x := math.Exp(logX)
		want, factor := first(x), math.Exp(-x)
		for _, r := range correlations {
			sum += (r - want) * (r - want)
			want *= factor
			if want < 1e-20 {
				want = 0 // subnormal numbers are slow
			}
		}
		return sum
	}, math.Log(0.01/float64(len(correlations))), math.Log(20), 40))
}
