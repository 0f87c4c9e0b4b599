package job

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/parallel"
	"github.com/burstfit/burstfit/pipelines/internal/inputs"
	"github.com/burstfit/burstfit/pipelines/internal/site"
	"github.com/burstfit/burstfit/pipelines/internal/store"
	"github.com/burstfit/burstfit/report/result"
)

// search returns the search for a site's inputs. It skips the files that a run wrote.
func search(s site.Site, config *site.Config, out string, known map[string]inputs.Content) inputs.Search {
	isOutput := func(path string) bool { return store.IsOutput(path, out) }
	return inputs.Search{Patterns: config.Inputs, Dir: s.Dir, Zone: config.Zone, Skip: isOutput, Known: known}
}

// Witnesses returns some of the job's inputs, by which a worker knows that it has
// their storage. There are none if this machine sees none either.
func (j Job) Witnesses() (paths []string) {
	_ = parallel.Guard(func() error { // the job meets the fault again, and reports it
		config, err := j.Site.Config()
		if err == nil {
			paths = search(j.Site, config, j.Out, nil).Witnesses()
		}
		return err
	})
	return paths
}

// mostPatternsShown keeps a message short.
const mostPatternsShown = 5

// Inputs returns a site's files that may hold packets of those dates, and an outcome
// for each pattern or link that is left without.
func Inputs(s site.Site, config *site.Config, dates inputs.Dates, out string) (matches []inputs.Match, left []result.Outcome, err error) {
	catalog, _ := store.Load[inputs.Catalog](filepath.Join(out, store.FolderName(s.Spec.Name), catalogFile))
	return listInputs(s, search(s, config, out, catalog.Files), dates)
}

func listInputs(s site.Site, search inputs.Search, dates inputs.Dates) (matches []inputs.Match, left []result.Outcome, err error) {
	found, err := search.List(dates)
	leave := func(input, reason string) {
		left = append(left, result.Outcome{Site: s.Spec.Name, Input: input, State: result.Left, Reason: reason})
	}
	for _, name := range found.Unfollowed {
		leave(name, name+" is a link to a folder, and is not followed; remove it if it loops, or else add it to the inputs")
	}
	if len(found.Idle) == len(search.Patterns) && err == nil {
		shown := s.Spec.Inputs
		if len(shown) > mostPatternsShown {
			shown = append(slices.Clone(shown[:mostPatternsShown]), "the others")
		}
		if s.File == "" {
			return nil, left, fmt.Errorf("%s holds no site file and no trace; name a folder that does", strings.Join(shown, ", "))
		}
		return nil, left, fmt.Errorf("no file matches %s in %s", strings.Join(shown, " or "), s.Dir)
	}
	for _, p := range found.Idle {
		leave(p.String(), "no file matches "+p.String())
	}
	return found.Matches, left, err
}

// survey is what a site's inputs hold.
type survey struct {
	files    []inputs.File
	unusable []inputs.Unusable
	batches  []inputs.Batch
}

func (r *runner) planDays(ctx context.Context, catalog *inputs.Catalog) ([]unit, error) {
	matches, left, err := listInputs(r.Site, search(r.Site, r.config, r.Out, catalog.Files), r.dates)
	for _, o := range left {
		r.tell(o)
	}
	knownEmpty := map[string]bool{}
	for name, content := range catalog.Files {
		if content.Arrivals == 0 {
			knownEmpty[name] = true
		}
	}
	s := r.survey(ctx, catalog, matches)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if !r.Resumed && slices.ContainsFunc(s.files, r.needsReading) {
		r.backlog = Outdated // stale files are read in the second turn, and may hold other days than recorded
	}
	unread := r.tellUnusable(s.unusable)
	r.tellEmpty(s, knownEmpty)
	var units []unit
	for i, stem := range stems(s.batches) {
		switch b := s.batches[i]; {
		case !r.dates.Contain(b.Day):
		case len(b.Files) == 0 && s.awaitsFile(b.Day):
		case r.isUnderWay(b, s):
			r.leave(result.Outcome{Label: stem}, "the day is not over; %s runs it now", inputs.DatesOption.Is("today"))
		default:
			units = append(units, unit{Batch: b, stem: stem, unread: unread[b.Day]})
		}
	}
	foundNothing := len(units) == 0 && len(s.unusable) == 0
	if foundNothing && err == nil && r.Dates != "" {
		err = fmt.Errorf("no input holds packets of %s", r.dates)
	}
	return units, err
}

// survey reads the files that are new, and the stale ones of the days that this turn may
// redo. A first turn redoes only the newest day, so after an upgrade it reads only that day's.
func (r *runner) survey(ctx context.Context, catalog *inputs.Catalog, matches []inputs.Match) (s survey) {
	for ctx.Err() == nil {
		files, unusable := catalog.Survey(ctx, matches, r.config.Trace, r.config.Settle)
		s = survey{files, append(s.unusable, unusable...), inputs.ByDay(files, r.config.Zone, r.config.Window)}
		newest := r.newestBatch(s)
		if days := r.config.RedoDays; days > 0 && newest.Day != "" && !r.Force {
			r.redoFrom = inputs.AddDays(newest.Day, 1-days)
		}
		again := false
		matches = nil
		for _, f := range files {
			matches = append(matches, f.Match)
			if r.needsReading(f) && (r.Resumed || r.isOfNewest(f, newest)) {
				delete(catalog.Files, f.Name)
				again = true
			}
		}
		if !again {
			break
		}
	}
	return s
}

func (r *runner) newestBatch(s survey) inputs.Batch {
	for _, b := range slices.Backward(s.batches) {
		if r.dates.Contain(b.Day) && !r.isUnderWay(b, s) {
			return b
		}
	}
	return inputs.Batch{}
}

func (r *runner) needsReading(f inputs.File) bool {
	return f.Stale && !f.Before(r.redoFrom, r.config.Zone)
}

// isOfNewest reports whether a file may hold packets of the newest batch.
func (r *runner) isOfNewest(f inputs.File, newest inputs.Batch) bool {
	if newest.Day == "" && newest.Part != "" {
		return f.Arrivals == 0 || f.Name == newest.Part
	}
	return !f.Before(newest.Day, r.config.Zone)
}

// isUnderWay reports whether a day is not over. Its quiet first hours would pass for the latest result.
func (r *runner) isUnderWay(b inputs.Batch, s survey) bool {
	today := r.Now.In(r.config.Zone).Format(time.DateOnly)
	switch {
	case r.Dates != "": // a day that is asked for is run as it stands
		return false
	case len(b.Files) == 0:
		return b.Day >= today
	}
	isOnlyDay := s.batches[0].Day == today
	windowEnded := r.config.Window.Fixed() && b.To <= r.Now.UnixNano()
	return b.Day == today && !isOnlyDay && !windowEnded
}

// awaitsFile reports whether the traffic that a day lacks may be in a file that cannot be used yet.
func (s survey) awaitsFile(day string) bool {
	return slices.ContainsFunc(s.unusable, func(u inputs.Unusable) bool {
		return u.Date == day || u.Date == "" && errors.Is(u.Err, inputs.ErrGrowing)
	})
}

// tellUnusable returns the names of unreadable files by the dates in them.
func (r *runner) tellUnusable(unusable []inputs.Unusable) map[string][]string {
	unread := map[string][]string{}
	// The fingerprint has these names in their order.
	slices.SortFunc(unusable, func(a, b inputs.Unusable) int { return inputs.CompareNames(a.Name, b.Name) })
	for _, u := range unusable {
		r.unusable[u.Name] = true
		switch {
		case u.Date != "" && !r.dates.Contain(u.Date):
		case errors.Is(u.Err, inputs.ErrGrowing):
			r.leave(result.Outcome{Input: u.Name}, "%s is still being written", u.Name)
		default:
			r.fail(result.Outcome{Input: u.Name}, u.Err)
		}
		if u.Date != "" && !errors.Is(u.Err, inputs.ErrGrowing) {
			unread[u.Date] = append(unread[u.Date], u.Name)
		}
	}
	return unread
}

// tellEmpty warns once of each file without packets, unless its day is recorded as such.
func (r *runner) tellEmpty(s survey, known map[string]bool) {
	emptyDays := map[string]bool{}
	for _, b := range s.batches {
		emptyDays[b.Day] = len(b.Files) == 0 && !r.ledger.remembers(b.Day, r.config.Classes[0].Name)
	}
	for _, f := range s.files {
		if f.Arrivals > 0 {
			continue
		}
		r.unusable[f.Name] = true // if it once had packets, the result made from them is kept
		if emptyDays[f.IdleDay(r.config.Zone)] || f.Date != "" && !r.dates.Contain(f.Date) {
			continue
		}
		o := result.Outcome{Input: f.Name, State: result.Left, NoTraffic: true, Reason: f.Name + " holds " + r.config.NoPackets()}
		if !known[f.Name] || r.fresh[f.Name] {
			o.Warnings = []diag.Warning{noTraffic(o.Reason)}
		}
		r.tell(o)
	}
}
