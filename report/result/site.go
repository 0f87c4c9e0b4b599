// Package result holds what a run finds out about one trace. The pipeline fills
// it in, and package report renders it. Its Go API is not one of the project's promises.
package result

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/lrd"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

// Site is all that a run finds out about one trace.
type Site struct {
	// Origin, Drift and Forecasts are left to the caller of the analysis.
	Origin Origin
	Drift  []diag.Warning
	// Forecasts are from the site's history, up to this result.
	Forecasts []LinkForecast

	Headline Headline
	Trace    ingest.Summary
	// Bursts is nil if they could not be found.
	Bursts *capacity.Bursts
	// Health holds those of the Warnings that come from reading the trace.
	Health      []diag.Warning
	Description *calibrate.Description
	// Saturation and Capture are nil if the trace has no ceiling, or its connections were not followed.
	Saturation *flows.Saturation
	Capture    *capacity.Capture
	// Connections is the Capture's analysis, and is also there if only their loss counts.
	Connections *flows.Analysis
	// Transfers is the model of those connections. It may be nil.
	Transfers *model.Model
	// Burstiness rests on Dispersion, a point of the Description's IDC curve.
	Burstiness capacity.Burstiness
	Dispersion calibrate.Dispersion
	// Recommended is the model of one of Models, chosen for Reason.
	Recommended *model.Model
	Reason      string
	Models      []Candidate
	Curves      []LossCurve
	Sizing      []Sizing
	// Previous scores an earlier model against this trace. It may be nil.
	Previous *Previous
	// Warnings are what someone should act on. Notes are about models and estimates
	// that no verdict rests on.
	Warnings, Notes []diag.Warning
}

// AllModels returns the Models, and that of the transfers if there is one.
func (s *Site) AllModels() []Candidate {
	if s.Transfers == nil {
		return s.Models
	}
	return append(slices.Clip(s.Models), Candidate{Candidate: calibrate.Candidate{Method: calibrate.Transfers, Model: s.Transfers}})
}

// Candidate is a method's model, or its reason for having none.
type Candidate struct {
	calibrate.Candidate
	// IDC is the model's, at the windows of the trace's. Slotted and very large
	// models have none.
	IDC []float64
}

// Failure is the candidate's error without the method's name, which calibrate wraps it in.
func (c Candidate) Failure() string { return cmp.Or(errors.Unwrap(c.Err), c.Err).Error() }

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
	// Judged names the links of the Headline that lie on the curve.
	Judged []string
	// Elastic has some of the buffers, with senders that back off, if those links were judged so.
	Elastic []queue.Point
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
	Loss     float64              `json:"target_loss"`
	Required capacity.Requirement `json:"required"`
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
	// Direction is the one that was kept, if any. TwoDirections says that the
	// traffic goes both ways of a link, so that the figures describe neither.
	Direction     ingest.Direction `json:"direction,omitempty"`
	TwoDirections bool             `json:"two_directions,omitempty"`
	// SaturatedRate is the ceiling of a trace that a link has shaped. ObservedLoss is the share
	// of its TCP data that was lost anywhere, and Congested says that a shared queue dropped some.
	SaturatedRate *float64 `json:"saturated_rate_bps,omitempty"`
	ObservedLoss  *float64 `json:"observed_loss,omitempty"`
	Congested     bool     `json:"congested,omitempty"`

	// Method is that of the recommended model, and Error the error factor of
	// its fit to the trace.
	Method string          `json:"method"`
	Grade  model.Grade     `json:"grade"`
	Error  model.Agreement `json:"error"`

	// Horizon is the time over which the links' risk of any overflow is given.
	Horizon float64 `json:"horizon_s"`
	Links   []Link  `json:"links"`
}

// Status is the worst of all links, today or after growth.
func (h Headline) Status() capacity.Status {
	worst := capacity.NoTarget
	for _, l := range h.Links {
		worst = capacity.Worst(worst, l.Status())
	}
	return worst
}

// TargetStatus is like Status, for the links that were given a target.
func (h Headline) TargetStatus() capacity.Status {
	h.Links = slices.DeleteFunc(slices.Clone(h.Links), func(l Link) bool { return l.TargetAssumed })
	return h.Status()
}

// RestsOnModel reports whether any link does.
func (h Headline) RestsOnModel() bool { return slices.ContainsFunc(h.Links, Link.RestsOnModel) }

// Unclaimed reports whether the capture shows a congested queue that no verdict speaks of.
func (h Headline) Unclaimed() bool {
	claims := func(l Link) bool { return l.Today != nil && l.Today.ObservedLoss != nil && !l.TargetAssumed }
	return h.Congested && !slices.ContainsFunc(h.Links, claims)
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

// Summary is the part of summary.json that later runs read back.
type Summary struct {
	Origin   Origin         `json:"origin"`
	Headline Headline       `json:"headline"`
	Drift    []diag.Warning `json:"drift"`
	Previous *Previous      `json:"previous"`
	Warnings []diag.Warning `json:"warnings"`
}

// Summary returns the part of the result that later runs read back.
func (s *Site) Summary() Summary {
	return Summary{Origin: s.Origin, Headline: s.Headline, Drift: s.Drift, Previous: s.Previous, Warnings: s.Warnings}
}
