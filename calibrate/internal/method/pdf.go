package method

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/burstfit/burstfit/calibrate/internal/method/twostate"
	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/solve"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
)

// searchedSources is the most minisources that PDF considers by itself.
const searchedSources = 24

// PDF matches N minisources to the mean rate, the IDC curve and the distribution
// of the count in a frame (Shah-Heydari, §4.4).
func PDF(ctx context.Context, p *profile.Profile, opts Options) (*model.Model, error) {
	var e evidence
	shape, _, err := e.estimateShape(ctx, p, 0)
	if err != nil {
		return nil, err
	}
	// No mean stay is shorter than the correlation time.
	f, err := countFrames(ctx, p, opts.Frame, 0.1/shape.Decay)
	if err != nil {
		return nil, err
	}
	measured := newCountPDF(f)
	var sources model.Minisources
	if opts.States > 0 {
		sources, _ = measured.match(shape, opts.States-1)
	} else {
		sources = e.fewestSources(measured, shape, p.Summary().Duration)
	}
	if stay := 1 / max(sources.Switch1, sources.Switch2); f.width > 0.15*stay {
		e.warnf(diag.FrameTooLong, "the frame of %s is more than a tenth of the shorter mean stay, %s, so the counts blur the states",
			units.Seconds(f.width), units.Seconds(stay))
	}
	e.figure("frame", "frame", f.width, "s")
	e.plot(model.Curve{
		Name: "count_pdf", Label: "Arrivals in a frame",
		X:     model.Axis{Label: "arrivals, up to", Values: measured.tops},
		Y:     model.Axis{Label: "share of frames", Values: measured.shares[:len(measured.tops)]},
		Model: measured.expected(sources)[:len(measured.tops)],
	})
	return e.model(sources, 5), nil
}

// fewestSources returns the smallest number whose error is as good as the least,
// given how few independent stays the trace holds.
func (e *evidence) fewestSources(measured countPDF, shape twostate.Shape, duration float64) model.Minisources {
	matches, errs := make([]model.Minisources, searchedSources), make([]float64, searchedSources)
	numbers := floats.Span(make([]float64, searchedSources), 1, searchedSources)
	for i := range matches {
		matches[i], errs[i] = measured.match(shape, i+1)
	}
	good := 1.25*slices.Min(errs) + floats.Dot(measured.shares, measured.shares)/(duration*shape.Decay)
	best := slices.IndexFunc(errs, func(x float64) bool { return x <= good })
	e.plot(model.Curve{
		Name: "pdf_error", Label: "Error of the best match for each number of sources",
		X: model.Axis{Label: "sources", Values: numbers}, Y: model.Axis{Label: "squared error", Log: true, Values: errs},
		Used: &[2]float64{numbers[best], numbers[best]},
	})
	return matches[best]
}

// countPDF is the distribution of the count in a frame, in cells of equal width.
type countPDF struct {
	frame  float64
	tops   []float64 // the largest count of each cell
	shares []float64 // of each cell, and of all counts above the last
}

func newCountPDF(f frames) countPDF {
	const cells = 64
	// A few extreme frames must not widen the cells for all.
	variance, _ := f.moments(1)
	low := slices.Min(f.counts)
	high := min(slices.Max(f.counts), f.mean()+8*math.Sqrt(variance))
	width := math.Ceil((high - low + 1) / cells)
	pdf := countPDF{frame: f.width}
	for top := low + width - 1; top < high+width; top += width {
		pdf.tops = append(pdf.tops, top)
	}
	pdf.shares = make([]float64, len(pdf.tops)+1)
	for _, count := range f.counts {
		pdf.shares[min(int((count-low)/width), len(pdf.tops))] += 1 / float64(len(f.counts))
	}
	return pdf
}

// match returns the n sources of the given shape with the least squared error.
func (pdf countPDF) match(shape twostate.Shape, n int) (model.Minisources, float64) {
	most := shape.MostFastShare(n)
	at := func(logOdds float64) model.Minisources { return shape.Sources(n, 1/(1+math.Exp(-logOdds))) }
	cost := func(logOdds float64) float64 {
		distance := floats.Distance(pdf.expected(at(logOdds)), pdf.shares, 2)
		return distance * distance
	}
	high := min(math.Log(most/(1-most)), 6)
	best := solve.GoldenMinimum(cost, min(high, 0)-6, high, 48)
	return at(best), cost(best)
}

// expected is eq. 4.12: a binomial number of sources is fast throughout a frame.
func (pdf countPDF) expected(p model.Minisources) []float64 {
	n := float64(p.Sources)
	fast := distuv.Binomial{N: n, P: p.Switch2 / (p.Switch1 + p.Switch2)}
	shares := make([]float64, len(pdf.shares))
	for k := 0.0; k <= n; k++ {
		weight := fast.Prob(k)
		if weight < 1e-9 {
			continue
		}
		mean, below := (k*p.Rate1+(n-k)*p.Rate2)*pdf.frame, 0.0
		for cell, top := range pdf.tops {
			upTo := poissonCDF(mean, top)
			shares[cell] += weight * (upTo - below)
			below = upTo
		}
		shares[len(pdf.tops)] += weight * (1 - below)
	}
	return shares
}

// poissonCDF spares the incomplete gamma function where the root of the count is
// normal to within 0.002, or far out in a tail.
func poissonCDF(mean, count float64) float64 {
	z := 2 * (math.Sqrt(count+0.75) - math.Sqrt(mean))
	switch {
	case mean == 0:
		return 1
	case mean > 200 || math.Abs(z) > 6:
		return distuv.UnitNormal.CDF(z)
	}
	return distuv.Poisson{Lambda: mean}.CDF(count)
}
