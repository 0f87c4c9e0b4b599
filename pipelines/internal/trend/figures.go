// Package trend follows a site's figures from night to night.
package trend

import (
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/report/result"
)

// Figures returns the numbers of a result that its site's history keeps.
func Figures(s *result.Site) []result.Figure {
	h := s.Headline
	var all figures
	all.add("arrivals", "", new(float64(h.Arrivals)))
	all.add(result.DurationFigure, "", &h.Duration)
	all.add(result.RateFigure, "", &h.Rate)
	all.add(result.BitRateFigure, "", h.BitRate)
	all.add("scv", "", h.SCV)
	all.add(result.HurstFigure, "", h.Hurst.Value)
	all.add("hurst_low", "", h.Hurst.Low)
	all.add("hurst_high", "", h.Hurst.High)
	all.add(result.ErrorFigure, "", h.Error.Median)
	if s.Previous != nil {
		all.add(result.PreviousFigure, "", s.Previous.SameLink.Median)
		all.add("previous_error_same_load", "", s.Previous.SameLoad.Median)
	}
	for _, l := range h.Links {
		all.outlook("", l.Name, l.Today)
		all.outlook("grown_", l.Name, l.Grown)
		all.status(l)
	}
	for _, c := range s.Models {
		if c.Model != nil {
			all.parameters(c.Model)
		}
	}
	return all
}

type figures []result.Figure

func (f *figures) add(name, link string, value *float64) {
	if value != nil && !math.IsNaN(*value) && !math.IsInf(*value, 0) {
		*f = append(*f, result.Figure{Name: name, Link: link, Value: *value})
	}
}

func (f *figures) outlook(prefix, link string, o *result.Outlook) {
	if o == nil {
		return
	}
	f.add(prefix+result.LoadFigure, link, new(o.Best().Load))
	if o.HasPrediction() {
		f.add(prefix+result.LossFigure, link, &o.Predicted.Loss)
	}
	if o.Replayed != nil {
		f.add(prefix+result.ReplayedFigure, link, &o.Replayed.Loss)
	}
	f.add(prefix+"mean_delay_s", link, o.Predicted.MeanDelay)
	if o.Required != nil {
		f.add(prefix+result.RequiredFigure, link, &o.Required.PacketRate)
		f.add(prefix+result.RequiredBitsFigure, link, o.Required.BitRate)
	}
	if o.Recommended != nil {
		f.add(prefix+result.RecommendedFigure, link, &o.Recommended.PacketRate)
		f.add(prefix+result.RecommendedBitsFigure, link, o.Recommended.BitRate)
	}
	f.add(prefix+result.SuitedFigure, link, o.SuitedRate)
	if len(o.Remedies) > 0 {
		f.add(prefix+result.RemedyFigure, link, &o.Remedies[0].Link.BitRate)
	} else if o.Probing != nil {
		f.add(prefix+result.RemedyFigure, link, new(0.0))
	}
	var decided float64
	if o.Loss != nil {
		decided = 1
		f.add(prefix+result.VerdictLossFigure, link, &o.Loss.Value)
	}
	f.add(prefix+result.DecidedFigure, link, &decided)
	f.add(prefix+result.ObservedFigure, link, o.ObservedLoss)
	if o.Elastic != nil {
		f.add(prefix+result.ElasticFigure, link, &o.Elastic.Loss)
		f.add(prefix+result.SlowdownFigure, link, o.Elastic.Slowdown)
	}
}

// parameters adds those that are one number, as "method.parameter". The states of
// a matrix have no names by which to follow them, unless there are only two.
func (f *figures) parameters(m *model.Model) {
	process := m.Process
	if p, ok := process.(model.MMPP); ok && len(p.Rates) == 2 {
		fast := 0
		if p.Rates[1] > p.Rates[0] {
			fast = 1
		}
		process = model.Minisources{Sources: 1, Rate1: p.Rates[fast], Rate2: p.Rates[1-fast], Switch1: p.Generator[fast][1-fast], Switch2: p.Generator[1-fast][fast]}
	}
	if states := m.States(); states > 1 {
		f.add(m.Fit.Method+".states", "", new(float64(states)))
	}
	var values map[string]json.RawMessage
	if text, err := json.Marshal(process); err != nil || json.Unmarshal(text, &values) != nil {
		return // writing the model reports it
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		var value *float64
		if json.Unmarshal(values[name], &value) == nil {
			f.add(m.Fit.Method+"."+name, "", value)
		}
	}
}

// parameter splits the name of a model's parameter.
func parameter(figure string) (method, name string, ok bool) { return strings.Cut(figure, ".") }
