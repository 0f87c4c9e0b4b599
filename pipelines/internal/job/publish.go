package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/pipelines/internal/analysis"
	"github.com/burstfit/burstfit/pipelines/internal/inputs"
	"github.com/burstfit/burstfit/pipelines/internal/state"
	"github.com/burstfit/burstfit/pipelines/internal/store"
	"github.com/burstfit/burstfit/pipelines/internal/trend"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/result"
)

// trendNights is the length of the index's trends.
const trendNights = 30

// publish brings the links and the history in line with the results.
func (r *runner) publish() error {
	r.enter("publishing")
	l := r.ledger
	if l.unsaved {
		if err := store.Update(r.folder.Path(store.HistoryFile), func(w io.Writer) error { return state.WriteHistory(w, l.nights) }); err != nil {
			return errors.Join(err, r.pointLatest())
		}
	}
	err := r.pointLatest()
	for _, label := range l.superseded {
		if err == nil && l.records[label] == nil {
			err = r.folder.Remove(label)
		}
	}
	return errors.Join(err, r.folder.DropDeadLinks())
}

// latest returns the newest result of each class that has one.
func (r *runner) latest() []*record {
	var all []*record
	for _, class := range r.config.Classes {
		if rec := r.ledger.latest(class.Name); rec != nil {
			all = append(all, rec)
		}
	}
	return all
}

// latest returns the busiest window of a class's last day that has an intact result, or nil.
func (l *ledger) latest(class string) (best *record) {
	for _, n := range slices.Backward(l.nights) {
		rec := l.records[n.Label]
		switch {
		case best != nil && n.Day != best.Night.Day:
			return best
		case rec == nil || n.Class != class || n.NoTraffic():
		case (best == nil || compareLatest(rec, best) > 0) && l.intact(rec, rec.Fingerprint):
			best = rec
		}
	}
	return best
}

func compareLatest(a, b *record) int {
	volume := func(n result.Night) float64 {
		duration, _ := n.Value(result.DurationFigure, "")
		bits, _ := n.Value(result.BitRateFigure, "")
		packets, _ := n.Value(result.RateFigure, "")
		return duration * cmp.Or(bits, packets)
	}
	return cmp.Or(strings.Compare(a.Night.Day, b.Night.Day), inputs.CompareNames(a.Unit, b.Unit),
		cmp.Compare(volume(a.Night), volume(b.Night)), compareNights(a.Night, b.Night))
}

func (r *runner) pointLatest() (err error) {
	for i, rec := range r.latest() {
		if i == 0 {
			err = r.folder.Point(store.LatestLink, rec.Night.Label)
		}
		if class := rec.Night.Class; class != "" {
			err = errors.Join(err, r.folder.Point(store.LatestLink+"_"+store.FolderName(class), rec.Night.Label))
		}
	}
	return err
}

// saveState stores how the site stands by its results and by this run's problems.
func (r *runner) saveState() error {
	r.enter("state")
	s := state.Site{Name: r.Site.Spec.Name}
	for _, rec := range r.latest() {
		summary, err := readSummary(r.folder.Path(rec.Night.Label, analysis.SummaryFile))
		if err != nil {
			force := option.Name{Go: "pipelines.Options.Force", Flag: "--force"}
			r.fail(result.Outcome{Label: rec.Night.Label}, fmt.Errorf("%w; %s makes the result again", err, force))
			continue
		}
		summary.Origin = result.Origin{}
		l := result.Latest{Summary: *summary, Trend: append(r.ledger.before(rec.Night), rec.Night)}
		l.Trend = l.Trend[max(0, len(l.Trend)-trendNights):]
		if l.Links, err = trend.Forecasts(r.ledger.nights, rec.Night.Class, summary.Headline.Links, trend.Question{}); err != nil {
			return err
		}
		if i := slices.IndexFunc(r.outcomes, func(o result.Outcome) bool { return o.Label == rec.Night.Label && o.Dir != "" }); i >= 0 {
			noteWeek(&r.outcomes[i], l)
		}
		for _, n := range l.Trend {
			if r.ledger.records[n.Label] != nil {
				l.Kept = append(l.Kept, n.Label)
			}
		}
		s.Latest = append(s.Latest, l)
	}
	for _, class := range r.config.Classes {
		if gap, found := r.ledger.gap(class.Name); found {
			s.Gaps = append(s.Gaps, gap)
		}
	}
	s.Problems = r.problems()
	return s.Save(r.folder.Dir)
}

// problems returns the outcomes that have no result, as the index may show them.
func (r *runner) problems() (problems []result.Outcome) {
	for _, o := range r.outcomes {
		if isGap := o.NoTraffic && o.Input == ""; o.Dir == "" && !isGap {
			o.Reason = concealAny(o.Reason)
			problems = append(problems, o)
		}
	}
	return problems
}

// noteWeek gives the outcome of a class's newest result what its links' weeks show.
func noteWeek(o *result.Outcome, l result.Latest) {
	o.Concerns = l.Summary.Standing(l.Links).Concerns()
	for _, f := range l.Links {
		o.DaysMissed = max(o.DaysMissed, f.Week.Missed)
		if f.RunsOutSoon() {
			o.RunsOut = min(cmp.Or(o.RunsOut, *f.RunsOut.Date), *f.RunsOut.Date)
		}
	}
}

func readSummary(path string) (*result.Summary, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close() //nolint:errcheck // only read
	return report.ReadSummary(f)
}

// NoteFailure shows in the index that a site's job could not run. Its earlier
// results stay listed.
func NoteFailure(ctx context.Context, out string, o result.Outcome) error {
	folder, err := store.Open(ctx, filepath.Join(out, store.FolderName(o.Site)))
	if err != nil {
		return err
	}
	defer folder.Close()
	return saveProblems(folder, o.Site, o)
}

// saveProblems changes nothing else in a site's state.
func saveProblems(folder *store.Folder, site string, problems ...result.Outcome) error {
	s := state.Load(folder.Dir)
	s.Name, s.Problems = site, problems
	return s.Save(folder.Dir)
}
