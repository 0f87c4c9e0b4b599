package job

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/version"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/pipelines/internal/analysis"
	"github.com/burstfit/burstfit/pipelines/internal/inputs"
	"github.com/burstfit/burstfit/pipelines/internal/store"
	"github.com/burstfit/burstfit/pipelines/internal/trend"
	"github.com/burstfit/burstfit/pipelines/internal/window"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/result"
)

// fewestArrivals is what one of several windows needs to be worth a fit.
const fewestArrivals = 1000

// do brings a unit's results up to date.
func (r *runner) do(ctx context.Context, u unit) error {
	if n, done := r.assess(u); done != nil {
		for _, rec := range done {
			r.tellStanding(rec, n)
		}
		if n == held {
			r.pass(u)
		}
		r.ledger.supersede(u.label(""), done[0].Labels)
		return nil
	}
	whole, err := r.read(ctx, &u)
	var cuts []window.Cut
	if err == nil {
		defer whole.Close() //nolint:errcheck // only frees a temporary file
		cuts, err = r.windows(ctx, u, whole)
	}
	base := record{Unit: u.label(""), Fingerprint: u.fingerprint, Inputs: u.hashes(), Awaits: r.awaited(u.class.Name)}
	switch {
	case r.lacksTraffic(err):
		base.Labels = []string{base.Unit}
		if err = r.recordNoTraffic(u, window.Cut{}, base, err); err == nil {
			r.ledger.supersede(base.Unit, base.Labels)
		}
		return err
	case err != nil:
		return err
	}
	return r.doWindows(ctx, u, cuts, base)
}

func (r *runner) doWindows(ctx context.Context, u unit, cuts []window.Cut, base record) error {
	for _, c := range cuts {
		base.Labels = append(base.Labels, u.label(c.Slot))
	}
	complete := true
	for i, c := range cuts {
		if rec := r.ledger.records[base.Labels[i]]; r.ledger.intact(rec, u.fingerprint) && r.current(rec, u) && !r.isForced(rec) {
			r.tellStanding(rec, upToDate)
			continue
		}
		err := r.analyse(ctx, u, c, base)
		if r.lacksTraffic(err) {
			err = r.recordNoTraffic(u, c, base, err)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			complete = false
			r.fail(result.Outcome{Label: base.Labels[i]}, err)
		}
	}
	if complete {
		r.ledger.supersede(base.Unit, base.Labels)
	}
	return nil
}

// tellStanding tells of a result that this turn leaves as it is.
func (r *runner) tellStanding(rec *record, n need) {
	o := r.outcome(rec, r.fresh[rec.Night.Label])
	if n == held && !o.NoTraffic {
		o.Reason = "it is outdated, and lies beyond the limit for redoing results"
	}
	r.tell(o)
}

func (r *runner) read(ctx context.Context, u *unit) (*ingest.Trace, error) {
	r.enter("reading")
	opts := u.class.Select(r.config.Trace)
	opts.HeadersUpTo = analysis.MostNamed
	senders := u.class.Analysis.Senders
	switch {
	case u.stream:
		t, err := r.readStream(ctx, &u.Files[0], opts, senders)
		u.fingerprint = r.fingerprint(*u)
		return t, err
	case len(u.Files) == 0 && u.Date.IsZero():
		return nil, analysis.NothingToFitError("the day's files hold " + r.config.NoPackets())
	case len(u.Files) == 0:
		return nil, r.emptyWindow(u.Date)
	}
	var paths []string
	for _, f := range u.Files {
		paths = append(paths, f.Path)
	}
	t, err := capacity.ReadTrace(ctx, paths, opts, senders)
	// The hashes must be those of what was read.
	if i := slices.IndexFunc(u.Files, inputs.File.Changed); i >= 0 {
		if err == nil {
			_ = t.Close() // only frees a temporary file
		}
		if r.Site.Bare {
			return nil, fmt.Errorf("%s changed while it was read; wait until it is finished", u.Files[i].Name)
		}
		return nil, fmt.Errorf("%s changed: %w", u.Files[i].Name, inputs.ErrGrowing)
	}
	return t, err
}

// readStream hashes a stream as it passes.
func (r *runner) readStream(ctx context.Context, f *inputs.File, opts ingest.Options, senders capacity.Senders) (*ingest.Trace, error) {
	source := cmp.Or(r.Stdin, io.Reader(os.Stdin))
	if f.Name != "-" {
		pipe, err := os.Open(f.Path)
		if err != nil {
			return nil, err
		}
		defer pipe.Close() //nolint:errcheck // only read
		source = pipe
	}
	sum := sha256.New()
	length := new(byteCount)
	opts.Stdin = io.TeeReader(source, io.MultiWriter(sum, length))
	t, err := capacity.ReadTrace(ctx, []string{"-"}, opts, senders)
	if err == nil {
		f.SHA256 = fmt.Sprintf("%x", sum.Sum(nil))
		f.Bytes = int64(*length)
	}
	return t, err
}

type byteCount int64

func (n *byteCount) Write(p []byte) (int, error) {
	*n += byteCount(len(p))
	return len(p), nil
}

func (r *runner) date(u unit, t *ingest.Trace) time.Time {
	if r.Site.Bare {
		return inputs.DateOf(t.Start(), r.config.Zone)
	}
	return u.Date
}

func (r *runner) windows(ctx context.Context, u unit, t *ingest.Trace) ([]window.Cut, error) {
	date := r.date(u, t)
	if t.Start() < u.From || t.End() >= u.To {
		t = t.Between(u.From, u.To)
	}
	cuts, err := r.config.Window.Apply(ctx, t, date)
	if err != nil {
		return nil, err
	}
	if len(cuts) == 1 && cuts[0].Trace.Len() == 0 {
		return nil, r.emptyWindow(date)
	}
	ample := slices.DeleteFunc(slices.Clone(cuts), func(c window.Cut) bool { return c.Trace.Len() < fewestArrivals })
	switch {
	case len(cuts) == 1 || len(ample) == len(cuts):
		return cuts, nil
	case len(ample) == 0:
		return nil, analysis.NothingToFitError(fmt.Sprintf("none of the %d windows holds %d arrivals; choose longer ones",
			len(cuts), fewestArrivals))
	}
	for i := range ample {
		ample[i].Warnings = append(ample[i].Warnings, diag.Warnf(diag.WindowsSkipped,
			"%d of the %d windows have no result, since they hold fewer than %d arrivals", len(cuts)-len(ample), len(cuts), fewestArrivals))
	}
	return ample, nil
}

func (r *runner) emptyWindow(date time.Time) error {
	if from, to := r.config.Window.Span(date); from.Equal(to) {
		return analysis.NothingToFitError(fmt.Sprintf("the clocks skip the window %s on this day", r.Site.Spec.Window))
	}
	return analysis.NothingToFitError(fmt.Sprintf("no packet falls within the window %s, %s time", r.Site.Spec.Window, r.config.Zone))
}

func (r *runner) night(u unit, c window.Cut) result.Night {
	return result.Night{Site: r.Site.Spec.Name, Label: u.label(c.Slot), Day: u.Day, Class: u.class.Name, Window: c.Slot}
}

// analyse computes one result and stores it.
func (r *runner) analyse(ctx context.Context, u unit, c window.Cut, rec record) error {
	s, err := analysis.Run(ctx, c.Trace, u.class.Analysis)
	if err != nil {
		return err
	}
	s.Origin = r.origin(u, c)
	s.Warnings = append(s.Warnings, c.Warnings...)
	if u.class.SharesLinks {
		s.Warnings = append(s.Warnings, diag.Warnf(diag.ClassAlone,
			"this class is judged as if it had the whole link to itself, as it nearly does only with strict priority; "+
				"to judge the shared link add a class without a filter, or give this class links of its own"))
	}
	if len(u.unread) > 0 {
		s.Warnings = append(s.Warnings, diag.Warnf(diag.InputUnreadable, "this result lacks %s, which could not be read",
			strings.Join(u.unread, ", ")))
	}
	rec.Night = r.night(u, c)
	rec.Night.Method = s.Headline.Method
	earlier := r.ledger.before(rec.Night)
	if err := r.score(ctx, s, earlier); err != nil {
		return err
	}
	analysis.AllowForNights(s, r.lastWeek(earlier))
	rec.Night.Figures = trend.Figures(s)
	s.Drift = trend.Flag(&rec.Night, earlier)
	if s.Forecasts, err = trend.Forecasts(append(r.ledger.until(rec.Night), rec.Night), u.class.Name, s.Headline.Links, trend.Question{}); err != nil {
		return err
	}
	r.concealIn(s)

	var findings strings.Builder
	if err := report.SiteText(&findings, (*report.Site)(s)); err != nil {
		return err
	}
	rec.Findings = findings.String()
	rec.TargetStatus = s.Headline.TargetStatus()
	rec.Concerns = s.Summary().Standing(nil).Concerns()
	rec.Drift = s.Drift
	rec.Warnings = s.Warnings
	return r.commit(&rec, func(dir string) error { return analysis.Write(dir, s) })
}

// commit stores a result with its record, and tells of it.
func (r *runner) commit(rec *record, write func(dir string) error) error {
	err := r.folder.Commit(rec.Night.Label, func(dir string) (err error) {
		if err := write(dir); err != nil {
			return err
		}
		if rec.Files, err = filesBelow(dir); err != nil {
			return err
		}
		return store.Save(filepath.Join(dir, store.RecordFile), rec)
	})
	if err != nil {
		return err
	}
	rec.whole = new(true)
	r.ledger.add(rec)
	r.tell(r.outcome(rec, true))
	return r.pointLatest()
}

func (r *runner) origin(u unit, c window.Cut) result.Origin {
	o := result.Origin{
		Site: r.Site.Spec.Name, Label: u.label(c.Slot), Inputs: u.hashes(), Options: slices.Clone(r.settings[u.class.Name]), Version: version.String(),
	}
	if c.Name != "" {
		zone := r.config.Zone
		if r.date(u, c.Trace).IsZero() {
			zone = time.UTC
		}
		o.Window = &result.Window{Name: c.Name, From: time.Unix(0, c.From).In(zone), To: time.Unix(0, c.To).In(zone)}
	}
	return o
}

// score tries the newest earlier model that is still there on tonight's trace.
func (r *runner) score(ctx context.Context, s *result.Site, earlier []result.Night) error {
	for _, n := range slices.Backward(earlier) {
		if r.ledger.records[n.Label] == nil {
			continue
		}
		m, err := model.ReadFile(r.folder.Path(n.Label, analysis.ModelFile))
		if err == nil {
			err = analysis.Score(ctx, s, n.Label, m)
		}
		if err != nil {
			s.Warnings = append(s.Warnings, diag.Warnf(diag.PreviousUnscored, "the model of %s could not be scored: %v", n.Label, err))
		}
		break
	}
	return ctx.Err()
}

// lastWeek returns those of the six results before tonight's that are still there.
func (r *runner) lastWeek(earlier []result.Night) (headlines []result.Headline) {
	const results = 6 // with tonight's, a week
	for _, n := range earlier[max(0, len(earlier)-results):] {
		if summary, err := readSummary(r.folder.Path(n.Label, analysis.SummaryFile)); err == nil {
			headlines = append(headlines, summary.Headline)
		}
	}
	return headlines
}

func (r *runner) outcome(rec *record, isNew bool) result.Outcome {
	if rec.Night.NoTraffic() {
		return noTrafficOutcome(rec, isNew)
	}
	became := result.Unchanged
	if isNew {
		became = result.Computed
	}
	return result.Outcome{
		Label: rec.Night.Label, State: became, Dir: r.folder.Path(rec.Night.Label),
		Findings: rec.Findings, Drift: rec.Drift, Warnings: rec.Warnings,
		MissesTarget: rec.TargetStatus == capacity.Missed, TargetStatus: rec.TargetStatus,
	}
}
