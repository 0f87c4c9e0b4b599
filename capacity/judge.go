package capacity

import (
	"context"
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/queue"
)

// Basis is the kind of evidence that a decision rests on.
type Basis string

// The bases, best first.
const (
	// Observed is the loss that a capture shows at the link itself.
	Observed Basis = "observed"
	// Elastic is a replay of its connections, with senders that back off.
	Elastic Basis = "elastic"
	// Replay is that of the trace, with every packet at its captured time.
	Replay Basis = "replay"
	// Model serves where the trace cannot speak.
	Model Basis = "model"
)

var bases = []Basis{Observed, Elastic, Replay, Model}

// basisFor returns the basis that can show a bound to be kept on any link.
func (p *Planner) basisFor(b Bound, link queue.Options) Basis {
	switch {
	case b.Measure == Slowdown, b.Measure != Overflow && b.Measure != Risk && p.elasticOn(link):
		return Elastic
	case b.Measure == Risk, !p.canReplay(link.Sources), !b.IsDelay() && p.tooRare(b.Limit, link):
		return Model
	}
	return Replay
}

// tooRare reports whether a share is less than one packet of the trace.
func (p *Planner) tooRare(share float64, link queue.Options) bool {
	return share*p.arrivals(link.Sources) < 1
}

// figures are those of one link. A point is nil where its basis was not asked.
type figures struct {
	link                         queue.Options
	elastic, replayed, predicted *queue.Point
	warnings                     []queue.Warning
}

func (f *figures) on(basis Basis) *queue.Point {
	return map[Basis]*queue.Point{Elastic: f.elastic, Replay: f.replayed, Model: f.predicted}[basis]
}

// best returns the point of the best basis.
func (f *figures) best() (*queue.Point, Basis) {
	i := slices.IndexFunc(bases, func(b Basis) bool { return f.on(b) != nil })
	return f.on(bases[i]), bases[i]
}

// measure replays a link in each way that it can be. It asks the model if the target needs
// it, or if predict says so.
func (p *Planner) measure(ctx context.Context, q queue.PlanOptions, predict bool) (*figures, error) {
	f := &figures{link: q.Options}
	keep := func(point **queue.Point, r *queue.Result, err error) error {
		if err == nil {
			*point = &r.Points[0]
			f.warn(p.relevant(r.Warnings)...)
		}
		return err
	}
	predict = predict || !p.canReplay(q.Sources) || slices.ContainsFunc(q.Target.Bounds(), func(b Bound) bool { return p.basisFor(b, q.Options) == Model })
	if predict {
		models, err := p.predictor(ctx)
		if err != nil {
			return nil, err
		}
		r, err := queue.Predict(ctx, models, q.Options)
		if err := keep(&f.predicted, r, err); err != nil {
			return nil, err
		}
	}
	if p.canReplay(q.Sources) {
		r, err := queue.Replay(ctx, p.trace, q.Options)
		if err := keep(&f.replayed, r, err); err != nil {
			return nil, err
		}
	} else {
		f.warn(diag.Warnf(diag.NotReplayed, "%d copies of the trace are too many to replay here, so the predictions for them stand alone; %s does it",
			q.Sources, option.Name{Go: "queue.Replay", Flag: "`burstfit replay --sources`"}))
	}
	if p.elasticOn(q.Options) {
		r, err := p.replayElastic(ctx, q.Options)
		return f, keep(&f.elastic, r, err)
	}
	if p.backsOff() {
		f.warn(diag.Warnf(diag.NotElastic, "a link is judged with senders that do not back off, since %s; its loss may be ten times too high", p.whyFixed(q.Options)))
	}
	return f, nil
}

func (f *figures) warn(warnings ...queue.Warning) { f.warnings = diag.AddNew(f.warnings, warnings...) }

// relevant leaves out the warnings that the planner has acted on.
func (p *Planner) relevant(warnings []queue.Warning) []queue.Warning {
	return slices.DeleteFunc(slices.Clone(warnings), func(w queue.Warning) bool {
		return diag.ShapedTrace.Is(w) || diag.ElasticTraffic.Is(w) && p.capture != nil
	})
}

// ruling is the decision on one bound.
type ruling struct {
	Bound
	status Status
	basis  Basis
	value  *float64
	doubt  queue.Warning // why the status is Unknown
}

func (r ruling) undecided(doubt queue.Warning) ruling {
	return ruling{Bound: r.Bound, status: Unknown, basis: r.basis, doubt: doubt}
}

// by judges a bound by the figures of one basis.
func (f *figures) by(basis Basis, b Bound) ruling {
	point := f.on(basis)
	r := ruling{Bound: b, status: Met, basis: basis, value: b.Figure(point)}
	switch {
	case point != nil && b.IsDelay() && point.Load >= 1 && math.IsInf(point.Buffer.Value, 1):
		r.status = Missed
		r.value = nil
	case r.value == nil && b.Measure == Slowdown:
		return r.undecided(diag.Warnf(diag.NotJudged,
			"only senders that back off have a slowdown, and there is no reliable replay of them; give a capture of TCP traffic, with %s", elasticOption))
	case r.value == nil:
		return r.undecided(diag.Warnf(diag.NotJudged, "the evidence has no figure for the %s", b.Name(f.link.Horizon)))
	case *r.value > b.Limit:
		r.status = Missed
	}
	return r
}

// rule judges a bound by replays and the model. What the trace did on a link outweighs a
// model that says it would not.
func (p *Planner) rule(b Bound, f *figures) ruling {
	basis := p.basisFor(b, f.link)
	if replayed := f.by(Replay, b); basis == Model && replayed.status == Missed {
		return replayed
	}
	return f.by(basis, b)
}

// overload returns the ruling on a link that keeps its bounds only because the trace
// ends, or because its senders wait ever longer.
func (f *figures) overload(target queue.Target) (ruling, bool) {
	point, basis := f.best()
	dropsExcess := target.Loss > 0 && target.Loss < 1-1/point.Load && !math.IsInf(point.Buffer.Value, 1)
	return ruling{Bound: Bound{Measure: Load, Limit: 1}, status: Missed, basis: basis, value: &point.Load}, point.Load >= 1 && (basis == Elastic || dropsExcess)
}

// passes reports whether a link is seen to keep every bound, by replays and the model.
func (p *Planner) passes(target queue.Target, f *figures) bool {
	_, overloaded := f.overload(target)
	return !overloaded && !slices.ContainsFunc(target.Bounds(), func(b Bound) bool { return p.rule(b, f).status != Met })
}

// decisive returns the ruling that stands for all: the best founded of those that are
// missed, else one that is unknown, else the least founded.
func decisive(rulings []ruling) ruling {
	rank := func(r ruling) int {
		switch i := slices.Index(bases, r.basis); r.status {
		case Missed:
			return i
		case Unknown:
			return len(bases)
		default:
			return 3*len(bases) - i
		}
	}
	return slices.MinFunc(rulings, func(a, b ruling) int { return rank(a) - rank(b) })
}
