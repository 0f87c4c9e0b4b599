// Package capture walks the records of pcap, pcapng and ERF files, and yields
// their packets as they were on the wire.
package capture

import (
	"encoding/binary"
	"fmt"
	"math/bits"

	"github.com/burstfit/burstfit/ingest/internal/source"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/units"
)

const (
	// MaxRecord bounds a record and a packet on the wire. The largest offload
	// packets have 512 KiB.
	MaxRecord     = 16 << 20
	maxInterfaces = 1 << 16
)

// Format is a capture format.
type Format struct {
	Name string
	// HasMarks says that its records, and not only link headers, may give directions.
	HasMarks bool
	walk     func(*walker) error
}

// Detect returns the format of a file that starts with head, or nil.
func Detect(head []byte) *Format {
	switch {
	case isPcap(head):
		return &Format{"pcap", false, walkPcap}
	case isPcapng(head):
		return &Format{"pcapng", true, walkPcapng}
	case isERF(head):
		return &Format{"ERF", true, walkERF}
	}
	return nil
}

// Reader walks the captures of one trace. The zero value is ready for use.
type Reader struct {
	// KeepsERSPAN leaves its packets whole, in place of the frames that they mirror.
	KeepsERSPAN bool
	// Described, if set, hears of each interface that a file describes, even an idle one.
	Described func(*Interface)

	counters []*dropCounter
	tunnels  map[[2]uint64]bool // the ends of those that carry ERSPAN
}

// Walk hands every packet that has a valid time to sink, adds to
// faults, and returns the number of packet records.
func (r *Reader) Walk(f *Format, s *source.Stream, name string, faults *tally.Faults, sink func(*Batch) error) (int64, error) {
	w := &walker{Stream: s, reader: r}
	w.faults, w.sink = faults, newUnwrapper(r, faults, sink).pastCaptureHeaders
	w.batch.First = tally.Place{File: name, Unit: "packet", Number: 1}
	err := f.walk(w)
	if err == nil {
		err = w.flush()
	}
	if w.Err() != nil { // what a damaged stream held is no cause of its own
		err = source.CannotOpen(name, w.Err())
	}
	if w.cut || w.Cut() {
		faults.Add(tally.Truncated, 1, w.place())
	}
	return w.place().Number - 1, err
}

type walker struct {
	*source.Stream
	batcher
	reader *Reader
	scout  *scout // may be nil
	cut    bool
}

// need returns at least n bytes. At the end of the file it returns nil, and
// notes a cut if bytes are left over.
func (w *walker) need(n int) ([]byte, error) {
	if data := w.Peek(0); len(data) >= n {
		return data, nil
	}
	if err := w.flush(); err != nil { // its frames are about to be overwritten
		return nil, err
	}
	data := w.Peek(n)
	if len(data) < n {
		w.cut = len(data) > 0
		return nil, nil
	}
	return data, nil
}

func (w *walker) damaged(format string, args ...any) error {
	at := w.place()
	remedy := "copy the file again"
	if at.Number > 1 {
		remedy += fmt.Sprintf(", or keep the packets before it with: editcap -r FILE whole.pcapng 1-%d", at.Number-1)
	}
	return fmt.Errorf("%s: the file is damaged: %s; %s", at, fmt.Sprintf(format, args...), remedy)
}

func (w *walker) tooLong(length uint32) error {
	return w.damaged("a length of %s bytes is past the limit of %s", units.Count(int64(length)), units.Bytes(MaxRecord))
}

// order is a byte order that costs no indirect call.
type order struct{ big bool }

// fixedOrder makes a byte order a constant: the compiler builds a generic
// function anew for each of these types.
type (
	littleEndian [0]byte
	bigEndian    [1]byte
	fixedOrder   interface{ littleEndian | bigEndian }
)

func (o order) byteOrder() binary.ByteOrder {
	if o.big {
		return binary.BigEndian
	}
	return little
}

func (o order) u16(b []byte) uint16 {
	v := uint16(b[0]) | uint16(b[1])<<8
	if o.big {
		return bits.ReverseBytes16(v)
	}
	return v
}

func (o order) u32(b []byte) uint32 {
	v := little.Uint32(b)
	if o.big {
		return bits.ReverseBytes32(v)
	}
	return v
}

func (o order) u64(b []byte) uint64 {
	v := little.Uint64(b)
	if o.big {
		return bits.ReverseBytes64(v)
	}
	return v
}

var little = binary.LittleEndian
