package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/standing"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/result"
)

// ForecastOf returns a link's forecast, which is zero if it has none.
func (s *Site) ForecastOf(l Link) result.LinkForecast { return result.ForecastOf(s.Forecasts, l) }

func concernOf(l Link, forecasts []result.LinkForecast) standing.Concern {
	return l.Standing(result.ForecastOf(forecasts, l)).Concern()
}

// byUrgency returns the links with the most urgent first. Of those that are equally so, the one
// that the capture came from goes first, and the others keep their order.
func byUrgency(links []Link, forecasts []result.LinkForecast) []Link {
	unseen := func(l Link) int {
		if l.Today != nil && l.Today.ObservedLoss != nil {
			return 0
		}
		return 1
	}
	return slices.SortedStableFunc(slices.Values(links), func(a, b Link) int {
		return cmp.Or(standing.Compare(concernOf(a, forecasts), concernOf(b, forecasts)), unseen(a)-unseen(b))
	})
}

// distinct returns one link for all the buffers of each, the most urgent.
func (s *Site) distinct() (links []Link) {
	for _, l := range byUrgency(s.Headline.Links, s.Forecasts) {
		if l.OneOf == "" || !slices.ContainsFunc(links, func(other Link) bool { return other.OneOf == l.OneOf }) {
			links = append(links, l)
		}
	}
	return links
}

// Leading returns the link that the verdict speaks of: the first of the most urgent.
func (s *Site) Leading() Link {
	if len(s.Headline.Links) == 0 {
		return Link{TargetAssumed: true}
	}
	return byUrgency(s.Headline.Links, s.Forecasts)[0]
}

// Verdict sums the result up. Its Lead is one sentence that can be forwarded by itself.
func (s *Site) Verdict() Finding {
	l := s.Leading()
	worst := concernOf(l, s.Forecasts)
	counts := map[standing.Concern]int{}
	links := s.distinct()
	for _, other := range links {
		counts[concernOf(other, s.Forecasts)]++
	}
	judged := len(links) - counts[standing.NothingToJudge]
	troubled := judged - counts[standing.Healthy]

	clause, more := s.linkVerdict(l, worst)
	switch {
	case s.Headline.Unclaimed() && standing.Compare(standing.Congested, worst) < 0:
		worst, more = standing.Congested, ""
		clause = "The capture shows " + bottleneckText(s.Connections.Bottleneck) + ", which drops packets, and no link with a target has that rate"
	case judged > 1 && troubled == 0:
		clause, more = "Every link with a target meets it"+growthClause(l), ""
		if !slices.ContainsFunc(links, func(l Link) bool { return !l.TargetAssumed && !l.Advice().NothingToDo }) {
			clause += nothingToDo
		}
	case troubled > 1:
		more += fmt.Sprintf(" In all, %d of the %d links need attention.", troubled, judged)
	case judged > 1:
		more += " Every other link with a target meets it."
	}
	if s.Trace.TwoDirections {
		clause += " (with both directions taken as one)"
	}
	reservations := s.reservations(worst)
	tag := tagOf(worst)
	if tag.Tone == Fine && (s.Trace.TwoDirections || reservations != "") {
		tag.Tone = Doubt
	}
	if worst != standing.Congested {
		more = premises(l) + s.lossElsewhere(l) + more
	}
	if s.fineFrom(l) != nil && worst == standing.MissedToday {
		tag.Word = "depends"
	}
	return Finding{Tag: tag, Lead: clause + "." + reservations, Text: more}
}

const nothingToDo = ", with room to spare: nothing to do"

// premises says what was found or assumed about a link.
func premises(l Link) string {
	switch {
	case l.Today == nil || l.Example:
	case l.FromCapture:
		return " The capture shows it to be " + l.Today.Best().Kind() + ", and it is judged as that."
	case l.BufferAssumed && l.Today.Status == Met && l.Today.RequiredBuffer != nil:
		return " No buffer was given, so " + l.Today.Best().Buffer.String() + " is assumed. It is fine from " + l.Today.RequiredBuffer.BufferText() + "."
	case l.BufferAssumed:
		return " No buffer was given, so " + l.Today.Best().Buffer.String() + " is assumed."
	}
	return ""
}

// lossElsewhere tells of a capture that loses more than the target which a link meets.
func (s *Site) lossElsewhere(l Link) string {
	seen := s.Headline.ObservedLoss
	broken := func(b capacity.Bound) bool { return b.Measure == queue.MeasureLoss && *seen > b.Limit }
	if seen == nil || l.Today == nil || l.Today.Status != Met || !slices.ContainsFunc(l.Target, broken) {
		return ""
	}
	return " The capture loses " + units.Share(*seen) + " on its path, but not on this link."
}

// fineFrom returns the least buffer of a link whose own is not known, if its verdict depends on
// that: another of its buffers meets the target, or it has none and some buffer would.
func (s *Site) fineFrom(l Link) *capacity.Requirement {
	if l.Today == nil || l.Today.Status != Missed || l.Today.ObservedLoss != nil && l.Today.Basis == capacity.Observed {
		return nil
	}
	passes := func(other Link) bool {
		return other.OneOf == l.OneOf && other.Today != nil && other.Today.Status == Met
	}
	if l.OneOf != "" && slices.ContainsFunc(s.Headline.Links, passes) || l.BufferAssumed {
		return l.Today.RequiredBuffer
	}
	return nil
}

// reservations returns the sentences without which a verdict must not be passed on: where the
// capture conflicts with a link's description, and where a target is met only by some senders or
// only for one class.
func (s *Site) reservations(worst standing.Concern) (text string) {
	links, _ := s.listed()
	for _, l := range links {
		subject := render.Choose(len(links) == 1 && worst != standing.Congested, "It", s.subject(l))
		switch o := l.Today; {
		case o == nil:
		case o.Conflict != nil:
			text += " " + subject + " is not as described: the capture shows " + o.Conflict.Kind() + ", not " + o.Best().Kind() + "."
		case o.Disagrees() && l.FromCapture:
			text += " Any remedy is unsure: the link loses " + units.Share(*o.ObservedLoss) + " in the capture, and " +
				units.Share(o.Best().Loss) + " in its replay."
		case o.Disagrees():
			text += " " + subject + " is not as described: it loses " + units.Share(*o.ObservedLoss) + " in the capture, and would lose " +
				units.Share(o.Best().Loss) + " as " + o.Best().Kind() + "."
		case o.LinuxOnly || l.Grown != nil && l.Grown.LinuxOnly:
			text += " " + subject + " meets the target only with Linux's senders, which leave slow start early."
		}
	}
	if diag.ClassAlone.In(s.Warnings) {
		text += " This class is judged as if it had the whole link to itself."
	}
	if s.Headline.Unclaimed() && worst != standing.Congested {
		text += " The capture shows " + bottleneckText(s.Connections.Bottleneck) + ", and no link with a target has that rate."
	}
	return text
}

// linkVerdict returns a sentence without its full stop, and any that follow it.
func (s *Site) linkVerdict(l Link, c standing.Concern) (clause, more string) {
	link, forecast := s.subject(l), s.ForecastOf(l)
	switch c {
	case standing.NothingToJudge:
		if l.Example || l.Today == nil || l.Today.Loss == nil {
			return "No target was given, so no link is judged", " Give yours with --rate, --buffer and --loss."
		}
		return link + " " + lossPhrase(l.Today), " It has no target to be judged by; give one with --loss."
	case standing.MissedToday:
		if from := s.fineFrom(l); from != nil {
			return link + " may miss its target. It depends on your buffer: fine from " + from.BufferText(), ""
		}
		if clause = link + " misses its target" + adviceClause(l.Advice()); l.Advice().ForGrowth {
			clause += ", which allows for the planned growth"
		}
		return clause, adviceText(l.Advice())
	case standing.MissedThisWeek:
		return link + missedDays(forecast.Week.Missed), ""
	case standing.OverCapacity:
		return link + " needed more than its rate in the last 7 days", ""
	case standing.Unjudged:
		return link + " cannot be judged from this trace", " That does not mean that it is healthy."
	case standing.MissedAfterGrowth:
		if l.Status() != Missed {
			return link + " meets its target today, but after the planned growth would have" + missedDays(forecast.Week.MissedAfterGrowth), ""
		}
		return link + " meets its target today, but will miss it after the planned growth" + adviceClause(l.Advice()), adviceText(l.Advice())
	case standing.Slow:
		return link + " meets its target, but it slows transfers down", ""
	case standing.RunsOutSoon:
		return link + " meets its target today, but runs out of capacity about " + *forecast.RunsOut.Date, ""
	}
	return link + " meets its target" + growthClause(l) + render.Choose(l.Advice().NothingToDo, nothingToDo, ""), ""
}

func missedDays(days int) string {
	return fmt.Sprintf(" missed its target on %d of the last 7 days", days)
}

// subject begins a sentence about a link. One that has no name of its own goes by its rate.
func (s *Site) subject(l Link) string {
	if s.goesByRate(l) {
		return "The " + l.Today.Best().RateText() + " link"
	}
	return "The link “" + cmp.Or(l.OneOf, l.Name) + "”"
}

func (s *Site) goesByRate(l Link) bool {
	return l.Today != nil && len(s.distinct()) == 1 && l.NameTellsRate()
}

func growthClause(l Link) string {
	if l.Grown == nil {
		return ""
	}
	return ", today and after the planned growth"
}

// adviceClause goes on from "misses its target".
func adviceClause(a capacity.Advice) string {
	switch {
	case len(a.Remedies) > 0:
		return ". To meet it, " + remedyClause(a.Remedies[0])
	case a.Probing != nil:
		return ", and only a rate far above its demand would meet it"
	case a.FarAbove != nil && a.FarAbove.Basis != capacity.Elastic:
		return ", and no remedy can be confirmed, since its senders could not be replayed"
	case a.FarAbove != nil:
		return ", and no setting or rate near its demand would meet it"
	case a.Upgrade != nil:
		return ", and should be upgraded to " + a.Upgrade.RateText()
	case a.AtLeast != nil:
		return ", and needs at least " + a.AtLeast.RateText()
	}
	return ""
}

func adviceText(a capacity.Advice) string {
	switch {
	case a.Probing != nil:
		return probingText(a.Probing)
	case len(a.Remedies) > 0 && !a.Remedies[0].Purchase:
		return " No faster link is needed."
	case a.Buffer == nil:
		return ""
	}
	return " On this trace, a " + RoomName(a.Buffer.Queue) + " of " + a.Buffer.BufferText() + " would also do."
}

// RoomName is what a link has for bursts.
func RoomName(kind queue.Discipline) string {
	return render.Choose(kind == queue.Policer, "burst", "buffer")
}

// weekFindings tell of misses on the days before this one.
func (s *Site) weekFindings() (findings []Finding) {
	links, _ := s.listed()
	for _, l := range links {
		f := s.ForecastOf(l)
		if f.Week.Missed == 0 || f.Week.Days < 2 {
			continue
		}
		text := missedDays(f.Week.Missed) + "."
		if f.Week.Required != nil && !f.Suited {
			text += " Its worst day needed " + needFormat(f.Unit)(*f.Week.Required) + "."
		}
		findings = append(findings, Finding{Tag{Word: "this week", Tone: Trouble}, l.Name, text})
	}
	return findings
}

func needsOnlyASetting(o *Outlook) bool { return len(o.Remedies) > 0 && !o.Remedies[0].Purchase }

// runOutFindings say by when each link must be upgraded.
func (s *Site) runOutFindings() (findings []Finding) {
	links, _ := s.listed()
	waiting := false
	for _, l := range links {
		copes := l.Today != nil && l.Today.Status != Unknown && (l.Today.Status != Missed || needsOnlyASetting(l.Today))
		switch f := s.ForecastOf(l); {
		case l.Example || !copes:
		case f.Capacity == nil || f.Trend == capacity.TooFewDays && !f.PastCapacity:
			waiting = true
		case len(s.Headline.Links) == 1:
			findings = append(findings, Finding{Text: needSentence(f)})
		default:
			findings = append(findings, Finding{Lead: l.Name + ":", Text: " " + needSentence(f)})
		}
	}
	if waiting {
		findings = append(findings, findingf("A run-out date takes a week of nightly results. It then shows here, in the index and in burstfit forecast."))
	}
	return findings
}
