package judge

import (
	"context"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/standing"
	"github.com/burstfit/burstfit/queue"
)

// Basis is the kind of evidence that a decision rests on.
type Basis string

// The bases. Package capacity says what each is.
const (
	Observed Basis = "observed"
	Elastic  Basis = "elastic"
	Replay   Basis = "replay"
	Model    Basis = "model"
)

// Bases has the best first.
var Bases = []Basis{Observed, Elastic, Replay, Model}

// Load is the measure that a link breaks if it cannot carry its traffic.
const Load queue.Measure = "load"

// BasisFor returns the basis that can show a bound to be kept on any link.
func (j *Judge) BasisFor(b queue.Bound, link queue.Options) Basis {
	fixedOnly := b.Measure == queue.MeasureOverflow || b.Measure == queue.MeasureRisk // the elastic replay has no such figure
	beyondTrace := !b.IsDelay() && j.TooRare(b.Limit, link)
	switch {
	case b.Measure == queue.MeasureSlowdown, !fixedOnly && j.ElasticOn(link):
		return Elastic
	case b.Measure == queue.MeasureRisk, !j.CanReplay(link.Sources), beyondTrace:
		return Model
	}
	return Replay
}

// TooRare reports whether a share is less than one packet of the trace.
func (j *Judge) TooRare(share float64, link queue.Options) bool {
	return share*j.Arrivals(link.Sources) < 1
}

// Figures are those of one link. A point is nil where its basis was not asked.
type Figures struct {
	Link                         queue.Options
	Elastic, Replayed, Predicted *queue.Point
	Warnings                     []queue.Warning
}

// On returns the point of a basis, or nil.
func (f *Figures) On(basis Basis) *queue.Point {
	return map[Basis]*queue.Point{Elastic: f.Elastic, Replay: f.Replayed, Model: f.Predicted}[basis]
}

// Best returns the point of the best basis.
func (f *Figures) Best() (*queue.Point, Basis) {
	i := slices.IndexFunc(Bases, func(b Basis) bool { return f.On(b) != nil })
	return f.On(Bases[i]), Bases[i]
}

// Measure replays a link in each way that it can be. It asks the model if the target needs
// it, or if predict says so.
func (j *Judge) Measure(ctx context.Context, q queue.PlanOptions, predict bool) (*Figures, error) {
	f := &Figures{Link: q.Options}
	keep := func(point **queue.Point, r *queue.Result, err error) error {
		if err == nil {
			*point = &r.Points[0]
			f.warn(j.Relevant(r.Warnings)...)
		}
		return err
	}
	needsModel := func(b queue.Bound) bool { return j.BasisFor(b, q.Options) == Model }
	predict = predict || !j.CanReplay(q.Sources) || slices.ContainsFunc(q.Target.Bounds(), needsModel)
	if err := q.CanPredict(); predict && err != nil && j.CanReplay(q.Sources) {
		f.warn(diag.Warnf(diag.NotPredicted, "a link is judged by replays alone: %v", err))
	} else if predict {
		models, err := j.Predictor(ctx)
		if err != nil {
			return nil, err
		}
		r, err := queue.Predict(ctx, models, q.Options)
		if err := keep(&f.Predicted, r, err); err != nil {
			return nil, err
		}
	}
	if j.CanReplay(q.Sources) {
		r, err := queue.Replay(ctx, j.Trace, q.Options)
		if err := keep(&f.Replayed, r, err); err != nil {
			return nil, err
		}
	} else {
		f.warn(diag.Warnf(diag.NotReplayed, "%d copies of the trace are too many to replay here, so the predictions for them stand alone; %s does it",
			q.Sources, option.Name{Go: "queue.Replay", Flag: "`burstfit replay --sources`"}))
	}
	if j.ElasticOn(q.Options) {
		r, err := j.ReplayElastic(ctx, q.Options)
		return f, keep(&f.Elastic, r, err)
	}
	if j.BacksOff() {
		f.warn(diag.Warnf(diag.NotElastic, "a link is judged with senders that do not back off, since %s; its loss may be ten times too high",
			j.whyFixed(q.Options)))
	}
	return f, nil
}

func (f *Figures) warn(warnings ...queue.Warning) { f.Warnings = diag.AddNew(f.Warnings, warnings...) }

// Relevant leaves out the warnings that the planner has acted on.
func (j *Judge) Relevant(warnings []queue.Warning) []queue.Warning {
	return slices.DeleteFunc(slices.Clone(warnings), func(w queue.Warning) bool {
		return diag.ShapedTrace.Is(w) || diag.ElasticTraffic.Is(w) && j.Capture != nil
	})
}

// Ruling is the decision on one bound.
type Ruling struct {
	queue.Bound
	Status standing.Status
	Basis  Basis
	Value  *float64
	Doubt  queue.Warning // why the status is Unknown
}

func (r Ruling) undecided(doubt queue.Warning) Ruling {
	return Ruling{Bound: r.Bound, Status: standing.Unknown, Basis: r.Basis, Doubt: doubt}
}

// By judges a bound by the figures of one basis.
func (f *Figures) By(basis Basis, b queue.Bound) Ruling {
	point := f.On(basis)
	r := Ruling{Bound: b, Status: standing.Met, Basis: basis, Value: b.Figure(point)}
	endless := point != nil && point.Load >= 1 && point.Buffer.Unlimited() // its queue grows without bound
	switch {
	case b.IsDelay() && endless:
		r.Status = standing.Missed
		r.Value = nil
	case r.Value == nil && b.Measure == queue.MeasureSlowdown:
		return r.undecided(NoSlowdown())
	case r.Value == nil:
		return r.undecided(diag.Warnf(diag.NotJudged, "the evidence has no figure for the %s", b.Name(f.Link.Horizon)))
	case *r.Value > b.Limit:
		r.Status = standing.Missed
	}
	return r
}

// rule judges a bound by replays and the model. What the trace did on a link outweighs a
// model that says it would not.
func (j *Judge) rule(b queue.Bound, f *Figures) Ruling {
	basis := j.BasisFor(b, f.Link)
	if replayed := f.By(Replay, b); basis == Model && replayed.Status == standing.Missed {
		return replayed
	}
	return f.By(basis, b)
}

// Overload returns the ruling on a link that keeps its bounds only because the trace
// ends, or because its senders wait ever longer.
func (f *Figures) Overload(target queue.Target) (Ruling, bool) {
	point, basis := f.Best()
	dropsExcess := target.Loss > 0 && target.Loss < 1-1/point.Load && !point.Buffer.Unlimited()
	r := Ruling{Bound: queue.Bound{Measure: Load, Limit: 1}, Status: standing.Missed, Basis: basis, Value: &point.Load}
	return r, point.Load >= 1 && (basis == Elastic || dropsExcess)
}

// Passes reports whether a link is seen to keep every bound, by replays and the model.
func (j *Judge) Passes(target queue.Target, f *Figures) bool {
	_, overloaded := f.Overload(target)
	return !overloaded && !slices.ContainsFunc(target.Bounds(), func(b queue.Bound) bool { return j.rule(b, f).Status != standing.Met })
}

// Decisive returns the ruling that stands for all: the best founded of those that are
// missed, else one that is unknown, else the least founded.
func Decisive(rulings []Ruling) Ruling {
	status := standing.NoTarget
	for _, r := range rulings {
		status = standing.Worst(status, r.Status)
	}
	worst := slices.DeleteFunc(slices.Clone(rulings), func(r Ruling) bool { return r.Status != status })
	byBasis := func(a, b Ruling) int { return slices.Index(Bases, a.Basis) - slices.Index(Bases, b.Basis) }
	switch status {
	case standing.Missed:
		return slices.MinFunc(worst, byBasis)
	case standing.Met:
		return slices.MaxFunc(worst, byBasis)
	}
	return worst[0]
}

// Rulings returns one for each bound of a target, and one on the link's load if only that
// fails it. The ruling on loss is given, since a link has one whatever its target.
func (j *Judge) Rulings(ctx context.Context, target queue.Target, loss Ruling, f *Figures) (rulings []Ruling, err error) {
	for _, b := range target.Bounds() {
		r := loss
		if b.Measure != queue.MeasureLoss {
			if r, err = j.Weigh(ctx, b, f); err != nil {
				return nil, err
			}
		}
		rulings = append(rulings, r)
	}
	if r, overloaded := f.Overload(target); overloaded && Decisive(rulings).Status != standing.Missed {
		rulings = append(rulings, r)
	}
	return rulings, nil
}
