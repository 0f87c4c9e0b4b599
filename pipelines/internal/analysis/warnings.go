package analysis

import (
	"slices"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/report/result"
)

// remark is a warning and the links that it is about, if any. Their names join its
// message last, so that one sentence can serve several.
type remark struct {
	diag.Warning
	links []string
}

// remarks gathers what the stages have to say.
type remarks struct {
	warnings, notes []remark
	// modelDoubts wait until it is known whether a verdict rests on the model.
	modelDoubts []diag.Warning
}

// warn adds what someone should act on.
func (r *remarks) warn(warnings ...diag.Warning) {
	for _, w := range warnings {
		r.warnings = append(r.warnings, remark{Warning: w})
	}
}

// note adds what only a modeller needs.
func (r *remarks) note(warnings ...diag.Warning) {
	for _, w := range warnings {
		r.notes = append(r.notes, remark{Warning: w})
	}
}

// doubtModel adds warnings if a verdict turns out to rest on the model, and else notes.
func (r *remarks) doubtModel(warnings ...diag.Warning) {
	r.modelDoubts = append(r.modelDoubts, warnings...)
}

// heed sorts the warnings of a link's verdicts by their audience.
func (a *analysis) heed(l result.Link, verdicts []*capacity.Verdict) {
	add := func(r remark) {
		if diag.ForModellers.Is(r.Warning) || diag.ForModelUsers.Is(r.Warning) && !l.RestsOnModel() {
			a.notes = append(a.notes, r)
		} else {
			a.warnings = append(a.warnings, r)
		}
	}
	for _, v := range verdicts {
		for _, w := range v.Warnings[:len(v.Warnings)-len(v.Remarks)] {
			add(remark{Warning: w})
		}
		for _, w := range v.Remarks {
			add(remark{w, []string{l.Name}})
		}
	}
	if l.Error != "" {
		add(remark{diag.Warnf(diag.LinkFailed, "%s", l.Error), []string{l.Name}})
	}
}

// settleWarnings leaves each thing said once, as a warning or else as a note.
func (a *analysis) settleWarnings() {
	site := a.site
	for _, w := range a.modelDoubts {
		// Where the connections were followed, the planner has said what became of them.
		answered := diag.OfTraffic.Is(w) && site.Capture != nil
		if site.Headline.RestsOnModel() && !answered {
			a.warn(w)
		} else {
			a.note(w)
		}
	}
	site.Warnings = distinct(a.warnings)
	site.Notes = slices.DeleteFunc(distinct(a.notes), func(note diag.Warning) bool {
		return slices.ContainsFunc(site.Warnings, func(w diag.Warning) bool { return repeats(note, w) })
	})
}

func repeats(w, earlier diag.Warning) bool {
	return w == earlier || diag.OfTraffic.Is(w) && diag.KindOf(w).Is(earlier)
}

// distinct drops repeats. It keeps a link's first warning of each kind, and joins those
// that say the same of several links. Each remark is about one link at most.
func distinct(all []remark) (warnings []diag.Warning) {
	var kept []remark
	for i, r := range all {
		saidOfLink := r.links != nil && slices.ContainsFunc(all[:i], func(earlier remark) bool {
			return slices.Equal(earlier.links, r.links) && diag.KindOf(r.Warning).Is(earlier.Warning)
		})
		if saidOfLink || diag.InPlace.Is(r.Warning) {
			continue
		}
		if k := slices.IndexFunc(kept, func(earlier remark) bool { return repeats(r.Warning, earlier.Warning) }); k >= 0 {
			kept[k].links = slices.Concat(kept[k].links, r.links)
		} else {
			kept = append(kept, r)
		}
	}
	for _, r := range kept {
		warnings = append(warnings, diag.OnLinks(r.Warning, r.links...))
	}
	return warnings
}
