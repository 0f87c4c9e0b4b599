package ingest

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/burstfit/burstfit/ingest/internal/gaps"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
)

// Warning is something that the reader of a result should know: a stable code
// for programs and a message for people.
type Warning = diag.Warning

// Summary describes a trace. Times are in seconds. A figure that the trace does
// not define is nil, and [Trace.Warnings] says why.
type Summary struct {
	Arrivals int     `json:"arrivals"`
	Bytes    *int64  `json:"bytes"`
	Start    float64 `json:"start_s"`
	Duration float64 `json:"duration_s"`
	// Rate is in arrivals per second, the inverse of MeanGap, and ByteRate is
	// Rate times MeanSize.
	Rate     *float64 `json:"rate_pps"`
	ByteRate *float64 `json:"bytes_per_s"`
	MeanSize *float64 `json:"mean_size_bytes"`
	MeanGap  *float64 `json:"mean_gap_s"`
	// SCV is the variance of the gaps over their squared mean, and Lag1 the
	// correlation of neighbouring gaps.
	SCV        *float64 `json:"scv"`
	Lag1       *float64 `json:"lag1"`
	LongestGap *float64 `json:"longest_gap_s"`
	// Resolution is the tick of the clock, as far as the gaps show it. No
	// positive gap is shorter, so ties can be spread over it in order.
	Resolution *float64 `json:"resolution_s"`
	// Interval is that of the counts which the trace was made from.
	Interval *float64 `json:"interval_s,omitempty"`
	// ElasticShare is the share of a capture's bytes whose senders back off: TCP
	// and QUIC. It is nil unless most arrivals are packets that could be decoded.
	// It is that of all the selected packets, whatever a view, From or To leave.
	ElasticShare *float64 `json:"elastic_share,omitempty"`
	// Direction is the one that was kept, if any.
	Direction Direction `json:"direction,omitempty"`
	// DirectionFrom says, for people, what told the directions apart, such as
	// "pcapng packet flags". Without a Direction it is set only if the capture
	// marks both, so that one can be kept without Options.Local.
	DirectionFrom string `json:"direction_from,omitempty"`
	// TwoDirections says that the arrivals evidently go both ways of a link, and
	// so never shared a queue. The warning "two-directions" gives the remedy.
	TwoDirections bool `json:"two_directions,omitempty"`
	// Ties is the number of gaps of zero.
	Ties int `json:"ties"`
	// Reordered is the number of arrivals that were earlier than the one before
	// them in their file.
	Reordered int      `json:"reordered"`
	Outages   []Outage `json:"outages"`
	// Health lists what is wrong with the trace. In a view, all but the ties and
	// the outages are those of the whole trace.
	Health []Finding `json:"health"`
	Inputs []Input   `json:"inputs"`
}

// Outage is a silence that is taken as a gap in the measurement.
type Outage struct {
	// Offset is the time from the first arrival to the start of the silence.
	Offset   float64 `json:"offset_s"`
	Duration float64 `json:"duration_s"`
}

// Finding is one kind of fault in a trace.
type Finding struct {
	// Code is also that of the warning, such as "reordered".
	Code  string `json:"code"`
	Count int64  `json:"count"`
	// First is the first place, such as "a.pcap, packet 17".
	First string `json:"first"`
	// Message says what was found and what was done about it.
	Message string `json:"message"`
}

// Input is one file of a trace.
type Input struct {
	Name string `json:"name"`
	// Format is for people, such as "pcapng (gzip), Ethernet".
	Format string `json:"format"`
	// Records is the number of packets or rows, before any selection.
	Records int64 `json:"records"`
	// Assumed lists what neither the file nor an option stated.
	Assumed []string `json:"assumed"`
}

// Summary returns the trace's main figures and its health. The first call on a
// view or a built trace takes one pass over it.
func (t *Trace) Summary() Summary {
	stats := t.stats()
	s := Summary{
		Arrivals:  t.n,
		Start:     float64(t.Start()/1e9) + seconds(t.Start()%1e9),
		Duration:  seconds(t.End() - t.Start()),
		Ties:      stats.Ties,
		Reordered: int(t.origin.reordered.N),
		Outages:   []Outage{},
		Health:    t.health(),
		Inputs:    append([]Input{}, t.origin.inputs...),

		Direction:     t.origin.direction,
		DirectionFrom: t.origin.DirectionFrom,
		TwoDirections: t.origin.TwoDirections,
	}
	if share := t.origin.ElasticShare; share != nil {
		s.ElasticShare = new(*share)
	}
	if t.HasSizes() && t.n > 0 {
		s.Bytes = new(stats.Bytes)
		s.MeanSize = new(float64(stats.Bytes) / float64(t.n))
	}
	if t.Interval() > 0 {
		s.Interval = new(t.Interval().Seconds())
	}
	for _, o := range t.outages {
		s.Outages = append(s.Outages, Outage{seconds(o.Start - t.Start()), seconds(o.Length())})
	}
	if t.n > 1 {
		s.MeanGap = new(s.Duration / float64(stats.Gaps))
	}
	if s.Duration == 0 {
		return s
	}
	mean := float64(t.Duration()) / float64(stats.Gaps)
	s.Rate = new(float64(stats.Gaps) / s.Duration)
	s.SCV = new(stats.Squares / float64(stats.Gaps) / (mean * mean))
	s.LongestGap = new(seconds(stats.Longest[0].Length()))
	s.Resolution = new(seconds(stats.Resolution()))
	if stats.Squares > 0 {
		s.Lag1 = new(stats.Products / stats.Squares)
	}
	if t.HasSizes() {
		s.ByteRate = new(*s.Rate * *s.MeanSize)
	}
	return s
}

// Warnings returns the findings of [Summary.Health], what was doubtful in
// reading, and the reasons for gap statistics that are missing.
func (t *Trace) Warnings() []Warning {
	warnings := slices.Clone(t.origin.faults.Warnings)
	var records int64
	for _, in := range t.origin.inputs {
		records += in.Records
	}
	// A selection has fewer arrivals than records, and a table of counts has more.
	whole := min(int64(t.n), cmp.Or(records, int64(t.n)))
	for _, c := range t.faultCounts() {
		warnings = append(warnings, diag.Fault(c.Kind, float64(c.N)/float64(whole), c.Message()))
	}
	switch {
	case t.n < 2:
		warnings = append(warnings, diag.Warnf(diag.TooShort, "the trace has %s, so it has no gaps to describe",
			tally.Plural(t.n, "arrival")))
	case t.Duration() == 0:
		warnings = append(warnings, diag.Warnf(diag.NoDuration,
			"all arrivals have the same time, so there is no rate, SCV or correlation"))
	case t.stats().Squares == 0:
		warnings = append(warnings, diag.Warnf(diag.ConstantGaps,
			"all gaps are equal, so their correlation is not defined"))
	}
	return warnings
}

func (t *Trace) health() []Finding {
	health := []Finding{}
	for _, c := range t.faultCounts() {
		health = append(health, Finding{c.Kind.String(), c.N, c.First, c.Message()})
	}
	return health
}

func (t *Trace) faultCounts() []tally.Count {
	counts := append(slices.Clip(t.origin.faults.Counts), t.origin.reordered, t.tieCount(), t.outageCount())
	return slices.DeleteFunc(counts, func(c tally.Count) bool { return c.N == 0 })
}

func (t *Trace) tieCount() tally.Count {
	stats := t.stats()
	outcome := "kept as recorded"
	if tick := stats.Resolution(); tick > 0 {
		outcome += "; methods that need distinct times spread them over the clock's tick of " + tally.Duration(tick)
	}
	fault := tally.Fault{Kind: diag.Ties, Noun: "arrival", What: "at the same time as the one before", Outcome: outcome}
	return tally.Count{Fault: fault, N: int64(stats.Ties), First: "arrival " + units.Count(stats.FirstTie+1)}
}

func (t *Trace) outageCount() tally.Count {
	if len(t.outages) == 0 {
		return tally.Count{}
	}
	return tally.Count{
		Fault: tally.Fault{
			Kind: diag.Outage, Noun: "outage", What: "of " + tally.Duration(gaps.Total(t.outages)) + " in all",
			Outcome: "fits leave that time out; if the silence is real traffic, pass " + option.NoOutage.String(),
		},
		N: int64(len(t.outages)),
		First: fmt.Sprintf("arrival %s, %s into the trace",
			units.Count(t.outages[0].Index), tally.Duration(t.outages[0].Start-t.Start())),
	}
}

func seconds(ns int64) float64 { return float64(ns) / 1e9 }

// Assumed lists, once each, what reading the trace took for granted. See [Input.Assumed].
func (t *Trace) Assumed() []string { return Summary{Inputs: t.origin.inputs}.Assumed() }

// Assumed lists, once each, what reading the inputs took for granted. What does not hold
// for all of them starts with the name of the first for which it does.
func (s Summary) Assumed() []string {
	inputs := slices.DeleteFunc(slices.Clone(s.Inputs), func(in Input) bool { return in.Records == 0 })
	var seen, assumed []string
	for _, in := range inputs {
		for _, what := range in.Assumed {
			if slices.Contains(seen, what) {
				continue
			}
			seen = append(seen, what)
			if slices.ContainsFunc(inputs, func(other Input) bool { return !slices.Contains(other.Assumed, what) }) {
				what = "in " + in.Name + ", " + what
			}
			assumed = append(assumed, what)
		}
	}
	return assumed
}
