package method

import (
	"context"
	"iter"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/calibrate/internal/method/hidden"
	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
)

// sampledRuns bounds the gaps that a method holds, to about a million.
const sampledRuns = 64

// sampleGaps returns all gaps of a short trace, and runs of consecutive ones that
// are spread evenly over a long one.
func (e *evidence) sampleGaps(ctx context.Context, p *profile.Profile, chunks iter.Seq[[]float64]) ([]float64, error) {
	total := p.Trace().Len() - 1
	size := min(total, sampledRuns*hidden.RunLength)
	gaps, seen := make([]float64, 0, size), 0
	for chunk := range chunks {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for len(gaps) < size {
			run := len(gaps) / hidden.RunLength
			next := len(gaps) + (total-size)*run/(sampledRuns-1) - seen
			if next >= len(chunk) {
				break
			}
			wanted := min((run+1)*hidden.RunLength, size) - len(gaps)
			gaps = append(gaps, chunk[next:min(len(chunk), next+wanted)]...)
		}
		seen += len(chunk)
	}
	if size < total {
		e.figure("sampled_gaps", "gaps in the sample", float64(size), "")
		e.warnf(diag.Sampled, "the method read %s of the %s gaps, in %d runs spread evenly over the trace; the mean rate is that of the whole trace",
			units.Count(size), units.Count(total), sampledRuns)
	}
	return gaps, nil
}

// sampleDistinctGaps is for models that have no two arrivals at one time.
func (e *evidence) sampleDistinctGaps(ctx context.Context, p *profile.Profile) ([]float64, error) {
	s := p.Summary()
	if share := float64(s.Ties) / float64(s.Arrivals); s.Interval != nil {
		e.warnf(diag.GapsFromCounts, "the trace has only counts for each %s, so the gaps that this method reads were not measured; "+
			"histogram and multiscale read counts", units.Seconds(*s.Interval))
	} else if share > 0.1 {
		e.warnf(diag.TiesSpread, "%s of the arrivals are tied and were spread over the clock's tick of %s, so the model's fastest rate may reflect the clock",
			units.Percent(share), units.Seconds(p.Tick()))
	}
	return e.sampleGaps(ctx, p, p.DistinctGaps())
}

// scvMargin is three standard errors of the SCV of a trace's gaps, were they
// exponential: its variance over n gaps is then 4/n.
func scvMargin(p *profile.Profile) float64 { return 3 * 2 / math.Sqrt(float64(p.Trace().Len()-1)) }

// mmppModel changes the speed of an MMPP so that it has the trace's mean rate, and
// compares its counts with the trace's.
func (e *evidence) mmppModel(p *profile.Profile, mmpp model.MMPP) (*model.Model, error) {
	factor := p.Rate() / mmpp.MeanRate()
	floats.Scale(factor, mmpp.Rates)
	for _, row := range mmpp.Generator {
		floats.Scale(factor, row)
	}
	matrices, err := (&model.Model{Process: mmpp}).MAP()
	if err != nil {
		return nil, err
	}
	states := len(mmpp.Rates)
	if states == 1 {
		e.warnIfNotPoisson(p)
	} else {
		e.compareIDC(measureIDC(p), matrices.IDC)
	}
	return e.model(mmpp, states*states), nil
}

func (e *evidence) iterationFigures(passes int, stop hidden.Stop) {
	e.Converged = new(stop == hidden.Converged)
	e.StopReason = string(stop)
	e.figure("iterations", "iterations", float64(passes), "")
	switch stop {
	case hidden.Budget:
		e.warnf(diag.NotConverged, "the likelihood was still rising after %d iterations; %s allows more", passes, IterationsOption)
	case hidden.NotFinite:
		e.warnf(diag.NotConverged, "%s", stop)
	}
}
