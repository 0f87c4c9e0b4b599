package queue

import (
	"slices"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
)

// origin is what a trace shows of its senders and of the link that it came from.
type origin struct {
	elasticShare *float64
	ceiling      *flows.Saturation
}

// doubts returns the reasons for which real links would not do as these points of a replay say.
func doubts(t *ingest.Trace, points []Point) []Warning {
	return origin{t.Summary().ElasticShare, flows.FindSaturation(t)}.doubts(points, "replay",
		option.Name{Go: "queue.ReplayElastic", Flag: "--elastic"})
}

// modelDoubts returns the doubts of the traces that some models were fitted to.
func modelDoubts(models []*model.Model, points []Point) (warnings []Warning) {
	for _, m := range models {
		if m.Fit == nil {
			continue
		}
		t := m.Fit.Trace
		o := origin{elasticShare: t.ElasticShare}
		if t.SaturatedRate > 0 {
			o.ceiling = &flows.Saturation{Rate: t.SaturatedRate, TimeShare: t.SaturatedShare}
		}
		warnings = diag.AddNew(warnings,
			o.doubts(points, "prediction", option.Name{Go: "calibrate.FitTransfers", Flag: "fit --method transfers"})...)
	}
	return warnings
}

func (o origin) doubts(points []Point, result string, remedy option.Name) (warnings []Warning) {
	if slices.ContainsFunc(points, func(p Point) bool { return p.BitRate != nil && o.ceiling.Hides(*p.BitRate) }) {
		warnings = append(warnings, diag.Warnf(diag.ShapedTrace,
			"the trace never exceeds %s, and is at that rate for %s of the time, as behind a full link; what that link "+
				"dropped is not in it, so a %s at that rate or above does not show that a link loses little; "+
				"capture ahead of the queue, or for TCP use %s",
			units.BitRate(o.ceiling.Rate), units.Percent(o.ceiling.TimeShare), result, remedy))
	}
	if share := o.elasticShare; share != nil && *share > flows.MostlyElastic {
		warnings = append(warnings, diag.Warnf(diag.ElasticTraffic,
			"%s of the bytes are TCP or QUIC, whose senders back off, but these figures are for senders that do not, "+
				"and their loss can be ten times too high; use %s",
			units.Percent(*share), remedy))
	}
	return warnings
}
