package capacity

import (
	"cmp"

	"github.com/burstfit/burstfit/queue"
)

// Advice is what to do about a link, today and after growth. It is zero if that cannot be told.
type Advice struct {
	// NothingToDo says that the link meets its target, with room to spare.
	NothingToDo bool
	// Remedies, the mildest first, or else Probing are for a link that misses its target.
	Remedies []Remedy
	Probing  *Probing
	// FarAbove is the required rate of one that has neither, if that is too far above its demand.
	FarAbove *Requirement
	// ForGrowth says that the advice is for the traffic after growth.
	ForGrowth bool

	// The rest is for a link that has no remedies since it counts packets, whatever their sizes.

	// Upgrade is the rate to buy. It is nil if the traffic is too unsteady for a margin, and
	// AtLeast then has the bare need. Both are nil if no rate was found.
	Upgrade *Recommendation
	AtLeast *Requirement
	// Buffer would do in place of that rate, and has no caveat. It may be nil.
	Buffer *Requirement
}

// Advise takes a link's verdict for today's traffic and that after growth, which may be nil.
// Its advice lasts through the growth if it can.
func Advise(today, grown *Verdict) (a Advice) {
	last := cmp.Or(grown, today)
	if Worst(today.Status, last.Status) != Missed {
		return Advice{NothingToDo: today.Status == Met && last.hasRoom()}
	}
	by := last
	if today.Status == Missed && (last.Status != Missed || last.Required == nil && len(last.Remedies) == 0) {
		by = today
	}
	a.ForGrowth = by != today
	if a.Remedies, a.Probing = by.Remedies, by.Probing; len(a.Remedies) > 0 || a.Probing != nil {
		return a
	}
	if by.needsTooMuch() {
		a.FarAbove = by.Required
		return a
	}
	if r := by.Recommended; r != nil && !r.Unsteady {
		a.Upgrade = r
	} else {
		a.AtLeast = by.Required
	}
	if b := last.RequiredBuffer; b != nil && b.Caveats() == nil && b.drainTime() <= about*longestWait {
		a.Buffer = b
	}
	return a
}

// best returns the link's figures by the best evidence, or nil if it has none.
func (v *Verdict) best() *queue.Point { return cmp.Or(v.Elastic, v.Replayed, v.Predicted) }

// needsTooMuch reports whether the required rate was passed over as a remedy, as far above the demand.
func (v *Verdict) needsTooMuch() bool {
	r, own := v.Required, v.best()
	if r == nil || r.BitRate == nil {
		return false
	}
	hasSizes := own != nil && own.ByteLoss != nil
	return r.Basis == Elastic || hasSizes && *r.BitRate > farAbove**own.BitRate
}

// hasRoom reports whether a link has its margin. Where the traffic is too unsteady for one, as it
// is on a link that mostly idles, a light load serves instead.
func (v *Verdict) hasRoom() bool {
	const lightLoad = 0.2
	point, r := v.best(), v.Recommended
	doubted := v.Slow || v.LinuxOnly || v.Conflict != nil
	if v.Status != Met || doubted || point == nil {
		return false
	}
	return r == nil && v.NoRate == "" || r != nil && (r.FitsIn(*point) || r.Unsteady && point.Load <= lightLoad)
}
