package report

import (
	"fmt"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/internal/table"
)

// spread lays out a median and a 95th percentile, or is empty.
func spread(s *flows.Spread, format func(float64) string, layout string) string {
	if s == nil {
		return ""
	}
	return fmt.Sprintf(layout, format(s.Median), format(s.P95))
}

func saturationText(s *flows.Saturation) string {
	switch {
	case s == nil:
		return "no"
	case s.Steady():
		return "always at " + units.BitRate(s.Rate) + ": a link that is always full, or a stream of constant rate"
	}
	return "at " + units.BitRate(s.Rate) + ", for " + units.Percent(s.TimeShare) + " of the time"
}

// surelyApart is the factor between two rates from which people would not take them for one.
const surelyApart = 1.2

func bottleneckText(b *flows.Bottleneck) string {
	link := queue.Point{Burst: b.Burst, Buffer: queue.Buffer{Value: b.Buffer, Unit: queue.Bytes}}
	if b.Kind == flows.Policer {
		link.Queue = queue.Policer
	}
	return render.Choose(b.BufferAssumed, "a queue", link.Kind()) + " at " + units.BitRate(b.Rate)
}

// CaptureTable has what the headers of a capture show.
func CaptureTable(c *capacity.Capture) *table.Table {
	t := table.New("Figure", "Value")
	t.Add("Saturated", saturationText(c.Saturation))
	addConnections(t, &c.Analysis)
	if check := c.SelfCheck; check != nil {
		t.Add("Self-check of the elastic replay", passedText(check.Passed)+": "+selfCheckText(check, " "))
	}
	return t
}

func passedText(passed bool) string { return render.Choose(passed, "passed", "failed") }

func addConnections(t *table.Table, a *flows.Analysis) {
	t.Add("Connections", units.Count(a.Connections)+", with "+units.Count(a.Transfers)+" transfers")
	if l := a.Loss; l.Packets > 0 {
		t.Add("Observed loss", units.Share(l.Share())+" of "+units.Count(l.Packets+l.LostBefore)+" packets of TCP data")
		t.Add("  before the capture point", units.Share(l.Before()))
		t.Add("  after it", units.Share(l.After()))
		t.Add("Not counted as loss",
			fmt.Sprintf("%s reordered, %s sent again needlessly, %s mirror copies, %s missed by the capture",
				units.Count(l.Reordered), units.Count(l.Needless), units.Count(l.MirrorCopies), units.Count(l.Uncaptured)))
	}
	if b := a.Bottleneck; b != nil {
		t.Add("Shared link", bottleneckText(b)+", "+render.Choose(b.Before, "before", "after")+" the capture point")
		if b.RateHigh > surelyApart*b.RateLow {
			t.Add("  its rate is unsure", "any from "+units.BitRate(b.RateLow)+" to "+units.BitRate(b.RateHigh)+" would do as it does")
		}
		if b.OnlyDelays && a.Loss.Share() > 0 {
			t.Add("  the loss is not its", "it comes as often when this link has room")
		} else if b.DropsSingly {
			t.Add("  it drops singly", "as fq_codel and CAKE do")
		}
	}
	const layout = "%s at the median, %s at the 95th percentile"
	if a.RoundTrip != nil {
		t.Add("Round-trip time", spread(a.RoundTrip, units.Seconds, layout))
	}
	if a.Transfers > 0 {
		t.Add("Transfer size", spread(a.TransferSize, units.Bytes, layout))
		t.Add("Transfer time", spread(a.TransferTime, units.Seconds, layout))
		t.Add("Sent as BBR does", units.Percent(a.BBRShare)+" of their bytes; the rest is taken for CUBIC")
	}
}

func (p *page) selfCheck(c *queue.SelfCheck) {
	if c == nil {
		return
	}
	outcome := render.Choose(c.Passed, "passed", "FAILED, so do not rely on these figures")
	p.linef("\nSelf-check %s. %s", outcome, Sentence(selfCheckText(c, "\n")))
}

func selfCheckText(c *queue.SelfCheck, lineBreak string) string {
	return "on the capture's own link, the replay gives " + units.Percent(c.Bytes) + " of its bytes," + lineBreak +
		units.Percent(c.Busiest100ms) + " of its busiest 100 ms and " + units.Percent(c.Busiest1s) + " of its busiest second"
}
