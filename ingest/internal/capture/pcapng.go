package capture

import (
	"bytes"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
)

// Block types and option codes, from the IETF draft "PCAP Now Generic (pcapng)
// Capture File Format".
const (
	blockSection    = 0x0a0d0d0a
	blockInterface  = 1
	blockObsolete   = 2
	blockSimple     = 3
	blockStatistics = 5
	blockEnhanced   = 6
	byteOrderMagic  = 0x1a2b3c4d

	optionName       = 2
	optionResolution = 9
	optionChecksum   = 13
	optionOffset     = 14
	optionFlags      = 2
	optionDropCount  = 4
	optionStartTime  = 2
	optionReceived   = 4
	optionIfDrop     = 5
	optionOSDrop     = 7

	blockFrame   = 12 // type and both lengths
	packetHeader = 28 // up to the frame, in an enhanced or obsolete block
)

// shortestBlock lists the blocks that are parsed.
var shortestBlock = map[uint32]uint32{
	blockSection: 28, blockInterface: 20, blockObsolete: 32, blockSimple: 16, blockStatistics: 24, blockEnhanced: 32,
}

type ngInterface struct {
	Interface
	clock
	drops dropCounter
}

type section struct {
	order
	interfaces []*ngInterface
	latest     *ngInterface
	unknown    bool // its version is, so that its blocks are skipped
}

func isPcapng(head []byte) bool {
	hasOrder := len(head) < blockFrame || order{head[8] == 0x1a}.u32(head[8:]) == byteOrderMagic
	return len(head) >= 4 && little.Uint32(head) == blockSection && hasOrder
}

func walkPcapng(w *walker) error {
	var s section
	for !w.cut {
		if err := w.takeScouted(); err != nil {
			return err
		}
		if in := s.latest; in != nil {
			if w.scout == nil || in.packets > 2*w.scout.in.packets { // it is worth most on the busiest
				w.scoutFor(&in.Interface, in.plain)
			}
			w.Skip(int64(in.plain(&w.batch, w.Peek(0))))
		}
		head, err := w.need(blockFrame)
		if head == nil {
			return err
		}
		if isPcapng(head) {
			s = section{order: order{head[8] == 0x1a}}
			w.stopScouting()
		}
		if err := s.block(w, s.u32(head), s.u32(head[4:])); err != nil {
			return err
		}
	}
	return nil
}

func (in *ngInterface) plain(b *Batch, data []byte) int {
	if in.host.big {
		return plainPackets[bigEndian](in, b, data)
	}
	return plainPackets[littleEndian](in, b, data)
}

// plainPackets is the fast path. It fills the batch with enhanced packet blocks
// of one interface that are whole, have no options and need no care, and
// returns their length.
func plainPackets[O fixedOrder](in *ngInterface, b *Batch, data []byte) int {
	var fixed O
	o := order{len(fixed) == 1}
	if b.Interface != &in.Interface || in.tick == 0 || in.offset != 0 {
		return 0
	}
	id, tick, lastTick := uint32(in.Number), in.tick, math.MaxInt64/in.tick
	data = slices.Clip(data)
	at, n := 0, uint(b.N)
	for n < BatchLen && at+packetHeader+4 <= len(data) {
		head := (*[packetHeader]byte)(data[at : at+packetHeader])
		size, captured, length := o.u32(head[4:]), o.u32(head[20:]), o.u32(head[24:])
		end := at + int(size)
		ticks := uint64(o.u32(head[12:]))<<32 | uint64(o.u32(head[16:]))
		// Any doubt leaves the block to the slow path. The lines test its kind, the packet, and its size.
		if o.u32(head[:]) != blockEnhanced || o.u32(head[8:]) != id || ticks > lastTick ||
			length > MaxRecord || captured > length ||
			size != packetHeader+4+(captured+3)&^3 || end > len(data) || o.u32(data[end-4:end:end]) != size {
			break
		}
		b.Times[n], b.Lengths[n] = int64(ticks*tick), length
		b.Frames[n] = data[at+packetHeader : at+packetHeader+int(captured)]
		at, n = end, n+1
	}
	b.N = int(n)
	return at
}

func (s *section) block(w *walker, kind, size uint32) error {
	shortest, parsed := uint32(packetHeader+4), true
	if kind != blockEnhanced {
		shortest, parsed = shortestBlock[kind]
	}
	switch {
	case kind == 0 && size == 0:
		return w.zeros()
	case size < blockFrame, size%4 != 0, size < shortest && !s.unknown:
		return w.damaged("a block of type %#x cannot have a length of %d bytes", kind, size)
	case !parsed || s.unknown:
		return s.skip(w, size)
	case size > MaxRecord:
		return w.tooLong(size)
	}
	data, err := w.need(int(size))
	if data == nil {
		return err
	}
	if s.u32(data[size-4:]) != size {
		return w.damaged("the two lengths of a block differ")
	}
	w.Skip(int64(size))
	data = data[:size-4]
	switch kind {
	case blockSection:
		s.checkVersion(w, data)
		return nil
	case blockInterface:
		return s.addInterface(w, data)
	case blockSimple:
		return w.leaveOut(tally.NoTimestamp)
	case blockStatistics:
		s.statistics(w, data)
		return nil
	}
	return s.packet(w, kind, data)
}

// skip passes a block of any length without holding it.
func (s *section) skip(w *walker, size uint32) error {
	if err := w.flush(); err != nil {
		return err
	}
	if w.cut = !w.Skip(int64(size)-4) || len(w.Peek(4)) < 4; w.cut {
		return nil
	}
	if s.u32(w.Peek(4)) != size {
		return w.damaged("the two lengths of a block differ")
	}
	w.Skip(4)
	return nil
}

func (s *section) checkVersion(w *walker, block []byte) {
	major, minor := s.u16(block[12:]), s.u16(block[14:])
	if s.unknown = major != 1; s.unknown {
		w.faults.Add(&tally.Fault{
			Kind: diag.UnknownVersion, Noun: "section",
			What:    fmt.Sprintf("of the unknown pcapng version %d.%d", major, minor),
			Outcome: "skipped, with any packets in it",
		}, 1, w.place())
	}
}

func (s *section) addInterface(w *walker, block []byte) error {
	if len(s.interfaces) == maxInterfaces {
		return w.damaged("a section has more than the limit of %d interfaces", maxInterfaces)
	}
	in := &ngInterface{Interface: newInterface(len(s.interfaces), packet.Link(s.u16(block[8:])), s.order)}
	in.setResolution(6) // microseconds, the format's default
	for code, value := range s.options(block[16:]) {
		switch {
		case value == nil:
			return w.damaged("an option of interface %d is longer than its block", in.Number)
		case code == optionName:
			in.Name = string(bytes.TrimRight(value, "\x00"))
		case code == optionResolution && len(value) >= 1:
			in.setResolution(value[0])
		case code == optionChecksum && len(value) >= 1:
			// The format says bits but its example has bytes, and writers use both.
			if in.checksum = value[0]; in.checksum >= 8 {
				in.checksum /= 8
			}
		case code == optionOffset && len(value) == 8:
			in.offset = int64(s.u64(value))
		case code == optionResolution || code == optionOffset:
			return w.damaged("the clock of interface %d is described in %d bytes", in.Number, len(value))
		}
	}
	s.interfaces = append(s.interfaces, in)
	if w.reader.Described != nil {
		w.reader.Described(&in.Interface)
	}
	return nil
}

func (s *section) packet(w *walker, kind uint32, block []byte) error {
	id, drops := s.u32(block[8:]), uint64(0)
	if kind == blockObsolete {
		id = uint32(s.u16(block[8:]))
		if n := s.u16(block[10:]); n != math.MaxUint16 { // which stands for unknown
			drops = uint64(n)
		}
	}
	captured, length := s.u32(block[20:]), s.u32(block[24:])
	switch {
	case uint(id) >= uint(len(s.interfaces)):
		return w.damaged("the packet is from interface %d, which the file has not described", id)
	case uint(captured) > uint(len(block)-packetHeader):
		return w.damaged("the packet is longer than its block")
	case length > MaxRecord:
		return w.tooLong(length)
	}
	in := s.interfaces[id]
	s.latest = in
	var flags uint32
	for code, value := range s.options(block[packetHeader+(captured+3)&^3:]) {
		switch {
		case code == optionDropCount:
			drops += s.counter(value)
		case code == optionFlags && len(value) == 4:
			flags = s.u32(value)
		}
	}
	if drops > 0 {
		in.drops.withPackets += drops
		in.drops.report(w)
	}
	time, ok := in.time(uint64(s.u32(block[12:]))<<32 | uint64(s.u32(block[16:])))
	if !ok {
		return w.leaveOut(tally.AbsurdTime)
	}
	err := w.add(&in.Interface, time, w.wireLength(length, captured), block[packetHeader:packetHeader+captured])
	w.annotate(packet.Direction(flags&3), uint8(flags>>5&15))
	return err
}

// statistics reads counters that run from the start of the capture, which may lie
// in an earlier file.
func (s *section) statistics(w *walker, block []byte) {
	id := s.u32(block[8:])
	if uint(id) >= uint(len(s.interfaces)) {
		return
	}
	in := s.interfaces[id]
	c := &in.drops
	if c.in == nil {
		c.in = &in.Interface
		w.reader.counters = append(w.reader.counters, c)
	}
	var total uint64
	for code, value := range s.options(block[20:]) {
		switch {
		case code == optionIfDrop || code == optionOSDrop:
			total += s.counter(value)
		case code == optionReceived:
			c.received = s.counter(value)
		case code == optionStartTime && len(value) == 8:
			c.since = s.u64(value)
		}
	}
	c.total = max(c.total, total)
	c.report(w)
}

// counter returns 0 for the values near 2⁶⁴ that stand for unknown.
func (s *section) counter(value []byte) uint64 {
	if len(value) != 8 || s.u64(value) >= 1<<48 {
		return 0
	}
	return s.u64(value)
}

// options yields codes and values. A value that overruns the block is nil.
func (s *section) options(data []byte) iter.Seq2[uint16, []byte] {
	return func(yield func(uint16, []byte) bool) {
		for len(data) >= 4 && s.u16(data) != 0 {
			code, end := s.u16(data), 4+int(s.u16(data[2:]))
			if end > len(data) {
				yield(code, nil)
				return
			}
			if !yield(code, data[4:end]) {
				return
			}
			data = data[(end+3)&^3:]
		}
	}
}
