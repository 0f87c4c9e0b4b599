package capture

import (
	"cmp"
	"math/bits"

	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
)

// BatchLen is the greatest number of packets in a batch.
const BatchLen = 256

// Interface is where packets were captured.
type Interface struct {
	Number int // from 0, within its section
	Name   string
	Link   packet.Link
	Layout packet.Layout
	// Wrapper names the headers that were taken off its packets, if any.
	Wrapper string

	way        packet.Direction // of all its packets, if it is a port of an ERF card
	checksum   uint8            // the bytes of each frame that are declared to be one
	host       order
	unnumbered bool // the format has no interfaces
	native     bool // its link type is the file's format
	inner      []innerInterface
	// Of its packets so far.
	packets     uint64
	first, last int64
}

type innerInterface struct {
	*Interface
	port byte
}

func newInterface(number int, link packet.Link, host order) Interface {
	return Interface{Number: number, Link: link, Layout: link.Layout(), host: host}
}

// wraps reports whether its packets start with a capture header, which is taken off.
func (in *Interface) wraps() bool { return in.Layout.Marker == packet.Opaque && in.Link.Wraps() }

// holding returns the interface of the frames of one link type and port that lie
// within the packets of this one.
func (in *Interface) holding(link packet.Link, port byte) (_ *Interface, isNew bool) {
	for _, known := range in.inner {
		if known.Link == link && known.port == port {
			return known.Interface, false
		}
	}
	inner := new(newInterface(in.Number, link, in.host))
	inner.Name = in.Name
	if !in.native {
		inner.Wrapper = in.Link.String()
	}
	const remembered = 32 // only a damaged file has more, and is then read slowly
	if len(in.inner) < remembered {
		in.inner = append(in.inner, innerInterface{inner, port})
	}
	return inner, true
}

// Batch is consecutive packets of one interface. It is valid during the call
// that receives it, which may change it.
type Batch struct {
	Interface *Interface
	First     tally.Place
	N         int
	Times     [BatchLen]int64
	Lengths   [BatchLen]uint32 // on the wire
	Frames    [BatchLen][]byte // as captured
	surveys   [BatchLen / packet.SetLen]packet.Survey
	prepared  bool

	// What single records declare.
	ways      [BatchLen]packet.Direction
	checksums [BatchLen]uint8
	annotated bool
	hasWays   bool

	tunnel *Batch // holds the ERSPAN packets that these came in
}

// Part is up to packet.SetLen consecutive packets of a batch.
type Part struct {
	*packet.Survey
	From    int // the place of the first in the batch
	Times   []int64
	Lengths []uint32
	Frames  [][]byte
}

// Part returns the packets from a multiple of packet.SetLen.
func (b *Batch) Part(from int) Part {
	to := min(from+packet.SetLen, b.N)
	return Part{&b.surveys[from/packet.SetLen], from, b.Times[from:to], b.Lengths[from:to], b.Frames[from:to]}
}

// All returns the set of all the packets.
func (p *Part) All() uint64 { return packet.FirstN(len(p.Frames)) }

// Tunnel returns the batch of ERSPAN packets that these came in, if they did, and
// the place of the first in it.
func (b *Batch) Tunnel() (_ *Batch, from int) {
	if b.Interface.Wrapper != ERSPAN {
		return nil, 0
	}
	return b.tunnel, int(b.First.Number - b.tunnel.First.Number)
}

// Direction returns the direction that the capture gives to packet i.
func (b *Batch) Direction(i int) packet.Direction {
	switch {
	case b.ways[i] != packet.Unmarked:
		return b.ways[i]
	case b.Interface.way != packet.Unmarked:
		return b.Interface.way
	}
	return b.Interface.Layout.Signpost.Direction(b.Frames[i])
}

// MarkSource says, for people, what gives directions to the batch's packets. It
// is empty if nothing does.
func (b *Batch) MarkSource() string {
	switch signpost := b.Interface.Layout.Signpost; {
	case b.hasWays && b.Interface.Wrapper == ERSPAN:
		return "ERSPAN headers (in is into the mirrored port)"
	case b.hasWays:
		return "pcapng packet flags"
	case b.Interface.way != packet.Unmarked:
		return erfPorts
	case signpost == packet.SentByte:
		return "link headers"
	case signpost != packet.NoSignpost:
		return "Linux cooked headers"
	}
	return ""
}

func (b *Batch) checksum(i int) uint8 { return cmp.Or(b.checksums[i], b.Interface.checksum) }

// DropChecksums takes the declared checksums out of the lengths of a part, and
// reports whether there were any. A frame that IP fills has none, whatever is declared.
func (b *Batch) DropChecksums(p *Part) (found bool) {
	if b.Interface.checksum == 0 && !b.annotated {
		return false
	}
	for i, frame := range p.Frames {
		if n := uint32(b.checksum(p.From + i)); n > 0 && p.Lengths[i] >= b.Interface.Layout.Stated(frame)+n {
			p.Lengths[i] -= n
			found = true
		}
	}
	return found
}

// prepare takes out of the lengths what the capture added, and surveys the frames.
func (b *Batch) prepare() {
	if added := uint32(b.Interface.Layout.Added); added > 0 {
		for i, length := range b.Lengths[:b.N] {
			b.Lengths[i] = length - min(length, added)
		}
	}
	b.survey()
	b.prepared = true
}

// survey looks at every frame.
func (b *Batch) survey() {
	for from := 0; from < b.N; from += packet.SetLen {
		p := b.Part(from)
		p.Take(&b.Interface.Layout, p.Frames, p.Lengths)
	}
}

// tunnelled reports whether the survey found ERSPAN, and fragments.
func (b *Batch) tunnelled() (hasERSPAN, hasFragments bool) {
	for from := 0; from < b.N; from += packet.SetLen {
		s := &b.surveys[from/packet.SetLen]
		hasERSPAN = hasERSPAN || s.Mirrored != 0
		hasFragments = hasFragments || s.Fragments != 0
	}
	return hasERSPAN, hasFragments
}

var cropped = &tally.Fault{
	Kind: diag.Cropped, Noun: "frame", What: "shorter on record than the IP length, as from a mirror port that crops",
	Outcome: "sizes are taken from the IP length",
}

// restoreCropped follows a survey.
func (b *Batch) restoreCropped(faults *tally.Faults) {
	for from := 0; from < b.N; from += packet.SetLen {
		for set := b.surveys[from/packet.SetLen].Cropped; set != 0; set &= set - 1 {
			i := from + bits.TrailingZeros64(set)
			b.Lengths[i] = b.Interface.Layout.Stated(b.Frames[i]) + uint32(b.checksum(i))
			faults.Add(cropped, 1, b.First.Plus(i))
		}
	}
}

// batcher gathers packets into batches.
type batcher struct {
	faults *tally.Faults
	sink   func(*Batch) error
	batch  Batch
}

// place is that of the next packet.
func (out *batcher) place() tally.Place { return out.batch.First.Plus(out.batch.N) }

func (out *batcher) flush() error {
	b := &out.batch
	if b.N == 0 {
		return nil
	}
	next := out.place()
	err := out.sink(b)
	if b.annotated {
		clear(b.ways[:b.N])
		clear(b.checksums[:b.N])
		b.annotated, b.hasWays = false, false
	}
	b.First, b.N = next, 0
	b.prepared = false
	return err
}

func (out *batcher) add(in *Interface, time int64, length uint32, frame []byte) (err error) {
	b := &out.batch
	if b.Interface != in || b.N == BatchLen {
		err = out.flush()
		b.Interface = in
	}
	b.Times[b.N], b.Lengths[b.N], b.Frames[b.N] = time, length, frame
	b.N++
	return err
}

// annotate notes what the record of the latest packet declares.
func (out *batcher) annotate(way packet.Direction, checksum uint8) {
	b := &out.batch
	if way == packet.Inbound || way == packet.Outbound {
		b.ways[b.N-1] = way
		b.hasWays = true
	}
	b.checksums[b.N-1] = checksum
	b.annotated = b.annotated || b.hasWays || checksum > 0
}

// pass goes past a record that holds no packet.
func (out *batcher) pass() error {
	err := out.flush()
	out.batch.First.Number++
	return err
}

// leaveOut counts the next packet as a fault.
func (out *batcher) leaveOut(fault *tally.Fault) error {
	at := out.place()
	err := out.pass()
	out.faults.Add(fault, 1, at)
	return err
}
