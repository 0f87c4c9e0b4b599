package judge

import (
	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/standing"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
)

// Undercount is the most by which a queue's drops exceed those that sequence numbers reveal.
const Undercount = 1.5

// ObservedLoss returns what the capture shows a link to lose, or nil if the link is not its
// bottleneck. Loss on the other side of the capture point is that of other links.
func (j *Judge) ObservedLoss(point *queue.Point) *float64 {
	c := j.Capture
	if c == nil || c.Loss.Packets == 0 || point.BitRate == nil {
		return nil
	}
	if b := c.Bottleneck; b != nil && !b.Before && (&flows.Saturation{Rate: b.Rate}).Matches(*point.BitRate) {
		return new(c.Loss.After())
	}
	if c.Saturation.Matches(*point.BitRate) {
		return new(c.Loss.Before())
	}
	return nil
}

// ByObservation overrules a ruling on loss where the capture's own loss decides.
func (j *Judge) ByObservation(r Ruling, seen float64, f *Figures) Ruling {
	observed := Ruling{Bound: r.Bound, Status: standing.Missed, Basis: Observed, Value: &seen}
	loss := j.Capture.Loss
	scale := scaleOf(f.Link)
	missStands := scale == 1 || scale > 1 && r.Status != standing.Missed // more traffic loses no less
	switch {
	case seen > r.Limit && missStands:
		return observed
	case scale != 1, Undercount*loss.Share() > r.Limit, r.Limit*float64(loss.Packets) < 1:
		return r
	case f.Elastic != nil && *f.Elastic.LossLow > r.Limit: // then its buffer is not that of the captured link
		return r
	}
	observed.Status = standing.Met
	return observed
}

// CompareObserved warns if the capture's loss rules out the link as it was described.
func CompareObserved(seen float64, f *Figures) (queue.Warning, bool) {
	e := f.Elastic
	explained := e != nil && seen <= *e.LossHigh && Undercount*seen >= *e.LossLow
	if e == nil || scaleOf(f.Link) != 1 || explained {
		return queue.Warning{}, false
	}
	cause := "its real buffer is smaller, or a policer drops packets too"
	if seen < e.Loss {
		cause = "its real buffer is larger"
	}
	return diag.Warnf(diag.ObservedDisagrees, "the capture shows a loss of %s at this rate, and a buffer of %s would lose %s; check whether %s",
		units.Percent(seen), e.Buffer, units.Percent(e.Loss), cause), true
}
