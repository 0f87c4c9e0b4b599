package report

import (
	"io"
	"slices"
	"time"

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
	// Recommended is the model that predicts best.
	Recommended *model.Model
	// Previous scores an earlier model against this trace. It may be nil.
	Previous *Previous
	Warnings []diag.Warning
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

	Links []Link `json:"links"`
}

// MissesTarget reports whether any link misses its target, today or after growth.
func (h Headline) MissesTarget() bool {
	return slices.ContainsFunc(h.Links, func(l Link) bool { return l.Status() == Missed })
}

// Link holds the answers for one rate and buffer.
type Link struct {
	// Name is unique within a result.
	Name string `json:"name"`
	// Example marks a link that was made up from the trace, since none was given.
	Example bool     `json:"example"`
	Today   *Outlook `json:"today"` // nil if there is an Error
	Growth  float64  `json:"growth,omitempty"`
	Grown   *Outlook `json:"after_growth,omitempty"`
	Error   string   `json:"error,omitempty"`
}

// Status is Missed if the target is missed today or after growth, and Unknown
// if either could not be judged.
func (l Link) Status() Status {
	switch {
	case l.Today != nil && l.Today.Status == Missed, l.Grown != nil && l.Grown.Status == Missed:
		return Missed
	case l.Error != "":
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
	Replayed  Point  `json:"replayed"`
	Status    Status `json:"status"`
	// Required is the least capacity that meets the target with this buffer.
	Required *Capacity `json:"required"`
}

// Point is a [queue.Point] that can be written as JSON.
type Point struct{ queue.Point }

// Capacity is the rate of a link.
type Capacity struct {
	Load       float64  `json:"load"`
	PacketRate float64  `json:"rate_pps"`
	BitRate    *float64 `json:"rate_bps"`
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

// SiteText writes the findings in a few lines.
func SiteText(w io.Writer, s *Site) error {
	var out page
	out.linef("%d arrivals", s.Headline.Arrivals)
	return out.writeTo(w)
}
