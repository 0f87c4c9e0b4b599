package job

import (
	"slices"
	"strconv"
	"strings"

	"github.com/burstfit/burstfit/pipelines/internal/inputs"
	"github.com/burstfit/burstfit/report/result"
)

// Backlog is the work on earlier days that a site's first turn has left.
type Backlog int

// The backlogs, in the order in which a run takes them up.
const (
	NoBacklog Backlog = iota
	// Missing are days that have no result of their present inputs. The newest day is compared
	// with them, so it waits; done first, it would have to be done again.
	Missing
	// Outdated are results of another version or other settings. The newest day is done before them.
	Outdated
)

// need is the work that a unit's results call for.
type need int

const (
	upToDate need = iota
	// held results are outdated, and lie beyond the limit for redoing them.
	held
	forced
	missing
	outdated
)

// assess returns the work that a unit needs, and its results if it needs none.
func (r *runner) assess(u unit) (need, []*record) {
	if u.stream {
		return missing, nil
	}
	own := r.ledger.units[u.label("")]
	whole := r.ledger.completeSet(u)
	isOutdated := func(rec *record) bool { return !r.current(rec, u) && rec.covers(u) }
	switch {
	case whole == nil && slices.ContainsFunc(own, isOutdated):
		return outdated, nil
	case whole == nil, !whole[0].covers(u):
		return missing, nil
	case slices.ContainsFunc(whole, isOutdated) && !r.outlivesInputs(whole[0], u):
		if u.Day != "" && u.Day < r.redoFrom {
			return held, whole
		}
		return outdated, nil
	case len(u.Files) > 0 && slices.ContainsFunc(whole, r.isForced): // without files it cannot be redone
		return forced, nil
	}
	return upToDate, whole
}

// completeSet returns results of a unit that were made together and are all there, or nil.
// It prefers those that have the unit's fingerprint.
func (l *ledger) completeSet(u unit) (set []*record) {
	for _, rec := range l.units[u.label("")] {
		if all := l.siblings(rec); all != nil && rec.Fingerprint == u.fingerprint {
			return all
		} else if set == nil {
			set = all
		}
	}
	return set
}

func (r *runner) isForced(rec *record) bool { return r.Force && !r.fresh[rec.Night.Label] }

// current reports whether a result is what the unit would give now.
func (r *runner) current(rec *record, u unit) bool {
	for earlier, then := range rec.Awaits {
		if now := r.ledger.stamp(earlier); now != "" && now != then {
			return false
		}
	}
	return rec.Fingerprint == u.fingerprint
}

// covers reports whether a result was made from all of a unit's inputs.
func (rec *record) covers(u unit) bool {
	if rec.Fingerprint == u.fingerprint {
		return true
	}
	had := map[result.HashedFile]bool{}
	for _, f := range rec.Inputs {
		had[f] = true
	}
	return !slices.ContainsFunc(u.hashes(), func(f result.HashedFile) bool { return !had[f] })
}

// outlivesInputs reports whether some of a result's inputs have been deleted or
// cannot be used now. Such a result is kept, since a new one would cover only part of its day.
func (r *runner) outlivesInputs(rec *record, u unit) bool {
	return rec.Fingerprint != u.fingerprint &&
		slices.ContainsFunc(rec.Inputs, func(f result.HashedFile) bool { return r.unusable[f.Name] || inputs.Gone(r.Site.Dir, f.Name) })
}

// stamp identifies the present version of a unit's results, so that a later result can tell
// whether they were redone after it was compared with them. It is empty if the unit has none.
func (l *ledger) stamp(unit string) string {
	var stamps []string
	for _, rec := range l.units[unit] {
		stamps = append(stamps, rec.Fingerprint[:min(16, len(rec.Fingerprint))]+"-"+strconv.Itoa(len(rec.Awaits)))
	}
	slices.Sort(stamps)
	return strings.Join(slices.Compact(stamps), " ")
}

// mostAwaited is how many of the units that were passed over a result keeps watch on. They are
// redone oldest first, so the last alone would do, unless it fails. A week of them allows for that.
const mostAwaited = 7

// awaited returns the stamps for a new record's Awaits.
func (r *runner) awaited(class string) map[string]string {
	passed := r.passed[class]
	if passed == nil {
		return nil
	}
	stamps := map[string]string{}
	for _, unit := range passed[max(0, len(passed)-mostAwaited):] {
		stamps[unit] = r.ledger.stamp(unit)
	}
	return stamps
}

// pass notes that a unit needs work, and that this turn passes over it.
func (r *runner) pass(u unit) { r.passed[u.class.Name] = append(r.passed[u.class.Name], u.label("")) }

// firstTurn returns the units to do before any site's backlog.
func (r *runner) firstTurn(units []unit) []unit {
	if len(units) == 0 {
		return nil
	}
	last := units[len(units)-1]
	newest := slices.IndexFunc(units, func(u unit) bool { return u.stem == last.stem || u.Day != "" && u.Day == last.Day })
	var most need
	for _, u := range units[:newest] {
		n, _ := r.assess(u)
		if n != upToDate && n != forced {
			r.pass(u)
		}
		most = max(most, n)
	}
	switch most {
	case missing:
		r.backlog = Missing
		return nil
	case outdated, forced:
		r.backlog = Outdated
		return units[newest:]
	}
	clear(r.passed) // this turn does every unit, and notes again those that it passes over
	return units
}
