package model

// Fit records where a fitted model came from and how far it can be trusted.
type Fit struct {
	Method      string      `json:"method"`
	Choice      string      `json:"choice,omitempty"` // why auto chose the method
	Trace       FittedTrace `json:"trace"`
	Diagnostics Diagnostics `json:"diagnostics"`
	Validation  *Validation `json:"validation"` // nil if the model was not validated
}

// FittedTrace describes the trace that a model was fitted to.
type FittedTrace struct {
	Inputs   []string `json:"inputs,omitempty"`
	Arrivals int64    `json:"arrivals"`
	Duration float64  `json:"duration_s"`
	Rate     float64  `json:"rate_pps"`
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

// Grade sums up a validation.
type Grade string

// The grades, by the error factor at points that were not used in fitting.
const (
	Good     Grade = "good"     // median at most 1.25 and 90th percentile at most 2
	Fair     Grade = "fair"     // median at most 2 and 90th percentile at most 5
	Poor     Grade = "poor"     // worse than fair
	Untested Grade = "untested" // the trace loses too few packets to tell
)

// Validation compares a model's predictions with replays of its trace.
type Validation struct {
	Grade   Grade   `json:"grade"`           // the worst of packets, bytes and light loads
	Packets Checks  `json:"packets"`         // buffers counted in packets
	Bytes   *Checks `json:"bytes,omitempty"` // buffers counted in bytes
	// LossFloor is the least loss that the trace can show. A prediction below it
	// is an extrapolation.
	LossFloor float64 `json:"loss_floor"`
	// Uncertainty widens a prediction to an interval. It is sorted by loss.
	Uncertainty []Uncertainty `json:"uncertainty"`
}

// Checks holds the comparisons for one kind of buffer.
type Checks struct {
	// Unfitted compares losses at loads and buffers that no method fits to.
	Unfitted Agreement `json:"unfitted"`
	// Delay compares mean delays at the same points.
	Delay Agreement `json:"delay"`
	// LightLoads compares losses at unfitted loads below 0.2, where only very
	// bursty traffic has any.
	LightLoads Agreement `json:"light_loads"`
	// Holdout compares the losses of a model fitted to the first half of the
	// trace with those of the second half, at equal load.
	Holdout Agreement `json:"holdout"`
	// Halves compares the replays of the two halves in the same way. No model
	// can be expected to know the future better.
	Halves Agreement `json:"halves"`
}

// Agreement summarises error factors, max(predicted/replayed, replayed/predicted).
// The quantiles are nil when there is no point to compare.
type Agreement struct {
	Points int      `json:"points"`
	Median *float64 `json:"median"`
	P90    *float64 `json:"p90"`
}

// Uncertainty says that a predicted loss near Loss has the 95% interval from
// loss/Factor to loss·Factor.
type Uncertainty struct {
	Loss   float64 `json:"loss"`
	Factor float64 `json:"factor"`
}
