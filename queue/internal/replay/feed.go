package replay

import (
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/qdisc"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue/internal/link"
)

// feeder turns arrivals into the work that they bring and that drains before them.
type feeder struct {
	drain float64        // work per nanosecond
	size  float64        // the work of a packet, unless sized or random
	sized bool           // a packet brings its own size
	draw  func() float64 // if not nil, the work of a packet over its mean
	to    []Receiver
	last  int64

	drained, work [1024]float64 // few enough to stay in the first-level cache
}

func (f *feeder) send(c ingest.Chunk) {
	for from := 0; from < len(c.Times); from += len(f.work) {
		times := c.Times[from:min(from+len(f.work), len(c.Times))]
		drained, work := f.drained[:len(times)], f.work[:len(times)]
		last, drain, size := f.last, f.drain, f.size
		for i, time := range times {
			drained[i] = float64(time-last) * drain
			work[i] = size
			last = time
		}
		f.last = last
		switch {
		case f.draw != nil:
			for i := range work {
				work[i] *= f.draw()
			}
		case f.sized:
			for i, size := range c.Sizes[from:][:len(work)] {
				work[i] = float64(size)
			}
		}
		for _, receiver := range f.to {
			receiver.Offer(drained, work)
		}
	}
}

// observer holds what follows one buffer packet by packet, if the options ask for it.
type observer struct {
	delays    *Delays
	risk      *Risk
	perSecond float64 // the work that drains in a second
	duration  float64 // of the trace after growth, in seconds
	packets   float64
}

func (f *feeder) observe(l qdisc.Link, perSecond float64, t *ingest.Trace, opts link.Request) observer {
	w := observer{perSecond: perSecond, duration: t.Duration().Seconds() / opts.Growth, packets: float64(t.Len())}
	if len(opts.Quantiles) > 0 {
		w.delays = NewDelays(l)
		f.to = append(f.to, w.delays)
	}
	if opts.Horizon > 0 && !l.Limit.IsUnlimited() {
		w.risk = NewRisk(l, opts.Horizon*perSecond, w.duration*perSecond)
		f.to = append(f.to, w.risk)
	}
	return w
}

// fill sets the quantiles of some packets' delays. So much of a stay passes in a second.
func (d *Histogram) fill(p *link.Point, shares []float64, packets, perSecond float64) (warnings []diag.Warning) {
	for _, share := range shares {
		if stay, ok := d.Quantile(share); ok {
			p.DelayQuantiles = append(p.DelayQuantiles, link.Quantile{Share: share, Delay: stay / perSecond})
		}
		if (1-share)*packets < 1 {
			warnings = append(warnings, diag.Warnf(diag.QuantileBeyondTrace,
				"the trace has too few packets for the quantile %v, so that is simply its longest delay", share))
		}
	}
	return warnings
}

func (w observer) fill(p *link.Point, opts link.Request) (warnings []diag.Warning) {
	if w.delays != nil {
		warnings = w.delays.fill(p, opts.Quantiles, w.packets, w.perSecond)
	}
	switch {
	case opts.Horizon == 0:
		return warnings
	case w.risk == nil:
		return append(warnings, p.NeverOverflows())
	}
	return append(warnings, w.fillRisk(p, opts.Horizon)...)
}

// fewHorizons is too few for a chance to be more than a hint.
const fewHorizons = 10

func (w observer) fillRisk(p *link.Point, horizon float64) (warnings []diag.Warning) {
	mean, overflows := w.risk.FirstOverflow()
	if overflows {
		p.FirstOverflow = new(mean / w.perSecond)
	} else {
		warnings = append(warnings, diag.Warnf(diag.NoOverflow,
			"a link that never overflows in the %s of the trace has no time to the first overflow and no loss given one", units.Seconds(w.duration)))
	}
	chance, ok := w.risk.Chance()
	if !ok {
		return append(warnings, diag.Warnf(diag.HorizonBeyondTrace,
			"the horizon of %s does not fit into the %s of the trace, so a replay cannot give the chance of an overflow; shorten it, or fit a model and use predict",
			units.Seconds(horizon), units.Seconds(w.duration)))
	}
	p.OverflowWithinHorizon = new(link.Share(chance))
	if w.duration < fewHorizons*horizon {
		warnings = append(warnings, diag.Warnf(diag.FewHorizons,
			"the trace lasts only %s horizons, so the chance of an overflow is a rough estimate", units.Number(w.duration/horizon)))
	}
	if lost, ok := w.risk.Lost(); ok {
		warnings = append(warnings, p.SetLossGivenOverflow(lost/(w.packets*horizon/w.duration))...)
	} else if overflows {
		warnings = append(warnings, diag.Warnf(diag.NoOverflow, "where no whole horizon of the trace loses a packet, there is no loss given an overflow"))
	}
	return warnings
}
