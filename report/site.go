package report

import (
	"slices"
	"time"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/lrd"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

// Site is all that a run finds out about one trace.
type Site struct {
	// Origin and Drift are left to the caller of the analysis.
	Origin Origin
	Drift  []diag.Warning

	Headline Headline
	Trace    ingest.Summary
	// Health holds those of the Warnings that come from reading the trace.
	Health      []diag.Warning
	Description *calibrate.Description
	// Recommended is the model of one of Models, chosen for Reason.
	Recommended *model.Model
	Reason      string
	Models      []Candidate
	Curves      []LossCurve
	Sizing      []Sizing
	// Previous scores an earlier model against this trace. It may be nil.
	Previous *Previous
	Warnings []diag.Warning
}

// Candidate is a method's model, or its reason for having none.
type Candidate struct {
	calibrate.Candidate
	// IDC is the model's, at the windows of the trace's. Slotted and very large
	// models have none.
	IDC []float64
}

// LossCurve holds the figures of one link for buffers that rise.
type LossCurve struct {
	// Link names the link that was given, and is empty for an example.
	Link      string
	Sources   int
	Service   queue.Service
	Replayed  []queue.Point // nil if the trace could not be replayed
	Predicted []Prediction
	// Marked lists the buffers that the link was given with.
	Marked []queue.Buffer
}

// Prediction is one model's part of a [LossCurve].
type Prediction struct {
	Method string
	Points []queue.Point
}

// Points returns points that tell the curve's link and buffers.
func (c LossCurve) Points() []queue.Point {
	if c.Replayed != nil {
		return c.Replayed
	}
	return c.Predicted[0].Points
}

// Sizing is the least capacity that keeps one buffer to a loss.
type Sizing struct {
	Loss     float64  `json:"target_loss"`
	Required Capacity `json:"required"`
}

// Origin says where a result came from.
type Origin struct {
	Site  string `json:"site"`
	Label string `json:"label"`
	// Window is the part of the capture that was analysed, if not all of it.
	Window  *Window      `json:"window,omitempty"`
	Inputs  []HashedFile `json:"inputs"`
	Options []Option     `json:"settings"`
	Version string       `json:"version"`
}

// Window is a stretch of time, in the site's zone.
type Window struct {
	Name string    `json:"name"` // such as "busy hour"
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
}

// HashedFile identifies an input by its content.
type HashedFile struct {
	Name   string `json:"name"`
	Bytes  int64  `json:"bytes"`
	SHA256 string `json:"sha256"`
}

// Option is a setting as a user would write it.
type Option struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

// Headline holds the figures that are followed from night to night. A figure
// that could not be had is nil.
type Headline struct {
	Arrivals int          `json:"arrivals"`
	Duration float64      `json:"duration_s"` // without outages
	Rate     float64      `json:"rate_pps"`
	BitRate  *float64     `json:"rate_bps"`
	SCV      *float64     `json:"scv"`
	Hurst    lrd.Interval `json:"hurst"`
	Verdict  lrd.Verdict  `json:"verdict"`

	// Method is that of the recommended model, and Error its error factor at
	// points that were not fitted.
	Method string          `json:"method"`
	Grade  model.Grade     `json:"grade"`
	Error  model.Agreement `json:"error"`

	// Horizon is the time over which the links' risk of any overflow is given.
	Horizon float64 `json:"horizon_s"`
	Links   []Link  `json:"links"`
}

// TargetStatus is the worst status of the links that were given a target,
// today or after growth.
func (h Headline) TargetStatus() Status {
	for _, status := range []Status{Missed, Unknown, Met} {
		if slices.ContainsFunc(h.Links, func(l Link) bool { return !l.TargetAssumed && l.Status() == status }) {
			return status
		}
	}
	return NoTarget
}

// Link holds the answers for one rate and buffer.
type Link struct {
	// Name is unique within a result.
	Name string `json:"name"`
	// Example marks a link that was made up from the trace, since none was given.
	Example bool `json:"example"`
	Sources int  `json:"sources"`
	// Target is assumed, for the sake of the required capacity, if none was given.
	Target        []Bound  `json:"target"`
	TargetAssumed bool     `json:"target_assumed"`
	Today         *Outlook `json:"today"` // nil if there is an Error
	Growth        float64  `json:"growth,omitempty"`
	Grown         *Outlook `json:"after_growth,omitempty"`
	Error         string   `json:"error,omitempty"`
}

// Status is Missed if the target is missed today or after growth, and Unknown
// if either could not be judged.
func (l Link) Status() Status {
	switch {
	case l.Today != nil && l.Today.Status == Missed, l.Grown != nil && l.Grown.Status == Missed:
		return Missed
	case l.Error != "", l.Grown != nil && l.Grown.Status == Unknown:
		return Unknown
	}
	return l.Today.Status
}

// Status says how a link stands to its target.
type Status string

// The statuses.
const (
	Met      Status = "met"
	Missed   Status = "missed"
	NoTarget Status = "no-target"
	Unknown  Status = "unknown"
)

// Outlook holds a link's figures under one amount of traffic.
type Outlook struct {
	Predicted Point  `json:"predicted"` // by the recommended model
	Replayed  *Point `json:"replayed"`
	// Disputed says that the replay rules the predicted loss out.
	Disputed bool `json:"disputed"`
	// Status is Missed if the prediction or the replay breaks a bound.
	Status Status   `json:"status"`
	Broken []Breach `json:"broken,omitempty"`
	// Required is the least capacity that meets the target with this buffer, and
	// RequiredBuffer the least buffer at this capacity. NoBufferHelps gives the
	// reason if there is none.
	Required       *Capacity `json:"required"`
	RequiredBuffer *Capacity `json:"required_buffer"`
	NoBufferHelps  string    `json:"no_buffer_helps,omitempty"`
	// Warnings also give the reason for each figure that is missing.
	Warnings []diag.Warning `json:"warnings,omitempty"`
}

// Measure is a figure that a target can bound.
type Measure string

// The measures, by their keys in a point.
const (
	Loss          Measure = "loss"
	Overflow      Measure = "overflow"
	MeanDelay     Measure = "mean_delay_s"
	DelayQuantile Measure = "delay_quantile_s"
	Risk          Measure = "overflow_within_horizon"
)

// Bound is one part of a target.
type Bound struct {
	Measure  Measure `json:"measure"`
	Limit    float64 `json:"limit"`
	Quantile float64 `json:"quantile,omitempty"`
}

// IsDelay reports whether the limit is a time, and not a share.
func (b Bound) IsDelay() bool { return b.Measure == MeanDelay || b.Measure == DelayQuantile }

// Breach is a figure beyond its bound.
type Breach struct {
	Bound
	Value *float64 `json:"value"` // nil if it grows without limit
	// InReplay says that the model keeps to the bound and the trace does not.
	InReplay bool `json:"in_replay"`
}

// Point is a [queue.Point] that can be written as JSON.
type Point struct{ queue.Point }

// Quantile returns the delay of the one quantile that a run asks for, or nil.
func (p Point) Quantile() *float64 {
	if len(p.DelayQuantiles) == 0 {
		return nil
	}
	return &p.DelayQuantiles[0].Delay
}

// Capacity is a link that just meets a target, by the recommended model.
type Capacity struct {
	Load       float64          `json:"load"`
	PacketRate float64          `json:"rate_pps"`
	BitRate    *float64         `json:"rate_bps"`
	Buffer     *float64         `json:"buffer"` // nil is unlimited
	BufferUnit queue.BufferUnit `json:"buffer_unit"`
	// Extrapolated marks a loss below what the trace can show.
	Extrapolated bool `json:"extrapolated"`
	// FinerThanClock says that the buffer drains within one step of a coarse clock,
	// so that the answer rests on timing that was not measured.
	FinerThanClock bool `json:"finer_than_clock"`
	// ReplayedLoss is what the trace loses on this link.
	ReplayedLoss *float64 `json:"replayed_loss"`
	Disputed     bool     `json:"disputed"` // it clearly loses over twice what the model does
	// These are set for several sources, as in [queue.Answer]. EffectiveBitRate is
	// the EffectiveBandwidth in bits per second, where the link has a BitRate.
	EffectiveBandwidth *float64 `json:"effective_bandwidth_pps,omitempty"`
	EffectiveBitRate   *float64 `json:"effective_bandwidth_bps,omitempty"`
	MultiplexingGain   *float64 `json:"multiplexing_gain,omitempty"`
}

// Previous compares the losses that an earlier model predicts with this trace's.
type Previous struct {
	Label  string `json:"label"`
	Method string `json:"method"`
	// RateRatio is this trace's mean rate over the model's.
	RateRatio float64 `json:"rate_ratio"`
	// SameLink is the error factor on links of equal capacity, so it includes the
	// change of rate. SameLoad is that at equal load: the change of burstiness.
	SameLink model.Agreement `json:"same_link"`
	SameLoad model.Agreement `json:"same_load"`
}

// Summary is the part of summary.json that later runs read back with [ReadSummary].
type Summary struct {
	Origin   Origin         `json:"origin"`
	Headline Headline       `json:"headline"`
	Drift    []diag.Warning `json:"drift"`
	Previous *Previous      `json:"previous"`
	Warnings []diag.Warning `json:"warnings"`
}
