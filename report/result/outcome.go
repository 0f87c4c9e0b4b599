package result

import (
	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/standing"
)

// State is what became of a piece of a run's work.
type State string

// The states.
const (
	Computed  State = "computed"
	Unchanged State = "unchanged"
	Left      State = "left"    // for a later run, or for good; it is no failure
	Failed    State = "failed"  // because of the data or the machine
	Invalid   State = "invalid" // because of the settings
)

// Outcome is what became of one result, input or site in a run.
type Outcome struct {
	Site string `json:"site"`
	// Label names a result and Input a file. With neither, the site is meant.
	Label string `json:"label,omitempty"`
	Input string `json:"input,omitempty"`
	State State  `json:"state"`
	// Reason says why the work was left or failed, or why an outdated result is unchanged.
	Reason string `json:"reason,omitempty"`
	// NoTraffic marks a day or an input that is left since it has no traffic to fit.
	// Only the run that finds this gives it a warning.
	NoTraffic bool `json:"no_traffic,omitempty"`

	// Dir is the folder of a result.
	Dir string `json:"dir,omitempty"`
	// Findings are a result's answers, in a few lines for people.
	Findings string `json:"findings,omitempty"`
	// MissesTarget is about any link, today or after growth.
	MissesTarget bool `json:"misses_target"`
	// TargetStatus also tells a target that is met from one that could not be judged.
	TargetStatus capacity.Status `json:"target_status,omitempty"`
	// DaysMissed is the most days of its last seven on which a link missed its target, and
	// RunsOut the first date within 90 days on which one is expected to run out. Only the
	// newest result of a class has them.
	DaysMissed int    `json:"week_days_missed,omitempty"`
	RunsOut    string `json:"runs_out,omitempty"`
	// Concerns are the reasons to look at a result that is Current, or the newest of its class.
	// The most urgent is first. Their names are no promise.
	Concerns []standing.Concern `json:"concerns,omitempty"`
	// Current marks the results of the last day that the run covered.
	Current  bool           `json:"current"`
	Drift    []diag.Warning `json:"drift,omitempty"`
	Warnings []diag.Warning `json:"warnings,omitempty"`
}

// Failure reports whether the state is Failed or Invalid.
func (o Outcome) Failure() bool { return o.State == Failed || o.State == Invalid }

// Checked is what verifying a site has found.
type Checked struct {
	Site string `json:"site"`
	// File is the site file, if it has one.
	File string `json:"file,omitempty"`
	// Files and Bytes count its inputs.
	Files    int       `json:"files"`
	Bytes    int64     `json:"bytes"`
	Problems []Outcome `json:"problems"`
}
