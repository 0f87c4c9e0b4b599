package report

import (
	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/report/result"
)

// Site is a [result.Site] with the methods that put it into words.
type Site result.Site

// The types that this package renders.
//
//nolint:revive // each is documented where it is declared
type (
	Candidate = result.Candidate
	LossCurve = result.LossCurve
	Sizing    = result.Sizing
	Origin    = result.Origin
	Headline  = result.Headline
	Link      = result.Link
	Outlook   = result.Outlook
	Point     = result.Point
	Previous  = result.Previous
	Summary   = result.Summary
	Outcome   = result.Outcome
	State     = result.State
	Checked   = result.Checked
	Night     = result.Night
	Figure    = result.Figure
	Status    = capacity.Status
	Bound     = capacity.Bound
	Breach    = capacity.Breach
	Capacity  = capacity.Requirement
)

// The statuses of package capacity, and the measure that has a column of its own.
const (
	Met      = capacity.Met
	Missed   = capacity.Missed
	NoTarget = capacity.NoTarget
	Unknown  = capacity.Unknown
	Loss     = capacity.Loss
)

// The states of an [Outcome].
const (
	Computed  = result.Computed
	Unchanged = result.Unchanged
	Left      = result.Left
	Failed    = result.Failed
	Invalid   = result.Invalid
)
