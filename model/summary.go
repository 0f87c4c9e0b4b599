package model

import (
	"math"

	"github.com/burstfit/burstfit/internal/diag"
)

// Summary holds a model's statistics. Those that it has no formula for are nil
// or empty, and a warning says so.
type Summary struct {
	Kind     string   `json:"kind"`
	States   *float64 `json:"states"` // of its rate matrices
	Rate     float64  `json:"rate_pps"`
	MeanSize *float64 `json:"mean_size_bytes"`
	BitRate  *float64 `json:"rate_bps"`
	SCV      *float64 `json:"scv"`
	// Autocorrelation is that of gaps, and IDC the variance of the arrivals in a
	// window over their mean.
	Autocorrelation []Correlation `json:"autocorrelation"`
	IDC             []Dispersion  `json:"idc"`
	IDCLimit        *float64      `json:"idc_limit"`
	Warnings        []Warning     `json:"-"`
}

// Correlation is the correlation of gaps that are Lag arrivals apart.
type Correlation struct {
	Lag   int     `json:"lag"`
	Value float64 `json:"value"`
}

// Dispersion is the index of dispersion for counts in windows of one length.
type Dispersion struct {
	Window float64 `json:"window_s"`
	Index  float64 `json:"index"`
}

// maxSummaryStates keeps a summary to a second or two.
const maxSummaryStates = 300

// Summary returns the model's statistics.
func (m *Model) Summary() (*Summary, error) {
	if err := m.Check(); err != nil {
		return nil, err
	}
	s := &Summary{Kind: m.Process.Kind(), Rate: m.Process.MeanRate(), Autocorrelation: []Correlation{}, IDC: []Dispersion{}, Warnings: m.Caveats()}
	if size := m.MeanSize(); size > 0 {
		s.MeanSize, s.BitRate = new(size), new(8*size*s.Rate)
	}
	if states := m.States(); states > 0 && !math.IsInf(states, 1) {
		s.States = new(states)
	}
	const remedy = "generate a trace from it and inspect that"
	switch p := m.Process.(type) {
	case SSMP:
		s.addGaps(p.SCV(), p.Autocorrelation)
		s.Warnings = append(s.Warnings, diag.Warnf(diag.NoFormula, "a model of kind ssmp has no formula for its IDC"))
	case markovian:
		if p.states() > maxSummaryStates {
			s.Warnings = append(s.Warnings, diag.Warnf(diag.NoFormula,
				"statistics are worked out for up to %d states, and the model has more; %s", maxSummaryStates, remedy))
			break
		}
		matrices := p.matrices()
		s.addGaps(matrices.SCV(), matrices.Autocorrelation)
		s.addCounts(matrices)
	default:
		s.Warnings = append(s.Warnings, diag.Warnf(diag.NoFormula, "a model of kind %s has no formulas for its gaps; %s", s.Kind, remedy))
	}
	return s, nil
}

func (s *Summary) addGaps(scv float64, autocorrelation func(maxLag int) []float64) {
	s.SCV = new(scv)
	lags := []int{1, 2, 5, 10, 100, 1000}
	r := autocorrelation(lags[len(lags)-1])
	for _, lag := range lags {
		s.Autocorrelation = append(s.Autocorrelation, Correlation{lag, r[lag]})
	}
}

// addCounts takes windows that are powers of ten, from about a mean gap until
// the index is within 1% of its limit.
func (s *Summary) addCounts(p MAP) {
	const fewest, most = 4, 16
	limit := p.IDC(math.Inf(1))
	s.IDCLimit = new(limit)
	for k := range most {
		window := math.Pow10(k - int(math.Ceil(math.Log10(s.Rate))))
		index := p.IDC(window)
		s.IDC = append(s.IDC, Dispersion{window, index})
		if k+1 >= fewest && math.Abs(index/limit-1) < 0.01 {
			return
		}
	}
}
