package capacity

import (
	"cmp"
	"context"
	"io"
	"os"
	"slices"

	"github.com/burstfit/burstfit/capacity/internal/judge"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/stream"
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

// Capture is what the connections of a trace show. It embeds their [flows.Analysis], and adds:
//
//	SelfCheck *queue.SelfCheck       // of their elastic replay; nil if there is nothing to replay
//	Replayer  *queue.ElasticReplayer // of the Demand; it knows the replays that a Planner has made
type Capture = judge.Capture

// ReadTrace is [ingest.Read] for a [Planner]. It keeps the headers of a capture only
// if it has TCP or the senders are to back off, since they take five times the room of times and sizes.
func ReadTrace(ctx context.Context, paths []string, opts ingest.Options, senders Senders) (*ingest.Trace, error) {
	opts.Headers = senders == ElasticSenders || mayBeElastic(ctx, paths, opts)
	t, err := ingest.Read(ctx, paths, opts)
	if err != nil || opts.Headers || t.HasHeaders() {
		return t, err
	}
	if guessedWrong := elasticShare(t) > showsLoss; !guessedWrong {
		return t, nil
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
	defer f.Close()               //nolint:errcheck // only read
	const sampleBytes = 256 << 10 // some hundreds of whole packets
	opts.Stdin = io.LimitReader(f, sampleBytes)
	opts.From, opts.To = "", ""
	t, err := ingest.Read(ctx, []string{"-"}, opts)
	if err != nil {
		return false
	}
	defer t.Close() //nolint:errcheck // only frees a temporary file
	return elasticShare(t) > showsLoss
}

// showsLoss is the share of TCP and QUIC from which a capture is worth following for its loss.
const showsLoss = 0.01

func elasticShare(t *ingest.Trace) float64 {
	return *cmp.Or(t.Summary().ElasticShare, new(0.0))
}
