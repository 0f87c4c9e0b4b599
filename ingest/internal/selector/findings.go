package selector

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/burstfit/burstfit/ingest/internal/header"
	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/store"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
)

// Describe names the links of the latest file, and says what was done to its sizes.
func (s *Selector) Describe() (links, assumed []string) {
	note := func(text string) { assumed = appendNew(assumed, text) }
	for _, l := range s.links {
		name := l.link.String()
		if l.wrapper != "" {
			name += " in " + l.wrapper
			note("sizes leave out the " + l.wrapper + " headers")
		}
		links = append(links, name)
		if layout := l.link.Layout(); layout.Added > 0 && layout.Signpost == packet.SentByte {
			note("sizes leave out the byte that gives the direction")
		} else if layout.Added > 0 {
			note("sizes count each Linux cooked header as Ethernet's 14 bytes")
		}
	}
	if s.replacedChecksums {
		overhead := option.Overhead.Is(strconv.Itoa(int(s.out.Overhead)))
		note(fmt.Sprintf("%s includes the checksum that the frames hold, so it counts once", overhead))
	}
	return links, assumed
}

// Findings are what the packets of a whole trace showed. See ingest.Summary.
type Findings struct {
	Headers       *header.Log // nil unless they are kept
	ElasticShare  *float64
	DirectionFrom string
	TwoDirections bool
}

// Settle follows the last file. Subject names the trace in warnings.
func (s *Selector) Settle(subject string, arrivals store.Pieces) (f Findings, err error) {
	s.captures.SettleDrops(s.faults)
	f.DirectionFrom, f.TwoDirections = s.settleDirections(subject)
	if s.ERSPANCrosses() { // only a stream is left so
		s.faults.Warnf(diag.ERSPANMixed, "%s, whose load is then understated: a stream is read only once, "+
			"and the outer headers were left out; pass %s", s.crossing(), option.ERSPAN.Is("outer"))
	}
	selected := 0 // packets and rows, before they were cut into segments
	for _, span := range s.out.Builder.Spans {
		selected += span.Arrivals
	}
	if s.mix.Bytes > 0 && 2*s.mix.Decoded > int64(selected) {
		f.ElasticShare = new(float64(s.mix.ElasticBytes) / float64(s.mix.Bytes))
	}
	if s.recorder != nil {
		f.Headers, err = s.recorder.Log, s.recorder.Seal()
		f.Headers.First, f.Headers.Last = arrivals.Ends()
	}
	return f, err
}

// LacksInterface reports whether the files do not know the chosen interface, not even as an idle one.
func (s *Selector) LacksInterface() bool {
	return s.offered == 0 && len(s.interfaces) > 0 && !s.described
}

// Reasons says which option left no packet, if one did. It is an error if no packet has a direction.
func (s *Selector) Reasons(subject string) (reasons []string, err error) {
	switch d := &s.directions; {
	case d.leftOut().N > 0 && d.directed() == 0:
		err = diag.Usagef("%s has no packet that goes in or out: it has %s", subject, d.leftOut().Message())
	case s.offered == 0 && len(s.interfaces) > 0:
		reasons = append(reasons, fmt.Sprintf("none is from %s (the interfaces with packets are %s)",
			option.Interface.Is(s.Interface), strings.Join(s.interfaces, ", ")))
	case s.Direction != packet.Unmarked && d.directed() > 0:
		reasons = append(reasons, fmt.Sprintf("by %s, none of %s goes the way of %s",
			d.source(), tally.Plural(d.directed(), "packet"), option.Direction.Is(s.Direction.String())))
	case s.offered > 0 && s.Filter != "":
		reasons = append(reasons, fmt.Sprintf("%s matches none of %s", option.Filter, tally.Plural(s.offered, "packet")))
	}
	return reasons, err
}

func mirroredFault() tally.Fault {
	return tally.Fault{
		Kind: diag.ERSPAN, Noun: "packet", What: "of ERSPAN",
		Outcome: "sizes, filters, directions and flows are those of the mirrored frames within; " +
			`times are the collector's, and its own packets count too unless the filter is "proto gre"; ` +
			"for the load of the captured link itself, pass " + option.ERSPAN.Is("outer").String(),
	}
}

// ERSPANCrosses reports whether ERSPAN was unwrapped by default, but is too small a part of the
// traffic for a mirror's feed. A collector receives little else.
func (s *Selector) ERSPANCrosses() bool {
	const shareOfFeed = 0.75
	return s.GuessesERSPAN && s.mirrored > 0 && float64(s.mirrored) < shareOfFeed*float64(s.offered)
}

func (s *Selector) crossing() string {
	return fmt.Sprintf("ERSPAN is only %s of %s, so it seems to cross the captured link",
		units.Count(s.mirrored), tally.Plural(s.offered, "packet"))
}

// WarnOfWholeERSPAN tells a second reading of the files why it leaves ERSPAN whole.
func (s *Selector) WarnOfWholeERSPAN(second *tally.Faults) {
	second.Warnf(diag.ERSPANMixed, "%s, and is counted whole; for the link that it mirrors, pass %s and %s",
		s.crossing(), option.ERSPAN.Is("inner"), option.Filter.Is("'proto gre'"))
}
