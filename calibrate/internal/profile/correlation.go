package profile

import (
	"math/bits"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

// GapAutocorrelation returns the autocorrelation of the gaps at lags 0 to maxLag,
// or to the longest lag that the trace has. It is nil if all gaps are equal.
func (p *Profile) GapAutocorrelation(maxLag int) []float64 {
	if p.Summary().Lag1 == nil {
		return nil
	}
	maxLag = max(0, min(maxLag, p.trace.Len()-2))
	r, _ := p.correlations.get(maxLag, func() ([]float64, error) {
		sums := newLaggedSums(maxLag)
		for gaps := range p.Gaps() {
			floats.AddConst(-*p.Summary().MeanGap, gaps)
			sums.add(gaps)
		}
		sums.flush()
		variance := sums.products[0]
		for k := range sums.products {
			sums.products[k] /= variance
		}
		return sums.products, nil
	})
	return r
}

// directLags is the number of lags up to which dot products beat the FFT.
const directLags = 200

// laggedSums adds up x[i]·x[i−k] block by block.
type laggedSums struct {
	products []float64
	window   []float64 // the last maxLag values of earlier blocks, then this block
	fft      *fourier.FFT
}

func newLaggedSums(maxLag int) *laggedSums {
	size := max(4096, 4<<bits.Len(uint(maxLag)))
	s := &laggedSums{products: make([]float64, maxLag+1), window: make([]float64, maxLag, size)}
	if maxLag > directLags {
		s.fft = fourier.NewFFT(size)
	}
	return s
}

func (s *laggedSums) add(x []float64) {
	for len(x) > 0 {
		n := min(len(x), cap(s.window)-len(s.window))
		if s.window, x = append(s.window, x[:n]...), x[n:]; len(s.window) == cap(s.window) {
			s.flush()
		}
	}
}

func (s *laggedSums) flush() {
	maxLag, n := len(s.products)-1, len(s.window)
	if s.fft == nil {
		for k := range s.products {
			s.products[k] += floats.Dot(s.window[maxLag:], s.window[maxLag-k:n-k])
		}
	} else {
		padded := make([]float64, cap(s.window))
		copy(padded, s.window)
		whole := s.fft.Coefficients(nil, padded)
		clear(padded[:maxLag])
		cross := s.fft.Coefficients(nil, padded)
		for k := range cross {
			cross[k] *= cmplx.Conj(whole[k])
		}
		floats.AddScaled(s.products, 1/float64(len(padded)), s.fft.Sequence(padded, cross)[:maxLag+1])
	}
	s.window = append(s.window[:0], s.window[n-maxLag:]...)
}
