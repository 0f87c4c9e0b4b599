package report

import (
	"io"
	"slices"
	"strconv"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/lrd"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/internal/table"
)

// LRDText writes the verdict, and then the evidence as tables.
func LRDText(w io.Writer, d *calibrate.Dependence) error {
	var out page
	out.linef("Verdict: %s", d.Verdict)
	if d.Hurst.Value != nil {
		out.linef("Hurst parameter: %s (95%% interval %s)",
			exponent(*d.Hurst.Value), HurstRange(d.Hurst.Low, d.Hurst.High, 3))
	}
	out.linef("Why: %s.", d.Reason)
	if d.Hurst.Value != nil {
		out.section(estimateTable(d), checkTable(d.Checks))
	}
	if d.Counts != nil {
		windows := table.New("per "+units.Seconds(d.Window), "H", "95% interval", "verdict")
		addHeadline(windows, "packets", d.Counts)
		addHeadline(windows, "bytes", d.Bytes)
		out.section(windows)
	}
	tails := table.New("tail of", "Hill α", "95% interval", "mean-excess α", "finding")
	if len(d.Tails) == 0 {
		addTail(tails, d.Series, d.Tail)
	}
	for _, t := range d.Tails {
		addTail(tails, t.Quantity, t.Tail)
	}
	out.section(tails)
	return out.writeTo(w)
}

// HurstEstimates leaves out those of the tail.
func HurstEstimates(d *calibrate.Dependence) []lrd.Estimate {
	return slices.DeleteFunc(slices.Clone(d.Estimates), func(e lrd.Estimate) bool {
		return e.Method == lrd.Hill || e.Method == lrd.MeanExcess
	})
}

func estimateTable(d *calibrate.Dependence) *table.Table {
	t := table.New(units.Count(d.Values)+" "+d.Series, "H", "95% interval", "α = 3 − 2H", "scales", "uncorrected H")
	for _, e := range HurstEstimates(d) {
		t.Add(string(e.Method), optional(e.Hurst, exponent), HurstRange(e.Low, e.High, 3),
			optional(e.Alpha, exponent), scalesUsed(e), shown(e.Classical, exponent))
	}
	t.Add("shuffled control", optional(d.Shuffled.Value, exponent), HurstRange(d.Shuffled.Low, d.Shuffled.High, 3))
	return t
}

// scalesUsed gives frequencies as periods, so that all ranges compare.
func scalesUsed(e lrd.Estimate) string {
	if e.Hurst == nil {
		return Missing
	}
	from, to := e.Plot.From, e.Plot.To
	if e.Method == lrd.Whittle || e.Method == lrd.LocalWhittle {
		from, to = 1/to, 1/from
	}
	return units.Number(from) + " to " + units.Number(to)
}

func checkTable(checks []lrd.Check) *table.Table {
	t := table.New("check", "statistic", "limit", "result")
	for _, c := range checks {
		t.Add(c.Name, units.Number(c.Statistic), units.Number(c.Limit), passedText(!c.Failed))
	}
	return t
}

func addHeadline(t *table.Table, name string, r *lrd.Result) {
	if r == nil {
		return
	}
	verdict := string(r.Verdict)
	if r.Hurst.Value == nil {
		verdict = r.Reason
	} else if h := *r.Hurst.Value; h <= 0 || h >= 1 {
		verdict += "; H is outside (0, 1)"
	}
	t.Add(name, optional(r.Hurst.Value, exponent), HurstRange(r.Hurst.Low, r.Hurst.High, 3), verdict)
}

func addTail(t *table.Table, quantity string, tail lrd.Tail) {
	hill, meanExcess := tail.Estimates[0], tail.Estimates[1]
	t.Add(quantity, optional(hill.Alpha, exponent), render.Range(hill.Low, hill.High, exponent),
		optional(meanExcess.Alpha, exponent), tail.Reason)
}

func exponent(x float64) string { return strconv.FormatFloat(x, 'f', 3, 64) }
