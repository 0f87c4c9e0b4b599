package ingest

import (
	"cmp"
	"context"
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/burstfit/burstfit/ingest/internal/capture"
	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/source"
	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

const (
	checksumLen      = packet.ChecksumLen // which some captures include in a frame's length
	ethernetFraming  = 24                 // the checksum, the preamble and the gap
	listedInterfaces = 16
	// markedWithin is the packet by which a file whose records hold no directions must
	// show one in a header.
	markedWithin = 10_000
)

// packetSelector picks the packets of captures that become arrivals.
type packetSelector struct {
	captures      capture.Reader
	filter        packetFilter
	duplicates    packet.Duplicates
	duplicate     tally.Fault
	oversize      tally.Fault
	erspan        tally.Fault
	directions    directionSelector
	conversations conversationSample
	mix           packet.Mix
	interfaces    []string // the first few, for a message
	described     bool     // a file describes the interface that is asked for
	offered       int64    // to the filter
	mirrored      int64    // of those, the frames that came in ERSPAN
	kept          [capture.BatchLen]uint16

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

func (r *reader) readCapture(ctx context.Context, f *source.File, format *capture.Format, in *Input) (err error) {
	o := r.opts
	if o.Kind != "" && o.Kind != Times || o.Column != "" || o.SizeColumn != "" && o.SizeColumn != "none" {
		return diag.Usagef("%s is a %s capture, to which %s, %s and %s do not apply", f.Name, format.Name, option.Kind, option.Column, option.SizeColumn)
	}
	if o.Unit != "" {
		in.Assumed = append(in.Assumed, option.Unit.String()+" does not apply to a capture")
	}
	if err := r.begin(f.Name, Times, o.SizeColumn != "none"); err != nil {
		return err
	}
	r.packets.links, r.packets.replacedChecksums = nil, false
	r.packets.duplicate = tally.Fault{
		Kind: diag.Duplicates, Noun: "packet", What: "repeated within 1 ms, as by a mirror port", Outcome: fmt.Sprintf("kept; %s drops them", option.Dedup),
	}
	if o.Dedup {
		r.packets.duplicate.Outcome = "dropped"
	}
	r.packets.oversize = tally.Fault{
		Kind: diag.Oversize, Noun: "packet", What: fmt.Sprintf("larger than an MTU of %d bytes", cmp.Or(o.MTU, ethernetMTU)),
		Outcome: "counted whole, which is right for jumbo frames; if offload joined them, pass " + option.MTU.Is("1500").String(),
	}
	if o.MTU > 0 {
		r.packets.oversize.Outcome = "split into segments"
	}
	r.packets.erspan = mirroredFault()
	r.packets.conversations.startFile()
	marked := false
	in.Records, err = r.packets.captures.Walk(format, f.Stream, f.Name, &r.faults, func(b *capture.Batch) error {
		marked = marked || b.MarkSource() != ""
		if err := r.addPackets(ctx, b); err != nil || marked || format.HasMarks || b.First.Number < markedWithin {
			return err
		}
		return r.needsMarks(f.Name)
	})
	if err == nil && !marked && in.Records > 0 {
		err = r.needsMarks(f.Name)
	}
	in.Format = format.Name
	r.packets.describe(in, o)
	return err
}

// needsMarks refuses a file that marks no directions, if they are asked for.
func (r *reader) needsMarks(name string) error {
	switch {
	case r.opts.Direction != "" && len(r.packets.directions.local) == 0:
		return errUnmarked(name)
	case r.packets.filter.Directed:
		return diag.Usagef("%s does not mark the direction of its packets, so %s cannot test inbound or outbound; choose a way with %s, and name the networks on your side of the link with %s",
			name, option.Filter, option.Direction, option.Local)
	}
	return nil
}

// describe names the links of a file, and says what was done to its sizes.
func (s *packetSelector) describe(in *Input, o Options) {
	note := func(text string) {
		if !slices.Contains(in.Assumed, text) {
			in.Assumed = append(in.Assumed, text)
		}
	}
	for _, l := range s.links {
		in.Format += ", " + l.link.String()
		if l.wrapper != "" {
			in.Format += " in " + l.wrapper
			note("sizes leave out the " + l.wrapper + " headers")
		}
		if layout := l.link.Layout(); layout.Added > 0 && layout.Signpost == packet.SentByte {
			note("sizes leave out the byte that gives the direction")
		} else if layout.Added > 0 {
			note("sizes count each Linux cooked header as Ethernet's 14 bytes")
		}
	}
	if s.replacedChecksums {
		note(fmt.Sprintf("%s includes the checksum that the frames hold, so it counts once", option.Overhead.Is(strconv.Itoa(o.Overhead))))
	}
}

func (o *Options) wants(in *capture.Interface) bool {
	return o.Interface == "" || o.Interface == in.Name || o.Interface == strconv.Itoa(in.Number)
}

func (r *reader) noteInterface(in *capture.Interface) {
	r.packets.described = r.packets.described || r.opts.wants(in)
}

// lacksInterface tells an interface that the files do not know from an idle one.
func (s *packetSelector) lacksInterface() bool {
	return s.offered == 0 && len(s.interfaces) > 0 && !s.described
}

// useInterface prepares for the packets of an interface.
func (s *packetSelector) useInterface(in *capture.Interface, o Options) {
	s.current = in
	s.wanted = o.wants(in)
	if !s.wanted {
		if s.offered == 0 && len(s.interfaces) < listedInterfaces {
			if label := strings.TrimSpace(fmt.Sprintf("%d %.40s", in.Number, in.Name)); !slices.Contains(s.interfaces, label) {
				s.interfaces = append(s.interfaces, label)
			}
		}
		return
	}
	if l := (wrappedLink{in.Link, in.Wrapper}); !slices.Contains(s.links, l) && len(s.links) < listedInterfaces {
		s.links = append(s.links, l)
	}
}

func (r *reader) addPackets(ctx context.Context, b *capture.Batch) error {
	defer r.limitHeaders()
	s := &r.packets
	if b.Interface != s.current {
		s.useInterface(b.Interface, r.opts)
		if s.wanted {
			if err := s.filter.prepare(r.opts.Filter, b); err != nil {
				return diag.Usagef("%s: %s: %w", b.First, option.Filter, err)
			}
		}
	}
	if !s.wanted {
		return r.recordUnwanted(ctx, b)
	}
	s.offered += int64(b.N)
	r.countMirrored(b)
	kept, err := r.keep(ctx, b)
	if err != nil {
		return err
	}
	s.conversations.add(b, kept)
	r.extendSpan(b.Times[:len(kept)], func(i int) tally.Place { return b.First.Plus(int(kept[i])) })
	return r.segmenter.add(ctx, b.Times[:len(kept)], b.Lengths[:len(kept)], func(i int) (link, all int) {
		return b.Interface.Layout.Headers(b.Frames[kept[i]])
	})
}

// recordUnwanted keeps the headers of an interface that is left out.
func (r *reader) recordUnwanted(ctx context.Context, b *capture.Batch) (err error) {
	for from := 0; from < b.N && r.recorder != nil && err == nil; from += packet.SetLen {
		p := b.Part(from)
		err = r.recorder.record(ctx, &b.Interface.Layout, &p, 0, p.All())
	}
	return err
}

// keep moves the times and lengths of the selected packets to the front of the
// batch, and returns where each was.
func (r *reader) keep(ctx context.Context, b *capture.Batch) ([]uint16, error) {
	s, layout := &r.packets, &b.Interface.Layout
	n := 0
	for from := 0; from < b.N; from += packet.SetLen {
		p := b.Part(from)
		set := s.directions.keep(b, from, s.filter.match(b, &p, &r.faults))
		others := p.All() &^ set
		if r.opts.overheadHasChecksum() && b.DropChecksums(&p) {
			s.replacedChecksums = true
		}
		// Frames that are not decoded, such as cells, may be equal without being copies.
		if set != 0 && layout.Marker != packet.Opaque {
			set = r.withoutCopies(b, &p, set)
			r.countOversize(b, &p, set)
		}
		if r.recorder != nil {
			if err := r.recorder.record(ctx, layout, &p, set, others); err != nil {
				return nil, err
			}
		}
		s.mix.Add(p.Survey, set, layout, p.Frames, p.Lengths)
		n = s.moveUp(b, n, from, set)
	}
	return s.kept[:n], nil
}

// overheadHasChecksum tells the checksum, or all of Ethernet's framing, from an
// overhead such as 20 that was chosen for frames which hold their checksum.
func (o *Options) overheadHasChecksum() bool {
	return o.CellSize == 0 && (o.Overhead == checksumLen || o.Overhead >= ethernetFraming)
}

// countSet counts a set of the packets of a part as a fault.
func countSet(faults *tally.Faults, fault *tally.Fault, b *capture.Batch, p *capture.Part, set uint64) {
	if set != 0 {
		faults.Add(fault, int64(bits.OnesCount64(set)), b.First.Plus(p.From+bits.TrailingZeros64(set)))
	}
}

// withoutCopies counts the duplicates in a set, and drops them if it is asked to.
func (r *reader) withoutCopies(b *capture.Batch, p *capture.Part, set uint64) uint64 {
	copies := r.packets.duplicates.Among(p.Survey, set, &b.Interface.Layout, p.Frames, p.Times)
	countSet(&r.faults, &r.packets.duplicate, b, p, copies)
	if r.opts.Dedup {
		return set &^ copies
	}
	return set
}

func (r *reader) countOversize(b *capture.Batch, p *capture.Part, set uint64) {
	layout, longest := &b.Interface.Layout, uint32(cmp.Or(r.opts.MTU, ethernetMTU)+checksumLen)
	var oversize uint64
	for set &= longerThan(longest+uint32(layout.Network-layout.Added), p.Lengths); set != 0; set &= set - 1 {
		if i := bits.TrailingZeros64(set); p.Lengths[i] > longest+uint32(layout.LinkLen(p.Frames[i])) {
			oversize |= 1 << i
		}
	}
	countSet(&r.faults, &r.packets.oversize, b, p, oversize)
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

// inPlace says where the arrivals of a batch came from when none was left out.
var inPlace = func() (places [max(capture.BatchLen, table.BatchLen)]uint16) {
	for i := range places {
		places[i] = uint16(i)
	}
	return places
}()

// moveUp puts a set of the packets from a given one behind the n that are kept,
// and returns their new number.
func (s *packetSelector) moveUp(b *capture.Batch, n, from int, set uint64) int {
	if n == from && set&(set+1) == 0 {
		return n + copy(s.kept[n:], inPlace[n:n+bits.Len64(set)])
	}
	for ; set != 0; set &= set - 1 {
		i := from + bits.TrailingZeros64(set)
		b.Times[n], b.Lengths[n], s.kept[n] = b.Times[i], b.Lengths[i], uint16(i)
		n++
	}
	return n
}

// settlePackets records what the packets of a whole trace showed.
func (r *reader) settlePackets(t *Trace) {
	r.packets.captures.SettleDrops(&r.faults)
	r.settleDirections()
	r.warnOfCrossingERSPAN()
	if mix := &r.packets.mix; mix.Bytes > 0 && 2*mix.Decoded > r.unshaped() {
		r.origin.elasticShare = new(float64(mix.ElasticBytes) / float64(mix.Bytes))
	}
	if r.recorder != nil {
		r.origin.headers = &headerLog{runs: r.recorder.runs, first: t.Start(), last: t.End()}
		r.origin.addresses = r.recorder.addresses
	}
}

// unshaped returns the number of packets and rows that became arrivals.
func (r *reader) unshaped() (n int64) {
	for _, s := range r.spans {
		n += int64(s.arrivals)
	}
	return n
}

// reasons says why no packet was selected.
func (s *packetSelector) reasons(o Options) []string {
	switch {
	case s.offered == 0 && len(s.interfaces) > 0:
		return []string{fmt.Sprintf("none is from %s (the interfaces with packets are %s)", option.Interface.Is(o.Interface), strings.Join(s.interfaces, ", "))}
	case s.directions.reason(o) != "":
		return []string{s.directions.reason(o)}
	case s.offered > 0 && o.Filter != "":
		return []string{fmt.Sprintf("%s matches none of %s", option.Filter, tally.Plural(s.offered, "packet"))}
	}
	return nil
}
