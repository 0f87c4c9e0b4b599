package result

import (
	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/standing"
	"github.com/burstfit/burstfit/internal/units"
)

// Unit is that of a forecast's loads. It is empty for plain numbers.
type Unit string

// The units.
const (
	BitsPerSecond    Unit = "bit/s"
	PacketsPerSecond Unit = "pps"
)

// Forecast is a [capacity.Forecast] with the unit of its loads.
type Forecast struct {
	Unit Unit `json:"unit"`
	capacity.Forecast
}

// Format writes a load for people.
func (u Unit) Format(load float64) string {
	switch u {
	case BitsPerSecond:
		return units.BitRate(load)
	case PacketsPerSecond:
		return units.PacketRate(load)
	}
	return units.Number(load)
}

// LinkForecast is how one link of a site has fared in its last week, and where
// the rate that it requires is heading.
type LinkForecast struct {
	Site  string `json:"site"`
	Class string `json:"class"`
	Link  string `json:"link"`
	Week  Week   `json:"week"`
	// Suited says that the need is with a buffer that suits the rate, since the last result advises that.
	Suited bool `json:"suited_buffer,omitempty"`
	Forecast
}

// NeedFigure names the figure that the forecast follows.
func (l LinkForecast) NeedFigure() string {
	switch {
	case l.Unit != BitsPerSecond:
		return RequiredFigure
	case l.Suited:
		return SuitedFigure
	}
	return RequiredBitsFigure
}

// Week sums up a link's last seven days.
type Week = standing.Week

// Name tells the link from the others of its site.
func (l LinkForecast) Name() string {
	if l.Class == "" {
		return l.Link
	}
	return l.Link + " (" + l.Class + ")"
}

// NamedWarnings returns the warnings, each with the link's name.
func (l LinkForecast) NamedWarnings() (warnings []diag.Warning) {
	for _, w := range l.Warnings {
		warnings = append(warnings, diag.OnLinks(w, l.Name()))
	}
	return warnings
}

// RunsOutSoon reports whether the capacity is expected to run out within 90 days, and has not yet.
func (l LinkForecast) RunsOutSoon() bool { return Link{}.Standing(l).RunsOutSoon() }
