package method

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/calibrate/internal/method/bound"
	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
)

// Histogram makes a state of each level of the count in a frame, and counts the
// moves between levels (Skelly and others, 1993, in Shah-Heydari, §4.3.2).
func Histogram(ctx context.Context, p *profile.Profile, opts Options) (*model.Model, error) {
	f, err := countFrames(ctx, p, opts.Frame, videoFrame(p))
	if err != nil {
		return nil, err
	}
	if spread := slices.Max(f.counts) - slices.Min(f.counts); spread <= 1 {
		return nil, bound.Above("count-range", "the range of the count in "+units.Seconds(f.width), spread, 1,
			"the rate is constant; "+videoAdvice())
	}
	levels := cmp.Or(opts.States, 8)
	mmpp := levelChain(f, levels)
	var e evidence
	if states := len(mmpp.Rates); states < opts.States {
		e.warnf(diag.EmptyLevels, "no frame falls into %d of the %d levels, so the model has %d states", levels-states, levels, states)
	}
	e.figure("frame", "frame", f.width, "s")
	return e.mmppModel(p, mmpp)
}

// levelChain has Q = (P − I)/frame (eq. 4.6), with the fastest state first. The
// last frame leads to the first, so that every level is left as often as entered.
func levelChain(f frames, levels int) model.MMPP {
	low, high := slices.Min(f.counts), slices.Max(f.counts)
	levelOf := func(count float64) int { return min(int((high-count)/(high-low)*float64(levels)), levels-1) }
	moves, arrivals := linalg.New(levels, levels), make([]float64, levels)
	from := levelOf(f.counts[len(f.counts)-1])
	for _, count := range f.counts {
		to := levelOf(count)
		moves.AddAt(from, to, 1)
		arrivals[to] += count
		from = to
	}
	visits := moves.RowSums()
	var p model.MMPP
	for i, n := range visits {
		if n == 0 {
			continue
		}
		var row []float64
		for j, count := range moves.Row(i) {
			if visits[j] > 0 {
				row = append(row, count/(n*f.width))
			}
		}
		state := len(p.Rates)
		row[state] = 0
		row[state] = -floats.Sum(row)
		p.Generator = append(p.Generator, row)
		p.Rates = append(p.Rates, arrivals[i]/(n*f.width))
	}
	return p
}
