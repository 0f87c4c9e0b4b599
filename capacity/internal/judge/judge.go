// Package judge rules on whether a link keeps each bound of a target. It measures the link on
// every basis that can speak to the bound, takes the best, and leaves unknown what the trace's
// clock or shaping could overturn.
package judge

import (
	"context"
	"fmt"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/memo"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

// Settings are the fields of the same names in capacity.Evidence.
type Settings struct {
	Model       *model.Model
	Control     flows.Control
	Seed        uint64
	MaxReplayed int
}

// Judge holds the evidence of one trace. It is safe for concurrent use.
type Judge struct {
	Settings
	// Trace has no outages.
	Trace    *ingest.Trace
	captured *ingest.Trace
	// Connections are followed for their loss, and are also the Capture if their senders count.
	// Those and the Ceiling may be nil. Warnings hold for every link.
	Connections *flows.Analysis
	Capture     *Capture
	Ceiling     *flows.Saturation
	Warnings    []queue.Warning
	clock       clock

	fitted memo.Table[struct{}, *model.Model]
	parts  memo.Table[struct{}, []*Judge]
}

// New looks at what a trace shows of its link and its clock.
func New(captured *ingest.Trace, s Settings) *Judge {
	t := captured.WithoutOutages()
	return &Judge{Settings: s, Trace: t, captured: captured, Ceiling: flows.FindSaturation(t), clock: clockOf(t)}
}

// WithModel returns a judge that has another model, and shares what was learnt of the trace.
func (j *Judge) WithModel(m *model.Model) *Judge {
	other := &Judge{
		Settings: j.Settings, Trace: j.Trace, captured: j.captured,
		Connections: j.Connections, Capture: j.Capture, Ceiling: j.Ceiling, Warnings: j.Warnings, clock: j.clock,
	}
	other.Model = m
	return other
}

// Predictor returns the model, which it fits if none was given.
func (j *Judge) Predictor(ctx context.Context) ([]*model.Model, error) {
	if m := j.Model; m != nil {
		return []*model.Model{m}, nil
	}
	m, err := j.fitted.Get(struct{}{}, func() (*model.Model, error) { return calibrate.Fit(ctx, j.Trace, calibrate.Options{}) })
	if err != nil {
		return nil, fmt.Errorf("the trace alone cannot answer this, and no model fits it: %w", err)
	}
	return []*model.Model{m}, nil
}

// Arrivals counts those of so many copies of the trace.
func (j *Judge) Arrivals(sources int) float64 {
	return float64(max(sources, 1)) * float64(j.Trace.Len())
}

// CanReplay reports whether so many copies of the trace are few enough to merge.
func (j *Judge) CanReplay(sources int) bool {
	return sources <= 1 || j.Arrivals(sources) <= float64(j.MaxReplayed)
}

// PartCount is the number of parts that a trace is cut into, to see how steady its need is.
const PartCount = 4

// Parts returns a judge for each part.
func (j *Judge) Parts(ctx context.Context) ([]*Judge, error) {
	return j.parts.Get(struct{}{}, func() ([]*Judge, error) { return j.split(ctx) })
}

// split cuts the trace into parts of equal duration. Where senders back off, those are
// parts of the stretch that is replayed.
func (j *Judge) split(ctx context.Context) (parts []*Judge, err error) {
	for i := range int64(PartCount) {
		one := &Judge{Settings: j.Settings, Trace: part(j.Trace, i)}
		if j.BacksOff() {
			stretch := j.Capture.Stretch
			from := j.captured.Start() + int64(stretch.Start*1e9)
			t := part(j.captured.Between(from, from+int64(stretch.Duration*1e9)+1).WithoutOutages(), i)
			if t.Len() < 2 {
				continue
			}
			found, err := flows.Analyze(ctx, t)
			if err != nil {
				return nil, err
			}
			one.Capture = newCapture(found)
		}
		parts = append(parts, one)
	}
	return parts, nil
}

func part(t *ingest.Trace, i int64) *ingest.Trace {
	length := (t.End()-t.Start())/PartCount + 1
	return t.Between(t.Start()+i*length, t.Start()+(i+1)*length)
}
