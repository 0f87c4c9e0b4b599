package lrd

import "github.com/burstfit/burstfit/internal/diag"

// Warning is something that the reader of a result should know.
type Warning = diag.Warning

// Verdict says what explains a series at its longest scales.
type Verdict string

// The verdicts.
const (
	LongRange     Verdict = "lrd"
	ShortRange    Verdict = "short-range"
	NonStationary Verdict = "non-stationary"
	Undecided     Verdict = "undecided"
)

// Method names an estimator.
type Method string

// The estimators, in the order of [Result.Estimates].
const (
	RescaledRange   Method = "rs"
	VarianceTime    Method = "variance-time"
	Autocorrelation Method = "autocorrelation"
	Hill            Method = "hill"
	MeanExcess      Method = "mean-excess"
	Wavelet         Method = "wavelet"
	Whittle         Method = "whittle"
	LocalWhittle    Method = "local-whittle"
	DFA             Method = "dfa"
)

// Result is what [Analyze] finds. Scales, lags and periods count values of the
// series as it was given, whatever the aggregation. What is missing is nil, and
// a warning says why.
type Result struct {
	Verdict Verdict `json:"verdict"`
	Reason  string  `json:"reason"` // a sentence for people
	// Hurst is the wavelet estimate, with strong cycles taken out, over the scales
	// beyond the short-range structure. Where there is such structure, the interval
	// allows for a slope that has not yet settled.
	Hurst     Interval   `json:"hurst"`
	Estimates []Estimate `json:"estimates"`
	// Shuffled is the same estimate for the values in a random order. It lies near
	// 0.5 unless their distribution misleads the estimator.
	Shuffled Interval `json:"shuffled"`
	Cycles   []Cycle  `json:"cycles"`
	Checks   []Check  `json:"checks"`
	Tail     Tail     `json:"tail"`

	Values int `json:"values"`
	// Aggregation is the number of neighbouring values that were averaged into one
	// for the Hurst estimators. It is 1 for up to 2²⁰ values.
	Aggregation int       `json:"aggregation"`
	Warnings    []Warning `json:"warnings"`
}

// Estimate returns the estimate of one method.
func (r *Result) Estimate(method Method) Estimate {
	for _, e := range r.Estimates {
		if e.Method == method {
			return e
		}
	}
	return Estimate{Method: method}
}

// Interval is a value with its 95% confidence interval. All three are nil if it
// cannot be estimated.
type Interval struct {
	Value *float64 `json:"value"`
	Low   *float64 `json:"low"`
	High  *float64 `json:"high"`
}

// Estimate is the answer of one method.
//
// [Hill] and [MeanExcess] describe the distribution of the values, not their
// order: Alpha is the tail index, Low and High bound it, and Hurst is nil. For
// the other methods Low and High bound Hurst, and Alpha is 3 − 2H.
type Estimate struct {
	Method Method   `json:"method"`
	Hurst  *float64 `json:"hurst"`
	Alpha  *float64 `json:"alpha"`
	Low    *float64 `json:"low"`
	High   *float64 `json:"high"`
	// Classical is H without the correction for small samples, for
	// [RescaledRange] and [VarianceTime].
	Classical *float64 `json:"classical_hurst,omitempty"`
	Note      string   `json:"note,omitempty"` // why a value is missing or doubtful
	Plot      *Plot    `json:"plot,omitempty"`
}

// Plot holds the points behind an estimate. All are positive, for logarithmic
// axes, and X ascends.
type Plot struct {
	XLabel string    `json:"x_label"`
	YLabel string    `json:"y_label"`
	X      []float64 `json:"x"`
	Y      []float64 `json:"y"`
	// Fitted is the fitted curve at each X, and nil if there is no estimate.
	Fitted []float64 `json:"fitted,omitempty"`
	// From and To are the ends of the range of X that the estimate rests on.
	From float64 `json:"from,omitempty"`
	To   float64 `json:"to,omitempty"`
}

// Cycle is a periodic component of a series.
type Cycle struct {
	Period float64 `json:"period"`
	Share  float64 `json:"share"` // of the variance
}

// Check is one test behind the verdict. It fails if Statistic exceeds Limit.
type Check struct {
	// Name is "trend", "slow-cycle", "outliers", "qu", "single-time-scale" or
	// "constancy".
	Name      string  `json:"name"`
	Statistic float64 `json:"statistic"`
	Limit     float64 `json:"limit"`
	Failed    bool    `json:"failed"`
}

func newCheck(name string, statistic, limit float64) Check {
	return Check{name, statistic, limit, statistic > limit}
}

// z95 is the normal quantile of a two-sided 95% interval.
const z95 = 1.959963984540054

// measured is a value and the half-width of its 95% interval.
type measured struct{ value, margin float64 }

func (m measured) low() float64  { return m.value - m.margin }
func (m measured) high() float64 { return m.value + m.margin }

func (m measured) interval() Interval {
	return Interval{new(m.value), new(m.low()), new(m.high())}
}

func hurstEstimate(method Method, h measured, plot *Plot) Estimate {
	return Estimate{Method: method, Hurst: new(h.value), Alpha: new(3 - 2*h.value), Low: new(h.low()), High: new(h.high()), Plot: plot}
}
