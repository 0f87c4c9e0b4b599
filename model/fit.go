package model

// Fit records where a fitted model came from and how far it can be trusted.
type Fit struct {
	Method      string      `json:"method"`
	Choice      string      `json:"choice,omitempty"` // why auto chose the method
	Trace       FittedTrace `json:"trace"`
	Diagnostics Diagnostics `json:"diagnostics"`
	Validation  *Validation `json:"validation"` // nil if the model was not validated
	// Elastic stands in place of the Validation for a model of kind [Transfers].
	Elastic *ElasticValidation `json:"elastic,omitempty"`
}

// FittedTrace describes the trace that a model was fitted to.
type FittedTrace struct {
	Inputs   []string `json:"inputs,omitempty"`
	Arrivals int64    `json:"arrivals"`
	Duration float64  `json:"duration_s"`
	Rate     float64  `json:"rate_pps"`
	// Assumed lists what reading the trace took for granted, such as its unit.
	Assumed []string `json:"assumed,omitempty"`
	// Direction is "in" or "out" if one direction of a capture was kept.
	Direction string `json:"direction,omitempty"`
	// ElasticShare is the share of a capture's bytes whose senders back off.
	ElasticShare *float64 `json:"elastic_share,omitempty"`
	// SaturatedRate is a ceiling that a full link put on the trace, or 0, and SaturatedShare
	// the part of the time that the trace was at it.
	SaturatedRate  float64 `json:"saturated_rate_bps,omitempty"`
	SaturatedShare float64 `json:"saturated_time_share,omitempty"`
}

// ElasticValidation compares a model of kind [Transfers] with the elastic replay of its
// capture, on a few links.
type ElasticValidation struct {
	Loss Agreement `json:"loss"`
	// TransferTime compares the 95th percentiles.
	TransferTime Agreement `json:"transfer_time"`
	// SelfCheck is that of the replay.
	SelfCheck *SelfCheck `json:"self_check"`
	// Congested says that a queue held the captured senders back, which blurs what they asked for.
	Congested bool `json:"congested"`
}

// SelfCheck is a stored [github.com/burstfit/burstfit/queue.SelfCheck].
type SelfCheck struct {
	Bytes        float64 `json:"bytes_ratio"`
	Busiest100ms float64 `json:"busiest_100ms_ratio"`
	Busiest1s    float64 `json:"busiest_1s_ratio"`
	Passed       bool    `json:"passed"`
}

// Diagnostics shows how a method reached its model.
type Diagnostics struct {
	// FreeParameters counts the numbers that were taken from the trace.
	FreeParameters int `json:"free_parameters"`
	// Converged and StopReason are set by methods that iterate.
	Converged  *bool    `json:"converged,omitempty"`
	StopReason string   `json:"stop_reason,omitempty"`
	Figures    []Figure `json:"figures,omitempty"`
	Curves     []Curve  `json:"curves,omitempty"`
}

// Figure is a number that a method chose or measured.
type Figure struct {
	Name  string  `json:"name"`  // stable, for programs
	Label string  `json:"label"` // for people
	Value float64 `json:"value"`
	Unit  string  `json:"unit,omitempty"` // "s", "1/s", "pps", "B" or none
	// Regime counts from 1 if the figure is that of one regime of a multiscale model, and
	// Quantity is then its label without the regime. Model files keep neither.
	Regime   int    `json:"-"`
	Quantity string `json:"-"`
}

// Curve is evidence for a choice, such as the plateau of a threshold estimate.
type Curve struct {
	Name  string    `json:"name"`  // stable, for programs
	Label string    `json:"label"` // for people
	X     Axis      `json:"x"`
	Y     Axis      `json:"y"`
	Model []float64 `json:"model,omitempty"` // the model's Y, where it has one
	// Used is the range of X that the method relied on, if it chose one.
	Used *[2]float64 `json:"used,omitempty"`
}

// Axis is one coordinate of a [Curve].
type Axis struct {
	Label  string    `json:"label"`
	Unit   string    `json:"unit,omitempty"` // as in Figure
	Log    bool      `json:"log,omitempty"`
	Values []float64 `json:"values"`
}
