package report

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/internal/table"
)

// elasticTable has the error factors against the elastic replay.
func elasticTable(v *model.ElasticValidation) *table.Table {
	t := table.New("error factor against the elastic replay", "median / worst")
	if v == nil {
		return t
	}
	t.Add("loss", factors(v.Loss))
	t.Add("95th-percentile transfer time", factors(v.TransferTime))
	if v.SelfCheck != nil {
		t.Add("the replay's own check", passedText(v.SelfCheck.Passed))
	}
	return t
}

// lawText takes a law that has values.
func lawText(l model.Law, format func(float64) string) string {
	if len(l.Values) == 1 {
		return format(l.Values[0])
	}
	return fmt.Sprintf("mean %s, from %s to %s",
		format(l.Mean()), format(slices.Min(l.Values)), format(slices.Max(l.Values)))
}

// addTransfers adds a row for each law, or part of one, that a model has.
func addTransfers(t *table.Table, p model.Transfers) {
	law := func(label string, l model.Law, format func(float64) string) {
		if len(l.Values) > 0 {
			t.Add(label, lawText(l, format))
		}
	}
	// In a law of limits, 0 stands for no limit.
	limits := func(label string, l model.Law, format func(float64) string) {
		var limited model.Law
		for i, limit := range l.Values {
			if limit > 0 {
				limited.Values = append(limited.Values, limit)
				limited.Probabilities = append(limited.Probabilities, l.Probabilities[i])
			}
		}
		if n := len(limited.Values); n > 0 {
			share := ", for " + units.Percent(floats.Sum(limited.Probabilities)) + " of the bytes"
			t.Add(label, lawText(limited, format)+render.Choose(n < len(l.Values), share, ""))
		}
	}
	m := model.Model{Process: p}
	t.Add("mean bit rate", units.BitRate(8*m.MeanSize()*p.MeanRate()))
	t.Add("connections", quantity(p.ConnectionRate, "1/s"))
	law("transfers per connection", p.PerConnection, units.Number)
	law("transfer size", p.Sizes.Law, units.Bytes)
	if p.Sizes.TailIndex != nil {
		t.Add("its tail index", units.Number(*p.Sizes.TailIndex))
	} else if p.Sizes.TailNote != "" {
		t.Add("its tail index", p.Sizes.TailNote)
	}
	law("pause", p.Pauses, units.Seconds)
	law("round-trip time", p.RoundTrips, units.Seconds)
	if p.Senders > 0 {
		t.Add("equally busy senders", units.Count(p.Senders))
	}
	limits("sender's link", p.LinkRates, units.BitRate)
	limits("window", p.Windows, units.Bytes)
	held := model.Law{Values: p.Sizes.RateLimits}
	for i := range held.Values {
		held.Probabilities = append(held.Probabilities, p.Sizes.Probabilities[i]*p.Sizes.Values[i]/p.Sizes.Mean())
	}
	limits("limit elsewhere", held, units.BitRate)
	t.Add("BBR", units.Percent(p.BBRShare)+" of the bytes")
	if rest := p.Rest; rest != nil {
		rate := rest.Process.MeanRate()
		t.Add("other packets", fmt.Sprintf("%s, %s, as a model of kind %s",
			units.PacketRate(rate), units.BitRate(8*rate*rest.MeanSize()), rest.Process.Kind()))
	}
}
