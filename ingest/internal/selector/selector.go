// Package selector picks the packets of captures that become arrivals: by interface, filter
// and direction. On the way it counts copies, oversize packets and ERSPAN.
package selector

import (
	"cmp"
	"context"
	"fmt"
	"math/bits"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/burstfit/burstfit/ingest/internal/capture"
	"github.com/burstfit/burstfit/ingest/internal/header"
	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/segment"
	"github.com/burstfit/burstfit/ingest/internal/source"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

const (
	ethernetFraming  = 24 // bytes: the checksum, the preamble and the gap
	listedInterfaces = 16
	// markedWithin is how many packets of a pcap file are read in search of a link header
	// that gives a direction, before a file that needs one is refused.
	markedWithin = 10_000
)

// Options are those of package ingest that bear on captures, once they have been checked.
type Options struct {
	Filter, Interface string
	Direction         packet.Direction // Unmarked keeps all
	Local             []netip.Prefix
	Dedup             bool
	// KeepsERSPAN leaves its packets whole. GuessesERSPAN says that no option chose.
	KeepsERSPAN, GuessesERSPAN bool
	MostHeaders                int // 0 keeps none
	Addresses                  bool
}

// Selector reads the captures of one trace.
type Selector struct {
	Options
	out      *segment.Segmenter
	faults   *tally.Faults
	recorder *header.Recorder // nil unless headers are kept

	captures                    capture.Reader
	filter                      packetFilter
	duplicates                  packet.Duplicates
	duplicate, oversize, erspan tally.Fault
	directions                  directionSelector
	conversations               conversationSample
	mix                         packet.Mix
	interfaces                  []string // the first few, for a message
	described                   bool     // a file describes the interface that is asked for
	offered                     int64    // to the filter
	mirrored                    int64    // of those, the frames that came in ERSPAN
	kept                        [capture.BatchLen]uint16

	// What holds for the interface of the latest batch.
	current *capture.Interface
	wanted  bool

	// What the current file has shown.
	links             []wrappedLink
	replacedChecksums bool
}

type wrappedLink struct {
	link    packet.Link
	wrapper string
}

// New returns a selector that hands its packets to out.
func New(o Options, out *segment.Segmenter, faults *tally.Faults) *Selector {
	s := &Selector{Options: o, out: out, faults: faults, erspan: mirroredFault()}
	s.captures.KeepsERSPAN = o.KeepsERSPAN
	s.captures.Described = func(in *capture.Interface) { s.described = s.described || s.wants(in) }
	s.directions = directionSelector{want: o.Direction, local: o.Local}
	if o.MostHeaders > 0 {
		s.recorder = header.NewRecorder(out, o.Dedup, o.Addresses)
	}
	s.duplicate = tally.Fault{
		Kind: diag.Duplicates, Noun: "packet", What: "repeated within 1 ms, as by a mirror port",
		Outcome: fmt.Sprintf("kept; %s drops them", option.Dedup),
	}
	if o.Dedup {
		s.duplicate.Outcome = "dropped"
	}
	s.oversize = tally.Fault{
		Kind: diag.Oversize, Noun: "packet", What: fmt.Sprintf("larger than an MTU of %d bytes", s.mtu()),
		Outcome: fmt.Sprintf("counted whole, which is right for jumbo frames; if offload joined them, pass %s",
			option.MTU.Is("1500")),
	}
	if out.MTU > 0 {
		s.oversize.Outcome = "split into segments"
	}
	return s
}

func (s *Selector) mtu() uint32 { return cmp.Or(s.out.MTU, packet.EthernetMTU) }

// Read reads one file, and returns its number of packets.
func (s *Selector) Read(ctx context.Context, f *source.File, format *capture.Format) (int64, error) {
	s.links, s.replacedChecksums = nil, false
	s.conversations.seen, s.conversations.runStart = 0, 0
	marked := false
	records, err := s.captures.Walk(format, f.Stream, f.Name, s.faults, func(b *capture.Batch) error {
		marked = marked || b.MarkSource() != ""
		mayBeMarked := marked || format.HasMarks || b.First.Number < markedWithin
		if err := s.add(ctx, b); err != nil || mayBeMarked {
			return err
		}
		return s.needsMarks(f.Name)
	})
	if err == nil && !marked && records > 0 {
		err = s.needsMarks(f.Name)
	}
	return records, err
}

// needsMarks refuses a file that marks no directions, if they are asked for.
func (s *Selector) needsMarks(name string) error {
	const unmarked = "%s does not mark the direction of its packets, so %s "
	switch {
	case s.Direction != packet.Unmarked && len(s.Local) == 0:
		return diag.Usagef(unmarked+"needs the networks on your side of the link: name them with %s",
			name, option.Direction, option.Local)
	case s.filter.Directed:
		return diag.Usagef(unmarked+"cannot test inbound or outbound; choose a way with %s, "+
			"and name the networks on your side of the link with %s", name, option.Filter, option.Direction, option.Local)
	}
	return nil
}

func (s *Selector) wants(in *capture.Interface) bool {
	return s.Interface == "" || s.Interface == in.Name || s.Interface == strconv.Itoa(in.Number)
}

// useInterface prepares for the packets of a batch's interface.
func (s *Selector) useInterface(b *capture.Batch) error {
	in := b.Interface
	if s.current, s.wanted = in, s.wants(in); !s.wanted {
		if s.offered == 0 && len(s.interfaces) < listedInterfaces {
			s.interfaces = appendNew(s.interfaces, strings.TrimSpace(fmt.Sprintf("%d %.40s", in.Number, in.Name)))
		}
		return nil
	}
	if len(s.links) < listedInterfaces {
		s.links = appendNew(s.links, wrappedLink{in.Link, in.Wrapper})
	}
	return s.filter.prepare(s.Filter, b)
}

func appendNew[T comparable](list []T, value T) []T {
	if slices.Contains(list, value) {
		return list
	}
	return append(list, value)
}

func (s *Selector) add(ctx context.Context, b *capture.Batch) error {
	if b.Interface != s.current {
		if err := s.useInterface(b); err != nil {
			return diag.Usagef("%s: %s: %w", b.First, option.Filter, err)
		}
	}
	defer s.limitHeaders()
	if !s.wanted {
		return s.recordUnwanted(ctx, b)
	}
	if s.offered += int64(b.N); b.Interface.Wrapper == capture.ERSPAN {
		s.mirrored += int64(b.N)
		s.faults.Add(&s.erspan, int64(b.N), b.First)
	}
	kept, err := s.keep(ctx, b)
	if err != nil {
		return err
	}
	s.conversations.add(b, kept)
	s.out.Builder.Note(b.Times[:len(kept)], func(i int) tally.Place { return b.First.Plus(int(kept[i])) })
	return s.out.Add(ctx, b.Times[:len(kept)], b.Lengths[:len(kept)], func(i int) (link, all int) {
		return b.Interface.Layout.Headers(b.Frames[kept[i]])
	})
}

func (s *Selector) limitHeaders() {
	if s.recorder != nil && s.recorder.Len() > s.MostHeaders {
		s.DropHeaders()
	}
}

// DropHeaders gives up the headers, if any are kept.
func (s *Selector) DropHeaders() {
	if s.recorder != nil {
		s.recorder.Drop()
		s.recorder = nil
	}
}

// recordUnwanted keeps the headers of an interface that is left out.
func (s *Selector) recordUnwanted(ctx context.Context, b *capture.Batch) (err error) {
	for from := 0; from < b.N && s.recorder != nil && err == nil; from += packet.SetLen {
		p := b.Part(from)
		err = s.recorder.Record(ctx, &b.Interface.Layout, &p, 0, p.All())
	}
	return err
}

// keep moves the times and lengths of the selected packets to the front of the
// batch, and returns where each was.
func (s *Selector) keep(ctx context.Context, b *capture.Batch) ([]uint16, error) {
	layout, n := &b.Interface.Layout, 0
	for from := 0; from < b.N; from += packet.SetLen {
		p := b.Part(from)
		set := s.directions.keep(b, from, s.filter.match(b, &p, s.faults))
		others := p.All() &^ set
		if s.overheadHasChecksum() && b.DropChecksums(&p) {
			s.replacedChecksums = true
		}
		// Frames that are not decoded, such as cells, may be equal without being copies.
		if set != 0 && layout.Marker != packet.Opaque {
			set = s.withoutCopies(b, &p, set)
			s.countOversize(b, &p, set)
		}
		if s.recorder != nil {
			if err := s.recorder.Record(ctx, layout, &p, set, others); err != nil {
				return nil, err
			}
		}
		s.mix.Add(p.Survey, set, layout, p.Frames, p.Lengths)
		n = s.moveUp(b, n, from, set)
	}
	return s.kept[:n], nil
}

// overheadHasChecksum reports whether the overhead counts the checksum: it is just that, or all of
// Ethernet's framing. One between the two, such as 20, is meant for frames that hold their checksum.
func (s *Selector) overheadHasChecksum() bool {
	return s.out.Cell == 0 && (s.out.Overhead == packet.ChecksumLen || s.out.Overhead >= ethernetFraming)
}

// countSet counts a set of the packets of a part as a fault.
func countSet(faults *tally.Faults, fault *tally.Fault, b *capture.Batch, p *capture.Part, set uint64) {
	if set != 0 {
		faults.Add(fault, int64(bits.OnesCount64(set)), b.First.Plus(p.From+bits.TrailingZeros64(set)))
	}
}

// withoutCopies counts the duplicates in a set, and drops them if it is asked to.
func (s *Selector) withoutCopies(b *capture.Batch, p *capture.Part, set uint64) uint64 {
	copies := s.duplicates.Among(p.Survey, set, &b.Interface.Layout, p.Frames, p.Times)
	countSet(s.faults, &s.duplicate, b, p, copies)
	if s.Dedup {
		return set &^ copies
	}
	return set
}

func (s *Selector) countOversize(b *capture.Batch, p *capture.Part, set uint64) {
	layout, longest := &b.Interface.Layout, s.mtu()+packet.ChecksumLen
	var oversize uint64
	for set &= longerThan(longest+uint32(layout.Network-layout.Added), p.Lengths); set != 0; set &= set - 1 {
		if i := bits.TrailingZeros64(set); p.Lengths[i] > longest+uint32(layout.LinkLen(p.Frames[i])) {
			oversize |= 1 << i
		}
	}
	countSet(s.faults, &s.oversize, b, p, oversize)
}

// longerThan returns the set of the lengths above a limit, which is mostly empty.
func longerThan(limit uint32, lengths []uint32) (set uint64) {
	var signs uint32 // lengths are below 2³¹
	rest := lengths
	for ; len(rest) >= 4; rest = rest[4:] {
		signs |= (limit - rest[0]) | (limit - rest[1]) | (limit - rest[2]) | (limit - rest[3])
	}
	if signs>>31 == 0 && len(rest) == 0 {
		return 0
	}
	for _, length := range slices.Backward(lengths) {
		set = 2*set + uint64((limit-length)>>31)
	}
	return set
}

// moveUp moves a set of packets, whose first bit stands for packet from, up behind the n that
// are kept already. It returns the new n.
func (s *Selector) moveUp(b *capture.Batch, n, from int, set uint64) int {
	if n == from && set&(set+1) == 0 {
		return n + copy(s.kept[n:], tally.InPlace[n:n+bits.Len64(set)])
	}
	for ; set != 0; set &= set - 1 {
		i := from + bits.TrailingZeros64(set)
		b.Times[n], b.Lengths[n], s.kept[n] = b.Times[i], b.Lengths[i], uint16(i)
		n++
	}
	return n
}
