package lrd

import (
	"context"
	"fmt"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/order"
	"github.com/burstfit/burstfit/internal/units"
)

// Tail says whether the largest values follow P(X > x) ∝ x^−α.
type Tail struct {
	PowerTail bool   `json:"power_tail"`
	Reason    string `json:"reason"` // a sentence for people
	// K is the number of values that form the tail, and Threshold the next largest.
	// Both are 0 if there are too few positive values to look for a tail.
	K         int     `json:"k"`
	Threshold float64 `json:"threshold"`
	// Estimates holds those of [Hill] and [MeanExcess]. Without a power tail they
	// have only their plots, unless k was fixed.
	Estimates []Estimate `json:"estimates"`
}

// AnalyzeTail estimates only the tail of a series that comes in pieces.
func AnalyzeTail(ctx context.Context, chunks iter.Seq[[]float64], opts Options) (Tail, error) {
	if err := opts.check(); err != nil {
		return Tail{}, err
	}
	top := newLargest(opts.HillK)
	if _, err := consume(ctx, chunks, top.add); err != nil {
		return Tail{}, err
	}
	return top.tail(opts.HillK)
}

// shortestTail is the fewest values from which a tail is judged.
const shortestTail = 20

func (l *largest) tail(fixedK int) (Tail, error) {
	if fixedK > 0 && fixedK >= l.positive {
		return Tail{}, diag.Usagef("Hill's k is %d, and the series has %d positive values; give a smaller k", fixedK, l.positive)
	}
	if fixedK == 0 && l.positive < 2*shortestTail {
		return noTail(fmt.Sprintf("a tail takes at least %d positive values, and the series has %d", 2*shortestTail, l.positive)), nil
	}
	o := newOrderStatistics(l.descending(max(fixedK, min(l.positive/2, longestTail)) + 1))
	k, found := fixedK, true
	if k == 0 {
		k, found = o.threshold()
	}
	t := Tail{K: k, Threshold: o.x[k]}
	if o.sum[k] <= 0 {
		t = noTail(fmt.Sprintf("no power tail: the %s largest values are equal", units.Count(k+1)))
		t.K, t.Threshold = k, o.x[k]
		return t, nil
	}
	t.Reason = "no power tail: a power law fits above no threshold"
	if found {
		t.PowerTail, t.Reason = o.judge(k)
	}
	t.Estimates = []Estimate{o.hillEstimate(k), o.meanExcessEstimate(k)}
	if !t.PowerTail && fixedK == 0 {
		for i, e := range t.Estimates {
			if e.Plot != nil {
				e.Plot.Fitted = nil
			}
			t.Estimates[i] = Estimate{Method: e.Method, Note: t.Reason, Plot: e.Plot}
		}
	}
	return t, nil
}

func noTail(reason string) Tail {
	return Tail{Reason: reason, Estimates: []Estimate{{Method: Hill, Note: reason}, {Method: MeanExcess, Note: reason}}}
}

// orderStatistics holds the largest values, descending, with running sums of the
// scaled spacings Uᵢ = i log(x[i−1]/x[i]). Under a power tail these are independent
// and exponential with mean 1/α.
type orderStatistics struct {
	x           []float64
	sum, moment []float64 // of Uᵢ and of i·Uᵢ, for i ≤ k
	excess      []float64 // the mean of x[i] − x[k] over i < k
}

func newOrderStatistics(x []float64) orderStatistics {
	o := orderStatistics{x, make([]float64, len(x)), make([]float64, len(x)), make([]float64, len(x))}
	previous := math.Log(x[0])
	for k := 1; k < len(x); k++ {
		i, log := float64(k), math.Log(x[k])
		u := i * (previous - log)
		o.sum[k] = o.sum[k-1] + u
		o.moment[k] = o.moment[k-1] + i*u
		o.excess[k] = o.excess[k-1]*((i-1)/i) + (x[k-1] - x[k])
		previous = log
	}
	return o
}

// hill returns α from the k largest values, with the next as threshold (Schwefel,
// 2000, eq. 3.14).
func (o orderStatistics) hill(k int) float64 { return float64(k) / o.sum[k] }

// threshold returns the largest k around which the spacings show no trend, by the
// rule of Guillou and Hall, "A diagnostic for selecting the threshold in extreme
// value analysis", 2001: the mean square of
//
//	T(k) = √(3/k) Σ (k − 2i + 1) Uᵢ / Σ Uᵢ
//
// from k/2 to 3k/2 stays below 1.25².
func (o orderStatistics) threshold() (k int, found bool) {
	const limit = 1.25 * 1.25
	last := len(o.x) - 1
	squares := make([]float64, len(o.x))
	for k := 1; k <= last; k++ {
		t2 := 3 * float64(k) // the most it can be, and what tied values get
		if o.sum[k] > 0 {
			t2 = 3 / float64(k) * square(float64(k+1)-2*o.moment[k]/o.sum[k])
		}
		squares[k] = squares[k-1] + t2
	}
	for k := last; k >= shortestTail; k-- {
		if from, to := k/2, min(k+k/2, last); squares[to]-squares[from] < limit*float64(to-from) {
			return k, true
		}
	}
	return shortestTail, false
}

// judge accepts a power tail that spans a factor of 10 and fits better than an exponential or
// a lognormal one. Over a shorter stretch any distribution looks like a power.
func (o orderStatistics) judge(k int) (bool, string) {
	alpha, count := o.hill(k), units.Count(k)
	if span := min(math.Pow(float64(k), 1/alpha), o.x[0]/o.x[k]); span < 10 {
		return false, fmt.Sprintf("no power tail: a power law fits only the %s largest values, over a factor of %s", count, units.Number(span))
	}
	// For each value, the log-likelihoods are log(α/u) − 1/α − 1 and −log(mean excess) − 1.
	if math.Log(alpha*(o.excess[k]/o.x[k])) < 1/alpha {
		return false, fmt.Sprintf("no power tail: an exponential tail fits the %s largest values better", count)
	}
	if o.lognormalFits(k) {
		return false, fmt.Sprintf("no power tail: a lognormal law fits the %s largest values about as well, and also those below them", count)
	}
	return true, fmt.Sprintf("the %s largest values follow a power law", count)
}

// ranks returns k = from … to, in steps of about a fifth.
func ranks(from, to int) []int {
	var ks []int
	for k := to; k >= from; k -= max(1, k/5) {
		ks = append(ks, k)
	}
	slices.Reverse(ks)
	return ks
}

// hillEstimate has the interval that is exact for independent Pareto values, for
// which α Σ Uᵢ has a gamma distribution.
func (o orderStatistics) hillEstimate(k int) Estimate {
	alpha := o.hill(k)
	plot := &Plot{XLabel: "number of largest values, k", YLabel: "Hill's α", From: 1, To: float64(k)}
	for _, i := range ranks(min(5, k), len(o.x)-1) {
		if o.sum[i] > 0 {
			plot.add(float64(i), o.hill(i))
			plot.Fitted = append(plot.Fitted, alpha)
		}
	}
	gamma := distuv.Gamma{Alpha: float64(k), Beta: o.sum[k]}
	return Estimate{Method: Hill, Alpha: &alpha, Low: new(gamma.Quantile(0.025)), High: new(gamma.Quantile(0.975)), Plot: plot}
}

// meanExcessEstimate fits E(X − u | X > u) = u/(α − 1) (Schwefel, 2000, eq. 3.15) at the
// thresholds that leave 5 to k values, each weighted by that number.
func (o orderStatistics) meanExcessEstimate(k int) Estimate {
	plot := &Plot{XLabel: "threshold", YLabel: "mean excess", From: o.x[k]}
	var ratios, weights float64
	for _, i := range slices.Backward(append(ranks(min(5, k), k), ranks(k+1, len(o.x)-1)...)) {
		plotted := len(plot.X) > 0 && o.x[i] == plot.X[len(plot.X)-1]
		if o.excess[i] == 0 || plotted && i != k {
			continue
		}
		plot.add(o.x[i], o.excess[i])
		if i <= k {
			ratios += float64(i) * (o.excess[i] / o.x[i])
			weights += float64(i)
			plot.To = o.x[i]
		}
	}
	slope := ratios / weights
	if o.hill(k) <= 1 || math.IsInf(slope*plot.To, 0) {
		return Estimate{Method: MeanExcess, Note: "with α of 1 or less the excess has no mean", Plot: plot}
	}
	plot.Fitted = floats.ScaleTo(make([]float64, len(plot.X)), slope, plot.X)
	return Estimate{Method: MeanExcess, Alpha: new(1 + 1/slope), Plot: plot, Note: "no interval: the excess may have no variance"}
}

// longestTail is the most values that the rule for Hill's k considers. They fix α
// to within 1%.
const longestTail = 1 << 15

// largest keeps the largest positive values of a stream.
type largest struct {
	keep     int
	values   []float64
	floor    float64 // no value up to this can be among them
	positive int
}

func newLargest(k int) *largest { return &largest{keep: max(k, longestTail) + 1} }

func (l *largest) add(values []float64) {
	for _, v := range values {
		if v > 0 {
			l.positive++
		}
		if v > l.floor {
			l.values = append(l.values, v)
			if len(l.values)/2 == l.keep {
				l.floor = l.trim(l.keep)
			}
		}
	}
}

// trim keeps the n largest values, and returns the least of them.
func (l *largest) trim(n int) float64 {
	first := len(l.values) - n
	least := order.Select(first, l.values)
	l.values = append(l.values[:0], l.values[first:]...)
	return least
}

// descending returns the n largest values, for n up to keep.
func (l *largest) descending(n int) []float64 {
	l.trim(n)
	slices.Sort(l.values)
	slices.Reverse(l.values)
	return l.values
}
