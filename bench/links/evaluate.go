package main

import (
	"context"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

// captureKinds name the captures of a scenario: on a link with room, behind a tight queue,
// and ahead of it. A scenario need not have all.
var captureKinds = []string{"roomy", "tight", "ahead"}

// queued keeps the direction that queues: that of the servers in Linux's captures and the
// router's, and that of the clients in ns-3's.
var queued = ingest.Options{
	Headers: true,
	Filter:  "src net 198.18.0.0/16 or src host 10.0.0.4 or (dst port 443 and not dst net 198.18.0.0/16)",
}

// capture is the servers' direction of a scenario.
type capture struct {
	trace *ingest.Trace
	flows *flows.Analysis
}

// predictor prepares a capture for predictions.
type predictor struct {
	name    string
	prepare func(context.Context, capture) (predict, error)
}

type predict func(context.Context, queue.Options) (*queue.Result, error)

var predictors = []predictor{
	{"elastic", func(_ context.Context, c capture) (predict, error) {
		return func(ctx context.Context, o queue.Options) (*queue.Result, error) {
			return queue.ReplayElastic(ctx, c.flows.Demand, o)
		}, nil
	}},
	{"model", func(ctx context.Context, c capture) (predict, error) {
		m, err := calibrate.FitTransfers(ctx, c.trace, c.flows)
		return func(ctx context.Context, o queue.Options) (*queue.Result, error) {
			return queue.Predict(ctx, []*model.Model{m}, o)
		}, err
	}},
	{"fixed", func(_ context.Context, c capture) (predict, error) {
		return func(ctx context.Context, o queue.Options) (*queue.Result, error) {
			return queue.Replay(ctx, c.trace, o)
		}, nil
	}},
}

type evaluation struct {
	scores       map[scored]*score
	order        []scored
	observations []observation
}

type scored struct{ kind, predictor string }

// observation is what a capture shows of its own link, as ratios to the truth.
type observation struct {
	name              string
	congested, passed bool
	loss, rate        float64
}

// score holds error factors. Those of the loss are for links that drop 100 packets or more.
type score struct {
	loss, widths, times []float64
	covered             int
	// Of all links, so many lose more than their interval allows.
	links, above int
}

func evaluate(ctx context.Context, scenarios []*scenario, kind string) (*evaluation, error) {
	e := &evaluation{scores: map[scored]*score{}}
	for _, s := range scenarios {
		paths, _ := filepath.Glob(filepath.Join(s.folder, s.name+"."+kind+".pcap*"))
		if paths == nil {
			continue
		}
		t, err := ingest.Read(ctx, paths, queued)
		if err != nil {
			return nil, err
		}
		defer t.Close() //nolint:errcheck // only frees a temporary file
		a, err := flows.Analyze(ctx, t)
		if err != nil {
			return nil, err
		}
		if err := e.add(ctx, s, capture{t, a}, kind != "roomy"); err != nil {
			return nil, err
		}
	}
	return e, nil
}

// add scores every link of a scenario but the one that the capture was made on.
func (e *evaluation) add(ctx context.Context, s *scenario, c capture, onFirst bool) error {
	first := s.links[0]
	o := observation{name: s.name, congested: c.flows.Congested(), loss: c.flows.Loss.Share() / first.losses[0]}
	if b := c.flows.Bottleneck; b != nil {
		o.rate = b.Rate / first.Rates[0].Value
	}
	links := s.links
	if onFirst {
		links = links[1:]
	}
	for _, p := range predictors {
		predict, err := p.prepare(ctx, c)
		if err != nil {
			return err
		}
		for _, l := range links {
			result, err := predict(ctx, l.Options)
			if err != nil {
				return err
			}
			o.passed = o.passed || result.SelfCheck != nil && result.SelfCheck.Passed
			key := scored{l.kind(), p.name}
			if e.scores[key] == nil {
				e.scores[key] = new(score)
				e.order = append(e.order, key)
			}
			e.scores[key].add(l, result.Points[0])
		}
	}
	e.observations = append(e.observations, o)
	return nil
}

func (s *score) add(l trueLink, p queue.Point) {
	factor := func(a, b float64) float64 { return max(a/b, b/a) }
	if p.TransferTime != nil {
		s.times = append(s.times, factor(p.TransferTime.P95, l.p95))
	}
	if s.links++; p.LossHigh == nil && l.loss() > 0 || p.LossHigh != nil && l.loss() > *p.LossHigh {
		s.above++
	}
	if l.loss()*l.packets < 100 {
		return
	}
	floor := 30 / l.packets
	s.loss = append(s.loss, factor(p.Loss+floor, l.loss()+floor))
	if p.LossLow != nil {
		s.widths = append(s.widths, (*p.LossHigh+floor)/(*p.LossLow+floor))
		if *p.LossLow <= l.loss() && l.loss() <= *p.LossHigh {
			s.covered++
		}
	}
}

func (s *score) coverage() float64 { return float64(s.covered) / float64(len(s.loss)) }

func quantile(values []float64, share float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return stat.Quantile(share, stat.Empirical, slices.Sorted(slices.Values(values)), nil)
}
