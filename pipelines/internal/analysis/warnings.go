package analysis

import (
	"slices"
	"strings"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/report/result"
)

var (
	// unremarkable are the warnings that repeat no-good-model, or that most traces
	// earn. They stay with the model, the estimate or the link that they belong to.
	unremarkable = []string{"inaccurate-model", "poor-model", "no-power-tail", "no-estimate", "underflow", "no-overflow", "horizon-beyond-trace"}
	// ofPredictions are those of a link's warnings that bear only on the model's figures.
	ofPredictions = []string{
		"asymptotic", "asymptotic-bound", "asymptotic-doubtful", "asymptotic-missing", "extrapolated", "few-horizons", "packets-as-bytes",
		"replay-disagrees", "risk-imprecise", "service-approximated", "service-rounded", "short-horizon", "sizes-averaged", "sizes-rounded",
		"slots-changed", "slotted-missing", "sources-reduced", "states-merged",
	}
	// ofTraffic are those that several stages find, each in its own words.
	ofTraffic = []string{"elastic-traffic", "two-directions"}
)

// warn adds what someone should act on.
func (a *analysis) warn(warnings ...diag.Warning) {
	a.site.Warnings = append(a.site.Warnings, warnings...)
}

// note adds what only a modeller needs.
func (a *analysis) note(warnings ...diag.Warning) { a.site.Notes = append(a.site.Notes, warnings...) }

// doubtModel adds warnings if a verdict turns out to rest on the model, and else notes.
func (a *analysis) doubtModel(warnings ...diag.Warning) {
	a.modelDoubts = append(a.modelDoubts, warnings...)
}

// heed sorts the warnings of a link's verdicts.
func (a *analysis) heed(l result.Link) {
	caveats := a.site.Recommended.Caveats()
	for _, o := range []*result.Outlook{l.Today, l.Grown} {
		if o == nil {
			continue
		}
		for _, w := range o.Warnings {
			ofModel := slices.Contains(ofPredictions, w.Code) || slices.Contains(caveats, w) && !diag.ElasticTraffic.Is(w)
			if ofModel && !l.RestsOnModel() || diag.ShiftedCopies.Is(w) {
				a.note(w)
			} else {
				a.warn(w)
			}
		}
	}
}

// settleWarnings leaves each thing said once, as a warning or else as a note.
func (a *analysis) settleWarnings() {
	site := a.site
	for _, w := range a.modelDoubts {
		// Where the connections were followed, the planner has said what became of them.
		if site.Headline.RestsOnModel() && (!diag.ElasticTraffic.Is(w) || site.Capture == nil) {
			a.warn(w)
		} else {
			a.note(w)
		}
	}
	site.Warnings = distinct(site.Warnings, site.Headline.Links)
	site.Notes = slices.DeleteFunc(distinct(site.Notes, site.Headline.Links), func(note diag.Warning) bool {
		return slices.ContainsFunc(site.Warnings, func(w diag.Warning) bool { return repeats(note, w) })
	})
}

func repeats(w, earlier diag.Warning) bool {
	return w == earlier || w.Code == earlier.Code && slices.Contains(ofTraffic, w.Code)
}

// distinct drops repeats. It keeps a link's first warning of each code, and joins those
// that say the same of several links.
func distinct(warnings []diag.Warning, links []result.Link) (kept []diag.Warning) {
	var named [][]string // the links of each warning that is kept
	seen := map[[2]string]bool{}
	for _, w := range warnings {
		var names []string
		if i := slices.IndexFunc(links, func(l result.Link) bool { return strings.HasPrefix(w.Message, "link "+l.Name+": ") }); i >= 0 {
			name := links[i].Name
			if seen[[2]string{name, w.Code}] {
				continue
			}
			seen[[2]string{name, w.Code}] = true
			names = []string{name}
			w.Message = strings.TrimPrefix(w.Message, "link "+name+": ")
		}
		if i := slices.IndexFunc(kept, func(earlier diag.Warning) bool { return repeats(w, earlier) }); i >= 0 {
			named[i] = append(named[i], names...)
		} else if !slices.Contains(unremarkable, w.Code) {
			kept = append(kept, w)
			named = append(named, names)
		}
	}
	for i, names := range named {
		if len(names) > 0 {
			kept[i].Message = "link " + strings.Join(names, " and link ") + ": " + kept[i].Message
		}
	}
	return kept
}
