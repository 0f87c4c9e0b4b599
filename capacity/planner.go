// Package capacity turns evidence about traffic into decisions about links:
// whether one meets its target, and the rate or buffer with which it would.
//
// A [Planner] holds the evidence and gives one [Verdict] for each link. Each bound of
// a target is judged on the best [Basis] that can speak to it.
package capacity

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/burstfit/burstfit/capacity/internal/judge"
	"github.com/burstfit/burstfit/capacity/internal/sizing"
	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/memo"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

// Evidence is what is known about the traffic.
type Evidence struct {
	// Trace must stay open while a Planner uses it. Its connections count only if it has
	// headers: see [ReadTrace].
	Trace *ingest.Trace
	// Model may be nil. One is then fitted if a question needs it.
	Model   *model.Model
	Senders Senders
	// Control and Seed are as in [queue.Options].
	Control flows.Control
	Seed    uint64
	// MaxReplayed bounds the arrivals in a replay of several sources, which takes
	// long to merge. Beyond it the model answers alone. 0 means [DefaultMaxReplayed].
	MaxReplayed int
}

// DefaultMaxReplayed is the default of [Evidence.MaxReplayed].
const DefaultMaxReplayed = 20_000_000

// Options describe one link and its target.
type Options struct {
	// Name stands for the link in warnings.
	Name   string
	Rate   queue.Rate
	Buffer queue.Buffer
	// These are as in [queue.Options]. A policer has no Buffer, and fq_codel needs none.
	Queue      queue.Discipline
	Burst      float64
	Service    queue.Service
	Sources    int
	Growth     float64
	PacketSize float64
	Horizon    float64

	// Target may be empty. The link is then not judged, and is sized for
	// [AssumedLoss]. A DelayQuantile of 0 means 0.99.
	Target queue.Target
	// Hypothetical says that the link is not the one which the capture came from,
	// whatever its rate, so that the capture's own loss does not judge it.
	Hypothetical bool
	// RateOnly leaves out the required buffer and the remedies.
	RateOnly bool
	// Rough sizes the link in a fraction of the time: by a model to about three digits, and
	// with senders that back off to 10%.
	Rough bool
}

// question returns the link and its target, or the one that is assumed.
func (o Options) question() queue.PlanOptions {
	q := queue.PlanOptions{Options: queue.Options{
		Rates: []queue.Rate{o.Rate}, Buffers: []queue.Buffer{o.Buffer}, Service: o.Service, Sources: cmp.Or(o.Sources, 1),
		Growth: o.Growth, PacketSize: o.PacketSize, Horizon: o.Horizon, Quantiles: []float64{o.quantile()},
	}}
	if q.Queue, q.Burst = o.Queue, o.Burst; o.Buffer == (queue.Buffer{}) && cmp.Or(o.Queue, queue.FIFO) != queue.FIFO {
		q.Buffers = nil
	}
	q.Target, _ = o.target()
	return q
}

// Planner answers for any number of links. It is safe for concurrent use.
type Planner struct {
	judge    *judge.Judge
	needs    memo.Table[Options, []float64] // of the parts
	searches memo.Table[Options, *sizing.Found]
}

// NewPlanner looks at what the trace shows of its link and its senders.
func NewPlanner(ctx context.Context, e Evidence) (*Planner, error) {
	switch {
	case e.Trace == nil:
		return nil, errors.New("capacity.Evidence needs a Trace; for a model alone use queue.Predict and queue.Plan")
	case !slices.Contains([]Senders{AutoSenders, ElasticSenders, FixedSenders}, e.Senders):
		return nil, diag.Usagef("capacity.Evidence.Senders is %q; give AutoSenders, ElasticSenders or FixedSenders", e.Senders)
	}
	p := &Planner{judge: judge.New(e.Trace, judge.Settings{
		Model: e.Model, Control: e.Control, Seed: e.Seed, MaxReplayed: cmp.Or(e.MaxReplayed, DefaultMaxReplayed),
	})}
	var share float64
	if e.Trace.HasHeaders() {
		share = elasticShare(e.Trace)
	}
	backOff := e.Senders == ElasticSenders || e.Senders == AutoSenders && share > flows.MostlyElastic
	if backOff || share > showsLoss {
		if err := p.judge.StudySenders(ctx, backOff); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// WithModel returns a planner for the same evidence with another model. It shares what was
// learnt of the trace and its senders, which takes seconds for a large capture.
func (p *Planner) WithModel(m *model.Model) *Planner { return &Planner{judge: p.judge.WithModel(m)} }

// Connections returns what the trace's connections show, or nil if they were not followed.
func (p *Planner) Connections() *flows.Analysis { return p.judge.Connections }

// Capture is Connections with their replay, or nil if the senders are not taken to back off.
func (p *Planner) Capture() *Capture { return p.judge.Capture }

// Saturation returns the ceiling on the trace's rate, or nil if it has none.
func (p *Planner) Saturation() *flows.Saturation { return p.judge.Ceiling }

// Warnings returns those that hold for every link.
func (p *Planner) Warnings() []queue.Warning { return p.judge.Warnings }
