package report

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/report/result"
)

// gauges are the metrics in the order of the file. Some are a figure of the latest result.
var gauges = []struct{ name, figure, help string }{
	{"last_run_timestamp_seconds", "", "When the site was last run."},
	{"failures", "", "Inputs and results that failed in the site's last run."},
	{"latest_day_timestamp_seconds", "", "Midnight UTC of the date of the latest result."},
	{"no_traffic", "", "1 if the last day had no traffic to fit, and 0 if it has a result."},
	{"warnings", "", "Warnings of the latest result."},
	{"drifting_figures", "", "Figures of the latest result beyond their usual variation."},
	{"rate_packets_per_second", result.RateFigure, "Mean packet rate."},
	{"rate_bits_per_second", result.BitRateFigure, "Mean bit rate."},
	{"hurst", result.HurstFigure, "Hurst parameter."},
	{"model_error_factor", result.ErrorFigure, "Median factor between the recommended model's loss and the replayed loss."},
	{"previous_model_error_factor", result.PreviousFigure, "The same for the model of the night before."},
	{"predicted_loss_ratio", result.LossFigure, "Share of packets that the link is predicted to lose."},
	{"replayed_loss_ratio", result.ReplayedFigure, "Share of packets that the link lost in replay."},
	{"required_packets_per_second", result.RequiredFigure, "Least capacity that meets the link's target."},
	{"required_bits_per_second", result.RequiredBitsFigure, "Least capacity that meets the link's target."},
	{"loss_ratio", result.VerdictLossFigure, "Share of packets that the link loses, by the best evidence."},
	{"observed_loss_ratio", result.ObservedFigure, "Share of TCP data that the capture shows the link to have lost."},
	{"slowdown_ratio", result.SlowdownFigure, "95th percentile of the transfer time, over that on a roomy link."},
	{"recommended_packets_per_second", result.RecommendedFigure, "Required capacity with a margin for the next period."},
	{"recommended_bits_per_second", result.RecommendedBitsFigure, "Required capacity with a margin for the next period."},
	{"target_unknown", "", "1 if the evidence cannot tell whether the link meets its target, and 0 if it can."},
	{"target_missed", "", "1 if the link misses its target, today or after growth, and 0 if it meets it."},
	{"week_days", "", "Days of the link's last seven that have a result."},
	{"week_days_no_traffic", "", "Days of the last seven that had no traffic to fit."},
	{"week_days_missed", "", "Days of the last seven on which the link missed its target."},
	{"week_days_missed_after_growth", "", "Days of the last seven on which it would have missed it after growth."},
	{"week_days_unknown", "", "Days of the last seven on which its target could not be judged."},
	{"week_required_packets_per_second", "", "Capacity that the worst of the last seven days required."},
	{"week_required_bits_per_second", "", "Capacity that the worst of the last seven days required."},
	{"capacity_packets_per_second", "", "The link's rate."},
	{"capacity_bits_per_second", "", "The link's rate."},
	{"headroom_ratio", "", "Share of the link's rate that the worst of the last seven days left; below 0 if it needed more."},
	{"growth_per_day_ratio", "", "Daily growth of the required capacity; 0 if it shows no trend."},
	{"runs_out_timestamp_seconds", "", "Midnight UTC of the day when the required capacity passes the link's rate."},
	{"runs_out_earliest_timestamp_seconds", "", "The early end of that day's 90% range."},
	{"runs_out_latest_timestamp_seconds", "", "The late end of that day's 90% range."},
}

// samples holds the lines of each gauge.
type samples map[string][]string

func (s samples) add(gauge, labels string, value float64) {
	s[gauge] = append(s[gauge], fmt.Sprintf("burstfit_%s{%s} %s\n", gauge, labels, strconv.FormatFloat(value, 'g', -1, 64)))
}

func (s samples) addFlag(gauge, labels string, set bool) {
	s.add(gauge, labels, map[bool]float64{true: 1}[set])
}

// addDate adds the date's midnight, in seconds since 1970, if there is a date.
func (s samples) addDate(gauge, labels string, date *string) {
	if date == nil {
		return
	}
	if day, err := time.Parse(time.DateOnly, *date); err == nil {
		s.add(gauge, labels, float64(day.Unix()))
	}
}

var labelEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

// withLabel leaves out an empty label, which to Prometheus is the same.
func withLabel(labels, name, value string) string {
	if value == "" {
		return labels
	}
	if labels != "" {
		labels += ","
	}
	return labels + name + `="` + labelEscaper.Replace(strings.ToValidUTF8(value, "\uFFFD")) + `"`
}

// Metrics writes each site's latest figures in Prometheus' text format.
func Metrics(w io.Writer, sites []result.Listing) error {
	all := samples{}
	for _, s := range sites {
		site := withLabel("", "site", s.Site)
		all.add("last_run_timestamp_seconds", site, float64(s.Ran.Unix()))
		all.add("failures", site, float64(s.Failures))
		for _, c := range s.Classes {
			all.addClass(withLabel(site, "class", c.Name), c)
		}
	}
	var text strings.Builder
	for _, g := range gauges {
		if lines := all[g.name]; len(lines) > 0 {
			fmt.Fprintf(&text, "# HELP burstfit_%s %s\n# TYPE burstfit_%[1]s gauge\n%[3]s", g.name, g.help, strings.Join(lines, ""))
		}
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func (s samples) addClass(labels string, c result.Class) {
	l, idle := c.Latest, c.Gap != nil
	if l != nil || idle {
		s.addFlag("no_traffic", labels, idle)
	}
	if l == nil {
		return
	}
	s.addDate("latest_day_timestamp_seconds", labels, new(l.Night().Day))
	for _, f := range l.Links {
		s.addForecast(withLabel(labels, "link", f.Link), f)
	}
	for _, link := range l.Summary.Headline.Links {
		s.addStatus(withLabel(labels, "link", link.Name), link.Status(), idle)
	}
	if idle { // an earlier day's figures would pass for the last day's
		return
	}
	s.add("warnings", labels, float64(len(l.Summary.Warnings)))
	s.add("drifting_figures", labels, float64(len(l.Summary.Drift)))
	for _, f := range l.Night().Figures {
		for _, g := range gauges {
			if g.figure == f.Name {
				s.add(g.name, withLabel(labels, "link", f.Link), f.Value)
			}
		}
	}
}

// addStatus keeps a miss through an idle day, since nothing has shown that it is mended.
func (s samples) addStatus(labels string, status Status, idle bool) {
	if status == Missed || status == Met && !idle {
		s.addFlag("target_missed", labels, status == Missed)
	}
	if status != NoTarget {
		s.addFlag("target_unknown", labels, status == Unknown || idle)
	}
}

func (s samples) addForecast(labels string, l result.LinkForecast) {
	s.add("week_days", labels, float64(l.Week.Days))
	s.add("week_days_no_traffic", labels, float64(l.Week.NoTraffic))
	if l.Week.HasTarget && l.Week.Days > 0 {
		s.add("week_days_missed", labels, float64(l.Week.Missed))
		s.add("week_days_missed_after_growth", labels, float64(l.Week.MissedAfterGrowth))
		s.add("week_days_unknown", labels, float64(l.Week.Unjudged))
	}
	unit := "_packets_per_second"
	if l.Unit == result.BitsPerSecond {
		unit = "_bits_per_second"
	}
	if l.Trend == capacity.NoTrend {
		l.GrowthPerDay = new(0.0)
	}
	for gauge, value := range map[string]*float64{
		"week_required" + unit: l.Week.Required, "capacity" + unit: l.Capacity,
		"headroom_ratio": l.Headroom, "growth_per_day_ratio": l.GrowthPerDay,
	} {
		if value != nil {
			s.add(gauge, labels, *value)
		}
	}
	s.addDate("runs_out_timestamp_seconds", labels, l.RunsOut.Date)
	s.addDate("runs_out_earliest_timestamp_seconds", labels, l.RunsOut.Earliest)
	s.addDate("runs_out_latest_timestamp_seconds", labels, l.RunsOut.Latest)
}
