package capture

import (
	"bytes"
	"encoding/binary"

	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
)

// Record types, from Endace's "ERF Types Reference Guide".
const (
	erfHeaderLen = 16
	erfLastType  = 28
	erfMeta      = 27
	erfPad       = 48
	erfMore      = 0x80 // an extension header follows
)

// A tap feeds each direction of a link to one of a pair of ports. The file does
// not say which, so port 0 is outbound, as libtrace has it.
const erfPorts = "ERF ports (0 and 2 taken as out, 1 and 3 as in)"

var erfWays = [2]packet.Direction{packet.Outbound, packet.Inbound}

// NotTraffic counts the records that an ERF card writes even on an idle link.
var NotTraffic = &tally.Fault{
	Kind: diag.MetadataRecords, Noun: "ERF record", What: "of provenance metadata, not traffic",
	Outcome: "left out, though capinfos counts them as packets",
}

// erfLink returns a record type's link, and the bytes that precede its frame.
func erfLink(kind byte) (link packet.Link, skip int) {
	switch kind {
	case 2, 11, 16, 20:
		return packet.Ethernet, 2
	case 1, 10, 15, 17:
		return packet.Serial, 0
	case 3, 7:
		return packet.ATMCell, 0
	case 22, 23:
		return packet.RawIP, 0
	}
	return packet.Unknown, 0
}

// erfCountsLoss is false for the types that keep a colour in the loss counter.
func erfCountsLoss(kind byte) bool {
	switch kind {
	case 10, 11, 15, 16, 17, 19, 20:
		return false
	}
	return true
}

func erfKnown(kind byte) bool { return kind >= 1 && kind <= erfLastType || kind == erfPad }

func erfTypeAndLength(h []byte) (byte, int) {
	return h[8] &^ erfMore, int(binary.BigEndian.Uint16(h[10:]))
}

// isERF judges by the first records, since the format has no magic number.
func isERF(head []byte) bool {
	if bytes.IndexByte(head[:min(len(head), 1024)], 0) < 0 {
		return false // text
	}
	var whole, packets int
	var first int64
	for len(head) >= erfHeaderLen && whole < 8 {
		kind, size := erfTypeAndLength(head)
		seconds := int64(little.Uint32(head[4:]))
		if !erfKnown(kind) || size < erfHeaderLen {
			break
		}
		if kind != erfPad {
			if packets++; packets == 1 {
				first = seconds
			} else if max(seconds-first, first-seconds) > 86400 {
				break
			}
		}
		if size > len(head) {
			head = nil
			break
		}
		head = head[size:]
		whole++
	}
	const year1990 = 631152000
	shortFile := len(head) < erfHeaderLen && whole > 0 && first > year1990
	return shortFile || min(packets, whole) >= convincingRecords
}

func walkERF(w *walker) error {
	in := newInterface(0, packet.ERF, order{})
	in.unnumbered = true
	in.native = true
	for {
		head, err := w.need(erfHeaderLen)
		if head == nil {
			return err
		}
		kind, size := erfTypeAndLength(head)
		switch {
		case [erfHeaderLen]byte(head) == [erfHeaderLen]byte{}:
			return w.zeros()
		case !erfKnown(kind) || size < erfHeaderLen:
			return w.damaged("no ERF record has type %d and a length of %d bytes", kind, size)
		}
		record, err := w.need(size)
		if record == nil {
			return err
		}
		w.Skip(int64(size))
		if kind == erfPad {
			continue
		}
		if err := w.add(&in, erfTime(record), uint32(size), record[:size]); err != nil {
			return err
		}
	}
}

// erfTime reads seconds, and a binary fraction of one.
func erfTime(record []byte) int64 {
	return int64(little.Uint32(record[4:]))*1e9 + (int64(little.Uint32(record))*1e9+1<<31)>>32
}

// addERF adds the packet in a record, which has at least its header. The time is
// that of the file's own record.
func (out *batcher) addERF(outer *Interface, time int64, record []byte) error {
	kind, port := record[8]&^erfMore, record[9]&3
	switch kind {
	case erfPad:
		return out.pass()
	case erfMeta:
		return out.leaveOut(NotTraffic)
	}
	link, skip := erfLink(kind)
	in, isNew := outer.holding(link, port)
	if isNew {
		in.way = erfWays[port%2]
		if outer.unnumbered {
			in.Number = int(port)
		}
		if link == packet.Ethernet {
			in.checksum = packet.ChecksumLen
		}
	}
	if lost := binary.BigEndian.Uint16(record[12:]); lost > 0 && erfCountsLoss(kind) {
		out.faults.Add(tally.Dropped, int64(lost), out.place())
	}
	frame := record[erfHeaderLen:]
	for more := record[8]&erfMore != 0; more && len(frame) > 0; frame = frame[min(8, len(frame)):] {
		more = frame[0]&erfMore != 0
	}
	frame = frame[min(skip, len(frame)):]
	// ERF's clock is finer than pcap's, but a tool that shifted the file left it behind.
	if own := erfTime(record); max(own-time, time-own) <= 1000 {
		time = own
	}
	length := binary.BigEndian.Uint16(record[14:])
	return out.add(in, time, uint32(length), frame[:min(len(frame), int(length))])
}
