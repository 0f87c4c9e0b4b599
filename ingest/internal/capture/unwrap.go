package capture

import (
	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
)

// ERSPAN is the [Interface.Wrapper] of frames that a remote mirror sent.
const ERSPAN = "ERSPAN"

const mostTunnels = 1 << 12

var (
	unreadHeader = &tally.Fault{
		Kind: diag.CaptureHeaderUnread, Noun: "packet", What: "whose capture header is cut off or damaged",
		Outcome: "sizes still hold some of it; capture with a larger snap length",
	}
	mirroredFragment = &tally.Fault{
		Kind: diag.ERSPANFragments, Noun: "fragment", What: "with the rest of an ERSPAN packet",
		Outcome: "left out, as the first fragment stands for the whole frame",
	}
)

// unwrapper turns records into the frames that were on the wire. Each step hands
// on a batch as it is if it can, and otherwise gathers new ones, since the frames
// within one batch may be of several link types.
type unwrapper struct {
	reader           *Reader
	frames, mirrored batcher
	faults           *tally.Faults
	sink             func(*Batch) error
}

func newUnwrapper(r *Reader, faults *tally.Faults, sink func(*Batch) error) *unwrapper {
	u := &unwrapper{reader: r, faults: faults, sink: sink}
	u.frames.faults, u.frames.sink = faults, u.pastTunnels
	u.mirrored.faults = faults
	u.mirrored.sink = func(b *Batch) error {
		b.survey()
		return u.deliver(b)
	}
	return u
}

// pastCaptureHeaders is the first step.
func (u *unwrapper) pastCaptureHeaders(b *Batch) error {
	in := b.Interface
	if in.packets == 0 {
		in.first = b.Times[0]
	}
	in.packets += uint64(b.N)
	in.last = b.Times[b.N-1]
	if !in.wraps() {
		return u.pastTunnels(b)
	}
	u.frames.batch.First = b.First
	for i := range b.N {
		if err := u.addUnwrapped(b, i); err != nil {
			return err
		}
	}
	return u.frames.flush()
}

func (u *unwrapper) addUnwrapped(b *Batch, i int) error {
	outer, out := b.Interface, &u.frames
	if outer.Link == packet.ERF && len(b.Frames[i]) >= erfHeaderLen {
		return out.addERF(outer, b.Times[i], b.Frames[i])
	}
	w := packet.Wrapped{Link: outer.Link, Frame: b.Frames[i], Length: b.Lengths[i], Checksum: b.checksum(i)}
	if !w.Unwrap(outer.host.byteOrder()) || w.Link == packet.ERF {
		u.faults.Add(unreadHeader, 1, out.place())
	}
	in, _ := outer.holding(w.Link, 0)
	err := out.add(in, b.Times[i], w.Length, w.Frame)
	out.annotate(b.ways[i], w.Checksum)
	return err
}

// pastTunnels is the second step.
func (u *unwrapper) pastTunnels(b *Batch) error {
	if !b.prepared {
		b.prepare()
	}
	hasERSPAN, hasFragments := b.tunnelled()
	mayBeMirrored := hasERSPAN || hasFragments && len(u.reader.tunnels) > 0
	if !mayBeMirrored || u.reader.KeepsERSPAN {
		return u.deliver(b)
	}
	u.mirrored.batch.First, u.mirrored.batch.tunnel = b.First, b
	for i := range b.N {
		if err := u.addMirrored(b, i); err != nil {
			return err
		}
	}
	return u.mirrored.flush()
}

func (u *unwrapper) addMirrored(b *Batch, i int) error {
	in, out := b.Interface, &u.mirrored
	w := packet.Wrapped{Frame: b.Frames[i], Length: b.Lengths[i], Checksum: b.checksums[i], Way: b.ways[i]}
	var d packet.Datagram
	if d.Decode(&in.Layout, w.Frame, w.Length) {
		from, to := d.Hosts()
		ends := [2]uint64{from, to}
		if d.Protocol == packet.Fragment && u.reader.tunnels[ends] {
			return out.leaveOut(mirroredFragment)
		}
		if inner, ok := d.Mirrored(); ok {
			u.reader.noteTunnel(ends)
			w = inner
			in, _ = in.holding(w.Link, 0)
			in.Wrapper = ERSPAN
		}
	}
	err := out.add(in, b.Times[i], w.Length, w.Frame)
	out.annotate(w.Way, w.Checksum)
	return err
}

func (r *Reader) noteTunnel(ends [2]uint64) {
	if r.tunnels == nil || len(r.tunnels) == mostTunnels {
		r.tunnels = map[[2]uint64]bool{}
	}
	r.tunnels[ends] = true
}

// deliver is the last step, for a batch that has been surveyed.
func (u *unwrapper) deliver(b *Batch) error {
	b.restoreCropped(u.faults)
	return u.sink(b)
}
