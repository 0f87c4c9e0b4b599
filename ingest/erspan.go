package ingest

import (
	"fmt"
	"slices"

	"github.com/burstfit/burstfit/ingest/internal/capture"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/stream"
	"github.com/burstfit/burstfit/internal/units"
)

// ERSPAN says which link a capture of ERSPAN packets stands for.
type ERSPAN string

// The readings of ERSPAN. The empty one is InnerFrames if at least three packets
// in four are ERSPAN, or if an input is a stream, and otherwise OuterPackets.
const (
	InnerFrames  ERSPAN = "inner" // the mirrored link, as a collector is sent it
	OuterPackets ERSPAN = "outer" // the captured link, which ERSPAN merely crosses
)

func mirroredFault() tally.Fault {
	return tally.Fault{
		Kind: diag.ERSPAN, Noun: "packet", What: "of ERSPAN",
		Outcome: "sizes, filters, directions and flows are those of the mirrored frames within; " +
			`times are the collector's, and its own packets count too unless the filter is "proto gre"; ` +
			"for the load of the captured link itself, pass " + option.ERSPAN.Is(string(OuterPackets)).String(),
	}
}

func (r *reader) countMirrored(b *capture.Batch) {
	if b.Interface.Wrapper == capture.ERSPAN {
		r.packets.mirrored += int64(b.N)
		r.faults.Add(&r.packets.erspan, int64(b.N), b.First)
	}
}

// crossingERSPAN describes ERSPAN that was unwrapped by default, but is too small
// a part of the traffic for a mirror's feed. It is empty if there is none.
func (r *reader) crossingERSPAN() string {
	s := &r.packets
	if r.opts.ERSPAN != "" || s.mirrored == 0 || 4*s.mirrored >= 3*s.offered {
		return ""
	}
	return fmt.Sprintf("ERSPAN is only %s of %s, so it seems to cross the captured link", units.Count(s.mirrored), tally.Plural(s.offered, "packet"))
}

// withOuterPackets returns a reader for the same files that leaves ERSPAN whole.
func (r *reader) withOuterPackets() *reader {
	opts := r.opts
	opts.ERSPAN = OuterPackets
	again := newReader(opts)
	again.warnf(diag.ERSPANMixed, "%s, and is counted whole; for the link that it mirrors, pass %s and %s",
		r.crossingERSPAN(), option.ERSPAN.Is(string(InnerFrames)), option.Filter.Is("'proto gre'"))
	return again
}

// warnOfCrossingERSPAN is for a stream, which cannot be read again.
func (r *reader) warnOfCrossingERSPAN() {
	if crossing := r.crossingERSPAN(); crossing != "" {
		r.warnf(diag.ERSPANMixed, "%s, whose load is then understated: a stream is read only once, and the outer headers were left out; pass %s",
			crossing, option.ERSPAN.Is(string(OuterPackets)))
	}
}

func canReadAgain(paths []string) bool {
	files, err := Files(paths)
	return err == nil && !slices.ContainsFunc(files, stream.Is)
}
