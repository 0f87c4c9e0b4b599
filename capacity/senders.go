package capacity

import (
	"context"
	"io"
	"os"
	"slices"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/stream"
	"github.com/burstfit/burstfit/queue"
)

// Senders says whether the traffic is taken to back off when a link is full.
type Senders string

// The choices.
const (
	// AutoSenders back off if most of the bytes are TCP or QUIC.
	AutoSenders    Senders = ""
	ElasticSenders Senders = "elastic"
	FixedSenders   Senders = "fixed"
)

var elasticOption = option.Name{Go: "capacity.ElasticSenders", Flag: "--elastic"}

// Capture is what the connections of a trace show.
type Capture struct {
	flows.Analysis
	// SelfCheck is that of their elastic replay. It is nil if there is nothing to replay.
	SelfCheck *queue.SelfCheck `json:"self_check"`
	// Replayer is that of the Demand, and knows the replays that a Planner has made.
	Replayer *queue.ElasticReplayer `json:"-"`
}

func newCapture(found *flows.Analysis) *Capture {
	return &Capture{Analysis: *found, Replayer: queue.NewElasticReplayer(found.Demand)}
}

// ReadTrace is [ingest.Read] for a [Planner]. It keeps the headers of a capture only
// if these senders need them, since they take five times the room of times and sizes.
func ReadTrace(ctx context.Context, paths []string, opts ingest.Options, senders Senders) (*ingest.Trace, error) {
	opts.Headers = senders == ElasticSenders || senders == AutoSenders && mayBeElastic(ctx, paths, opts)
	t, err := ingest.Read(ctx, paths, opts)
	if err != nil || opts.Headers || t.HasHeaders() || senders != AutoSenders || !mostlyElastic(t) {
		return t, err
	}
	_ = t.Close() // only frees a temporary file
	opts.Headers = true
	return ingest.Read(ctx, paths, opts)
}

// mayBeElastic guesses from the start of the first file. It says yes for a stream,
// which cannot be read again.
func mayBeElastic(ctx context.Context, paths []string, opts ingest.Options) bool {
	files, err := ingest.Files(paths)
	if err != nil || len(files) == 0 {
		return false
	}
	if slices.ContainsFunc(files, stream.Is) {
		return true
	}
	f, err := os.Open(files[0])
	if err != nil {
		return false
	}
	defer f.Close() //nolint:errcheck // only read
	opts.Stdin = io.LimitReader(f, 1<<18)
	opts.From, opts.To = "", ""
	t, err := ingest.Read(ctx, []string{"-"}, opts)
	if err != nil {
		return false
	}
	defer t.Close() //nolint:errcheck // only frees a temporary file
	return mostlyElastic(t)
}

func mostlyElastic(t *ingest.Trace) bool {
	share := t.Summary().ElasticShare
	return share != nil && *share > flows.MostlyElastic
}

// studySenders follows the connections, and has their replay check itself.
func (p *Planner) studySenders(ctx context.Context) error {
	e := p.evidence
	switch {
	case !slices.Contains([]Senders{AutoSenders, ElasticSenders, FixedSenders}, e.Senders):
		return diag.Usagef("capacity.Evidence.Senders is %q; give AutoSenders, ElasticSenders or FixedSenders", e.Senders)
	case e.Senders == FixedSenders, e.Senders == AutoSenders && (!e.Trace.HasHeaders() || !mostlyElastic(e.Trace)):
		return nil
	}
	found, err := flows.Analyze(ctx, e.Trace)
	if err != nil {
		return err
	}
	p.capture = newCapture(found)
	p.warnings = slices.Clone(found.Warnings)
	check, warnings, err := p.capture.Replayer.SelfCheck(ctx, p.forElastic(queue.Options{}))
	if err != nil {
		p.warnings = append(p.warnings, diag.Warnf(diag.NotElastic, "the senders are taken not to back off: %v", err))
		return ctx.Err()
	}
	p.capture.SelfCheck = check
	p.warnings = append(p.warnings, warnings...)
	return nil
}

// mostElasticPackets bounds one elastic replay, of which a search takes some twenty.
const mostElasticPackets = 1e7

// backsOff reports whether the elastic replay is to be relied on.
func (p *Planner) backsOff() bool {
	return p.capture != nil && p.capture.SelfCheck != nil && p.capture.SelfCheck.Passed
}

// whyFixed says what keeps a reliable elastic replay off a link, if anything does.
func (p *Planner) whyFixed(link queue.Options) string {
	switch {
	case link.Service != "" && link.Service != queue.Deterministic:
		return "its service times are not deterministic"
	case scaleOf(link)*float64(len(p.capture.Demand.Packets)) > mostElasticPackets:
		return "its sources and growth make too many packets for an elastic replay"
	}
	return ""
}

func (p *Planner) elasticOn(link queue.Options) bool { return p.backsOff() && p.whyFixed(link) == "" }

// scaleOf returns the link's traffic over the trace's.
func scaleOf(link queue.Options) float64 {
	if link.Growth == 0 {
		return float64(max(link.Sources, 1))
	}
	return float64(max(link.Sources, 1)) * link.Growth
}

func (p *Planner) forElastic(link queue.Options) queue.Options {
	link.Horizon = 0
	link.Control = p.evidence.Control
	link.Seed = p.evidence.Seed
	return link
}

func (p *Planner) replayElastic(ctx context.Context, link queue.Options) (*queue.Result, error) {
	return p.capture.Replayer.Replay(ctx, p.forElastic(link))
}
