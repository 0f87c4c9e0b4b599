package capacity

import "cmp"

// Advice is what to buy for a link that misses its target, today or after growth.
type Advice struct {
	// Upgrade is the rate to buy. It is nil if the traffic is too unsteady for a margin, and
	// AtLeast then has the bare need. Both are nil if no rate was found.
	Upgrade *Recommendation
	AtLeast *Requirement
	// ForGrowth says that the rate is for the traffic after growth.
	ForGrowth bool
	// Buffer would do in place of that rate, and has no caveat. It may be nil.
	Buffer *Requirement
}

// Advise takes a link's verdict for today's traffic and that after growth, which may be nil.
// It names a rate that lasts through the growth if it can. The advice is zero if neither is Missed.
func Advise(today, grown *Verdict) (a Advice) {
	last := cmp.Or(grown, today)
	if Worst(today.Status, last.Status) != Missed {
		return a
	}
	by := last
	if last.Required == nil && today.Status == Missed {
		by = today
	}
	a.ForGrowth = by != today
	if r := by.Recommended; r != nil && !r.Unsteady {
		a.Upgrade = r
	} else {
		a.AtLeast = by.Required
	}
	if b := last.RequiredBuffer; b != nil && b.Caveats() == nil {
		a.Buffer = b
	}
	return a
}
