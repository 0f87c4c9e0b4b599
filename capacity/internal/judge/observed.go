package judge

import (
	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/standing"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
)

// undercount is the most by which a link's drops exceed those that sequence numbers reveal.
const undercount = 1.5

// LossAt returns what the capture shows a link of some rate to lose.
func (j *Judge) LossAt(rate float64) flows.LinkLoss {
	if j.Connections == nil || j.Connections.Loss.Packets == 0 {
		return flows.LinkLoss{}
	}
	return j.Connections.LossAt(rate)
}

// ByObservation overrules a ruling on loss where the capture's own loss decides.
func (j *Judge) ByObservation(r Ruling, seen float64, f *Figures) Ruling {
	observed := Ruling{Bound: r.Bound, Status: standing.Missed, Basis: Observed, Value: &seen}
	loss := j.Connections.Loss
	scale := scaleOf(f.Link)
	missStands := scale == 1 || scale > 1 && r.Status != standing.Missed // more traffic loses no less
	switch {
	case seen > r.Limit && missStands:
		return observed
	case scale != 1, undercount*loss.Share() > r.Limit, r.Limit*float64(loss.Packets) < 1:
		return r
	case j.Capture == nil: // most of the traffic has no sequence numbers, and may fare worse
		return r
	case f.Elastic != nil && *f.Elastic.LossLow > r.Limit: // then its buffer is not that of the captured link
		return r
	}
	observed.Status = standing.Met
	return observed
}

// UnlessUnexplained withholds a Met while the capture has more loss than the target allows,
// and nothing shows that to be another link's.
func UnlessUnexplained(r Ruling, seen flows.LinkLoss, f *Figures) Ruling {
	if loss := seen.Own + seen.Unexplained; r.Status == standing.Met && loss > r.Limit && scaleOf(f.Link) >= 1 {
		r.Basis = Observed
		return r.undecided(diag.Warnf(diag.UnexplainedLoss,
			"the capture loses %s of its TCP data while the traffic presses on this link, which as described would not lose that; "+
				"read the link's drop counter, and check for a policer or a smaller buffer", units.Share(loss)))
	}
	return r
}

// Explains reports whether an elastic replay, which may be nil, agrees with an observed loss.
func Explains(replayed *queue.Point, seen float64) bool {
	return replayed != nil && seen <= *replayed.LossHigh && undercount*seen >= *replayed.LossLow
}

// CompareObserved warns if the capture's loss rules out the link as it was described.
func CompareObserved(seen float64, f *Figures) (queue.Warning, bool) {
	e := f.Elastic
	if e == nil || scaleOf(f.Link) != 1 || Explains(e, seen) {
		return queue.Warning{}, false
	}
	cause := "it has less room for bursts than that"
	if seen < e.Loss {
		cause = "it has more room for bursts than that"
	}
	return diag.Warnf(diag.ObservedDisagrees, "the capture shows a loss of %s at this rate, and with %s the link would lose %s; check whether %s",
		units.Share(seen), e.Room(), units.Share(e.Loss), cause), true
}
