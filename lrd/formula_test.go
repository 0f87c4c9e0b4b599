package lrd

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/fgn"
	"github.com/burstfit/burstfit/internal/testenv"
)

func TestLevelsAgreeWithTheirDefinitions(t *testing.T) {
	x := noise(0.8, 3000)(seeded(1))
	standardize(x)
	overBlocks := func(m int, f func([]float64) float64) (values []float64) {
		for block := range slices.Chunk(x[:len(x)/m*m], m) {
			values = append(values, f(slices.Clone(block)))
		}
		return values
	}
	mean := func(block []float64) float64 { return stat.Mean(block, nil) }
	definitions := map[Method]func(m int) float64{
		RescaledRange: func(m int) float64 {
			return mean(overBlocks(m, func(b []float64) float64 {
				deviation := stat.PopStdDev(b, nil)
				floats.AddConst(-mean(b), b)
				floats.CumSum(b, b)
				return (floats.Max(b) - floats.Min(b)) / deviation
			}))
		},
		VarianceTime: func(m int) float64 { return stat.PopVariance(overBlocks(m, mean), nil) },
		Autocorrelation: func(lag int) float64 {
			m := max(1, lag/4)
			means, k := overBlocks(m, mean), lag/m
			return floats.Dot(means[k:], means[:len(means)-k]) / float64(len(means)-k)
		},
		DFA: func(m int) float64 {
			return mean(overBlocks(m, func(b []float64) float64 {
				time := floats.Span(make([]float64, m), 1, float64(m))
				floats.CumSum(b, b)
				return stat.PopVariance(b, nil) * (1 - square(stat.Correlation(time, b, nil)))
			}))
		},
	}
	for _, r := range regressions {
		levels := r.measure(x)
		if len(levels) < fewestOctaves {
			t.Errorf("%s has %d levels", r.method, len(levels))
		}
		for _, l := range levels {
			if want := definitions[r.method](int(l.scale)); !scalar.EqualWithinRel(l.mean, want, 1e-9) {
				t.Errorf("%s at %g: got %g, want %g", r.method, l.scale, l.mean, want)
			}
		}
	}
}

func TestAnisLloydExpansion(t *testing.T) {
	for _, m := range []float64{8, 16, 128} {
		var sum float64
		for i := 1.0; i < m; i++ {
			sum += math.Sqrt((m - i) / i)
		}
		want := sum * math.Gamma((m-1)/2) / math.Gamma(m/2) / math.SqrtPi
		if got := math.Exp(anisLloydLaw(0.5, level{scale: m})); !scalar.EqualWithinRel(got, want, 1e-4) {
			t.Errorf("m = %g: got %g, want %g", m, got, want)
		}
	}
}

func TestCorrectionsRemoveTheBiasOfShortSeries(t *testing.T) {
	for _, c := range []struct {
		regression
		hurst float64
	}{{regressions[0], 0.5}, {regressions[1], 0.9}} {
		const runs = 200
		var corrected, classical float64
		draw := noise(c.hurst, 2048)
		for seed := range runs {
			e := c.estimate(series{x: draw(seeded(seed)), block: 1}, 0)
			corrected, classical = corrected+*e.Hurst/runs, classical+*e.Classical/runs
		}
		if math.Abs(corrected-c.hurst) > 0.015 || math.Abs(classical-c.hurst) < 0.03 {
			t.Errorf("%s for H = %g: corrected %.3f, classical %.3f", c.method, c.hurst, corrected, classical)
		}
	}
}

// The energy of a detail is the quadratic form of its own filter.
func TestExpectedEnergiesAgreeWithTheFilters(t *testing.T) {
	for name, covariance := range map[string]func(float64) float64{
		"long memory": func(lag float64) float64 { return fgn.Covariance(0.85, lag) },
		"exponential": func(lag float64) float64 { return math.Exp(-lag / 20) },
	} {
		smooth := []float64{1}
		for spread := 1; spread <= 128; spread *= 2 {
			detail, next := make([]float64, len(smooth)+5*spread), make([]float64, len(smooth)+5*spread)
			for k := range taps {
				floats.AddScaled(next[k*spread:][:len(smooth)], lowPass[k], smooth)
				floats.AddScaled(detail[k*spread:][:len(smooth)], lowPass[taps-1-k]*float64(1-k%2*2), smooth)
			}
			want := floats.Dot(detail, detail)
			for lag := 1; lag < len(detail); lag++ {
				want += 2 * covariance(float64(lag)) * floats.Dot(detail[lag:], detail[:len(detail)-lag])
			}
			if got := expectedEnergies(covariance, []level{{scale: float64(2 * spread)}})[0]; !scalar.EqualWithinRel(got, want, 1e-3) {
				t.Errorf("%s, scale %d: got %g, want %g", name, 2*spread, got, want)
			}
			smooth = next
		}
	}
}

func TestQuHasItsSize(t *testing.T) {
	const runs = 1000
	rejected, draw := 0, noise(0.7, 2048)
	for seed := range runs {
		s := newSpectrum(draw(seeded(seed)))
		if math.Abs(localModel.fit(s, 208).qu(s)) > 1.252 { // the published 5% point
			rejected++
		}
	}
	if rejected < runs/100 || rejected > runs*7/100 {
		t.Errorf("%d of %d rejected at the 5%% level", rejected, runs)
	}
}

func TestLargestAgreesWithSorting(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		var x []float64
		for _, v := range rapid.SliceOf(rapid.IntRange(-3, 30)).Draw(t, "values") {
			x = append(x, float64(v))
		}
		x = append(x, 1)
		top := &largest{keep: rapid.IntRange(1, 8).Draw(t, "keep")}
		top.add(x)
		n := min(top.keep, top.positive)
		slices.Sort(x)
		slices.Reverse(x)
		if got := top.descending(n); !slices.Equal(got, x[:n]) {
			t.Fatalf("got %v, want %v", got, x[:n])
		}
	})
}

func TestLongSeriesBecomeBlockMeans(t *testing.T) {
	x := floats.Span(make([]float64, 2*maxPoints+7), 0, 2*maxPoints+6)
	s := series{block: 1}
	for chunk := range slices.Chunk(x, 9999) {
		s.add(chunk)
	}
	if s.block != 4 || s.filled != 3 || len(s.x) != len(x)/4 {
		t.Fatalf("%d blocks of %d, and %d left", len(s.x), s.block, s.filled)
	}
	for i, mean := range s.x {
		if mean != 4*float64(i)+1.5 {
			t.Fatalf("block %d has mean %g", i, mean)
		}
	}
}
