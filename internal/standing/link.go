package standing

import (
	"cmp"
	"slices"
)

// Status says how a link stands to its target.
type Status string

// The statuses.
const (
	Met      Status = "met"
	Missed   Status = "missed"
	NoTarget Status = "no-target"
	Unknown  Status = "unknown" // the evidence cannot decide
)

// Worst returns the first of Missed, Unknown and Met that is among the statuses,
// or else NoTarget.
func Worst(statuses ...Status) Status {
	for _, s := range []Status{Missed, Unknown, Met} {
		if slices.Contains(statuses, s) {
			return s
		}
	}
	return NoTarget
}

// Link is what is known of one link. What is not known is zero.
type Link struct {
	HasTarget bool
	// Today and Grown are its verdicts on the last day, before and after growth.
	Today, Grown Status
	Slow         bool

	Week Week
	// These are from the forecast of its need. RunsOut is a date.
	PastCapacity bool
	RunsOut      *string
	Headroom     *float64
}

func (l Link) concerns() []Concern {
	status := Worst(l.Today, l.Grown)
	return ranked(map[Concern]bool{
		MissedToday:       l.Today == Missed,
		MissedThisWeek:    l.Week.Missed > 0,
		OverCapacity:      l.PastCapacity,
		Unjudged:          l.Today == Unknown || status == Unknown,
		MissedAfterGrowth: l.Grown == Missed || l.Week.MissedAfterGrowth > 0,
		Slow:              l.Slow && status == Met,
		RunsOutSoon:       l.RunsOutSoon(),
		Healthy:           status == Met,
		NothingToJudge:    true,
	})
}

// Concern is the verdict on the link: its most urgent concern, if it has a target.
func (l Link) Concern() Concern {
	if !l.HasTarget {
		return NothingToJudge
	}
	return l.concerns()[0]
}

// SoonDays is the time in which an upgrade can be ordered and delivered.
const SoonDays = 90

// RunsOutSoon reports whether the capacity is expected to run out within SoonDays, and has not yet.
func (l Link) RunsOutSoon() bool {
	return !l.PastCapacity && l.RunsOut != nil && *l.RunsOut <= addDays(l.Week.To, SoonDays)
}

// ShouldBuy reports whether the link needs an upgrade now, and the last day's recommended rate
// would do. After a quiet day, that rate may be less than the week has needed.
func (l Link) ShouldBuy(recommended float64) bool {
	return l.PastCapacity && l.Week.Required != nil && recommended >= *l.Week.Required
}

// CompareNeed orders links of equal concern. It puts first the one that needs an upgrade first.
func CompareNeed(a, b Link) int {
	date := func(l Link) string {
		if l.PastCapacity {
			return ""
		}
		return *cmp.Or(l.RunsOut, new("never"))
	}
	headroom := func(l Link) float64 { return *cmp.Or(l.Headroom, new(1.0)) }
	return cmp.Or(cmp.Compare(b.Week.Missed, a.Week.Missed), cmp.Compare(date(a), date(b)), cmp.Compare(headroom(a), headroom(b)))
}
