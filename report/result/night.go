package result

// Night is one result in a site's history.
type Night struct {
	Site  string `json:"site"`
	Label string `json:"label"`
	// Day is as 2006-01-02, and empty for a trace that has no date.
	Day string `json:"day"`
	// Class and Window tell the results of one day apart. Window is the start, as
	// in "0900", where each window of a day is calibrated.
	Class  string `json:"class"`
	Window string `json:"window"`
	// Method is that of the recommended model.
	Method  string   `json:"method"`
	Figures []Figure `json:"figures"`
}

// Figure is one number of a result, in seconds, packets or bits.
type Figure struct {
	Name string `json:"name"`
	// Link is empty for a figure of the traffic or of a model.
	Link  string  `json:"link,omitempty"`
	Value float64 `json:"value"`
	// Drift marks a value beyond the figure's usual variation.
	Drift bool `json:"drift,omitempty"`
}

// The figures that tables and trends show.
const (
	RateFigure         = "rate_pps"
	BitRateFigure      = "rate_bps"
	HurstFigure        = "hurst"
	ErrorFigure        = "error_factor"
	PreviousFigure     = "previous_error_factor"
	LossFigure         = "loss"
	ReplayedFigure     = "replayed_loss"
	LoadFigure         = "load"
	DurationFigure     = "duration_s"
	RequiredFigure     = "required_pps"
	RequiredBitsFigure = "required_bps"
	// LossFigure is the model's, and VerdictLossFigure that of the best evidence. DecidedFigure is 1
	// if that evidence tells the loss, and else 0. A result of the first release lacks it.
	VerdictLossFigure     = "verdict_loss"
	DecidedFigure         = "decided"
	ObservedFigure        = "observed_loss"
	ElasticFigure         = "elastic_loss"
	SlowdownFigure        = "slowdown"
	RecommendedFigure     = "recommended_pps"
	RecommendedBitsFigure = "recommended_bps"
	// SuitedFigure is the least rate with a buffer to suit it. RemedyFigure is the rate of the first
	// remedy of a link that missed its target, or 0 if only TCP's probing kept it from having one.
	SuitedFigure = "suited_bps"
	RemedyFigure = "remedy_bps"
)

// The figures that tell how a link stood on its day. A result of the first release
// has none of them.
const (
	CapacityFigure     = "capacity_pps"
	CapacityBitsFigure = "capacity_bps"
	MissedFigure       = "target_missed"
	UnjudgedFigure     = "target_unknown"
)

// NoTrafficFigure is the only figure of a day that had no traffic to fit.
const NoTrafficFigure = "no_traffic"

// NoTraffic reports whether the night stands for a day that had no traffic to fit.
// It says nothing of any link.
func (n Night) NoTraffic() bool { return len(n.Figures) == 1 && n.Figures[0].Name == NoTrafficFigure }

// Value returns a figure, if the result has it.
func (n Night) Value(name, link string) (float64, bool) {
	for _, f := range n.Figures {
		if f.Name == name && f.Link == link {
			return f.Value, true
		}
	}
	return 0, false
}
