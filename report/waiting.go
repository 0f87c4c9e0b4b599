package report

import (
	"strconv"

	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report/internal/table"
)

// waitingJSON is a [queue.Waiting] in a JSON document. Its tail is in columns.
type waitingJSON struct {
	Load       float64   `json:"load"`
	PacketRate float64   `json:"rate_pps"`
	MeanLow    float64   `json:"mean_low_s"`
	MeanHigh   float64   `json:"mean_high_s"`
	Error      float64   `json:"relative_error"`
	Step       float64   `json:"rounded_to_s"`
	Times      []float64 `json:"time_s"`
	Low        []float64 `json:"longer_low"`
	High       []float64 `json:"longer_high"`
}

func newWaitingJSON(all []queue.Waiting) []waitingJSON {
	var documents []waitingJSON
	for _, w := range all {
		d := waitingJSON{Load: w.Load, PacketRate: w.PacketRate, MeanLow: w.MeanLow, MeanHigh: w.MeanHigh,
			Error: w.Error, Step: w.Step}
		for _, p := range w.Tail {
			d.Times = append(d.Times, p.Time)
			d.Low = append(d.Low, p.Low)
			d.High = append(d.High, p.High)
		}
		documents = append(documents, d)
	}
	return documents
}

// waiting adds a row for each power of ten that the tail passes.
func (p *page) waiting(w queue.Waiting) {
	digits := func(x float64) string { return strconv.FormatFloat(x, 'g', 6, 64) }
	p.linef("\nWait before service at load %s with no buffer limit: mean %s; the bounds differ by at most %s",
		units.Number(w.Load), units.Seconds((w.MeanLow+w.MeanHigh)/2), units.Percent(w.Error))
	t := table.New("longer than", "at least", "at most")
	next := 1.0
	for _, point := range w.Tail {
		if point.High > next {
			continue
		}
		t.Add(units.Seconds(point.Time), digits(point.Low), digits(point.High))
		for next >= point.High && next > 0 {
			next /= 10
		}
	}
	p.table(t)
}
