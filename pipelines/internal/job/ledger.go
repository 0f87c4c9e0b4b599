package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/standing"
	"github.com/burstfit/burstfit/pipelines/internal/inputs"
	"github.com/burstfit/burstfit/pipelines/internal/state"
	"github.com/burstfit/burstfit/pipelines/internal/store"
	"github.com/burstfit/burstfit/report/result"
)

// record is stored in a result and appears with it, so it is the truth from
// which the history and the links are rebuilt after a crash.
type record struct {
	// Unit and Fingerprint identify the work, and Labels lists all of its results.
	Unit        string              `json:"unit"`
	Fingerprint string              `json:"fingerprint"`
	Labels      []string            `json:"labels"`
	Inputs      []result.HashedFile `json:"inputs"`
	// Files are those of this result.
	Files []string `json:"files"`
	// Awaits has the stamps of the earlier units that were outdated when this result was
	// compared with them. When one of them is redone, this result is outdated in turn.
	Awaits map[string]string `json:"awaits,omitempty"`

	Night        result.Night    `json:"night"`
	Findings     string          `json:"findings"`
	TargetStatus capacity.Status `json:"target_status"`
	// Concerns are those of its own day. A record of an earlier release has none.
	Concerns []standing.Concern `json:"concerns,omitempty"`
	Drift    []diag.Warning     `json:"drift"`
	Warnings []diag.Warning     `json:"warnings"`

	// whole says whether its files are all there, once that has been looked up.
	whole *bool
}

func (rec *record) concerns() []standing.Concern {
	switch {
	case rec.Night.NoTraffic():
		return []standing.Concern{standing.NoTraffic}
	case rec.Concerns == nil:
		return standing.Site{Links: []standing.Link{{Today: rec.TargetStatus}}, Drifting: len(rec.Drift) > 0}.Concerns()
	}
	return rec.Concerns
}

// ledger knows a site's results. The history outlives their folders.
type ledger struct {
	folder *store.Folder
	// records are by label, and units has the same by their unit.
	records map[string]*record
	units   map[string][]*record
	// nights is the history, oldest first. Unsaved marks that its file differs.
	nights  []result.Night
	unsaved bool
	// superseded are the labels whose folders go once the history is saved without them.
	superseded []string
}

func newLedger(folder *store.Folder) *ledger {
	return &ledger{folder: folder, records: map[string]*record{}, units: map[string][]*record{}}
}

func (r *runner) openLedger(ctx context.Context) (*ledger, error) {
	l := newLedger(r.folder)
	path := r.folder.Path(store.HistoryFile)
	content, err := os.ReadFile(path)
	if err == nil {
		nights, damage := state.ReadHistory(ctx, content)
		if damage != nil && ctx.Err() == nil {
			err = os.Rename(path, path+".damaged")
			r.fail(result.Outcome{}, fmt.Errorf("%s: %w; it is kept as %s.damaged, and rebuilt from the results that remain",
				path, damage, store.HistoryFile))
		}
		slices.SortFunc(nights, compareNights)
		l.nights = nights
	}
	if err = cmp.Or(ctx.Err(), err); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	labels, err := r.folder.Labels()
	for _, label := range labels {
		// A copy under another name is the operator's own.
		if rec, ok := store.Load[record](r.folder.Path(label, store.RecordFile)); ok && rec.Night.Label == label {
			l.add(&rec)
		}
	}
	return l, err
}

func (l *ledger) add(rec *record) {
	if old := l.records[rec.Night.Label]; old != nil {
		l.drop(old)
	}
	l.records[rec.Night.Label] = rec
	l.units[rec.Unit] = append(l.units[rec.Unit], rec)
	switch i, known := slices.BinarySearchFunc(l.nights, rec.Night, compareNights); {
	case !known:
		l.nights = slices.Insert(l.nights, i, rec.Night)
		l.unsaved = true
	case !sameNight(l.nights[i], rec.Night):
		l.nights[i] = rec.Night
		l.unsaved = true
	}
}

func (l *ledger) drop(rec *record) {
	delete(l.records, rec.Night.Label)
	l.units[rec.Unit] = slices.DeleteFunc(l.units[rec.Unit], func(other *record) bool { return other == rec })
	if i, known := slices.BinarySearchFunc(l.nights, rec.Night, compareNights); known {
		l.nights = slices.Delete(l.nights, i, i+1)
		l.unsaved = true
	}
}

// supersede drops the results that a unit had under another rule for windows.
func (l *ledger) supersede(unit string, labels []string) {
	if len(l.units[unit]) <= len(labels) {
		return
	}
	for _, rec := range slices.Clone(l.units[unit]) {
		if !slices.Contains(labels, rec.Night.Label) {
			l.drop(rec)
			l.superseded = append(l.superseded, rec.Night.Label)
		}
	}
}

func sameNight(a, b result.Night) bool {
	sameSeries := a.Site == b.Site && a.Class == b.Class && a.Window == b.Window
	return sameSeries && a.Method == b.Method && slices.Equal(a.Figures, b.Figures)
}

func compareNights(a, b result.Night) int {
	return cmp.Or(strings.Compare(a.Day, b.Day), inputs.CompareNames(a.Label, b.Label))
}

// until returns the nights before one.
func (l *ledger) until(tonight result.Night) []result.Night {
	i, _ := slices.BinarySearchFunc(l.nights, tonight, compareNights)
	return slices.Clip(l.nights[:i])
}

// before returns the earlier results of a night's class and window, oldest first.
func (l *ledger) before(tonight result.Night) (earlier []result.Night) {
	for _, n := range l.until(tonight) {
		if n.Class == tonight.Class && n.Window == tonight.Window && !n.NoTraffic() {
			earlier = append(earlier, n)
		}
	}
	return earlier
}

// remembers reports whether the history has a result of that day and class.
func (l *ledger) remembers(day, class string) bool {
	for _, n := range l.nights[len(l.until(result.Night{Day: day})):] {
		if n.Day != day {
			break
		}
		if n.Class == class && !n.NoTraffic() {
			return true
		}
	}
	return false
}

// intact reports whether a result, which may be nil, has this fingerprint and all its files.
func (l *ledger) intact(rec *record, fingerprint string) bool {
	if rec == nil || rec.Fingerprint != fingerprint {
		return false
	}
	if rec.whole == nil {
		rec.whole = new(!slices.ContainsFunc(rec.Files, func(name string) bool { return inputs.Gone(l.folder.Path(rec.Night.Label), name) }))
	}
	return *rec.whole
}

// siblings returns all the results that were made with one, or nil if any is missing.
func (l *ledger) siblings(one *record) (all []*record) {
	for _, label := range one.Labels {
		if !l.intact(l.records[label], one.Fingerprint) {
			return nil
		}
		all = append(all, l.records[label])
	}
	return all
}

func filesBelow(dir string) (names []string, err error) {
	err = fs.WalkDir(os.DirFS(dir), ".", func(name string, e fs.DirEntry, err error) error {
		if err == nil && !e.IsDir() {
			names = append(names, name)
		}
		return err
	})
	return names, err
}
