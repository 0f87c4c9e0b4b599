package capture

import (
	"fmt"
	"slices"

	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
)

// From the format's draft at the IETF.
const (
	pcapHeaderLen = 24
	magicMicro    = 0xa1b2c3d4
	MagicNano     = 0xa1b23c4d // starts a file with times in nanoseconds
	magicModified = 0xa1b2cd34 // Kuznetsov's, with 8 more bytes to a record

	// With this bit of the link type, its highest four count the checksum's 16-bit words.
	declaresChecksum = 1 << 26
)

// pcapFile is what a file header says. The snap length is not among it: records
// break it too often for it to be a check.
type pcapFile struct {
	order
	in        Interface
	recordLen int
	tick      int64 // ns
	minor     uint16
}

func pcapMagic(head []byte) (magic uint32, o order) {
	if len(head) >= 4 {
		for _, o := range []order{{false}, {true}} {
			if m := o.u32(head); m == magicMicro || m == MagicNano || m == magicModified {
				return m, o
			}
		}
	}
	return 0, o
}

func isPcap(head []byte) bool {
	magic, _ := pcapMagic(head)
	return magic != 0
}

// walkPcap also reads files that were joined end to end.
func walkPcap(w *walker) error {
	for again := true; again; {
		head, err := w.need(pcapHeaderLen)
		if head == nil {
			return err
		}
		magic, o := pcapMagic(head)
		f := &pcapFile{order: o, recordLen: 16, tick: 1000, minor: o.u16(head[6:])}
		if major := o.u16(head[4:]); major != 2 {
			return fmt.Errorf("%s: pcap version %d.%d is unknown; only version 2 is read", w.place().File, major, f.minor)
		}
		link := o.u32(head[20:])
		f.in = newInterface(0, packet.Link(link), o)
		f.in.unnumbered = true
		if link&declaresChecksum != 0 {
			f.in.checksum = 2 * uint8(link>>28)
		}
		switch magic {
		case MagicNano:
			f.tick = 1
		case magicModified:
			f.recordLen = 24
		}
		w.Skip(pcapHeaderLen)
		if again, err = f.records(w); err != nil {
			return err
		}
	}
	return nil
}

// records walks to the end, or to another file header, which it reports.
func (f *pcapFile) records(w *walker) (again bool, err error) {
	if f.minor >= 4 {
		w.scoutFor(&f.in, f.plain)
		defer w.stopScouting()
	}
	for {
		if err := w.takeScouted(); err != nil {
			return false, err
		}
		if w.batch.Interface == &f.in && f.minor >= 4 {
			w.Skip(int64(f.plain(&w.batch, w.Peek(0))))
		}
		data, err := w.need(f.recordLen)
		switch {
		case data == nil:
			return false, err
		case isPcap(data) && f.u32(data[12:]) == 0:
			return true, nil
		case [16]byte(data) == [16]byte{} && w.place().Number > 1:
			return false, w.zeros()
		}
		if err := f.record(w, data); err != nil || w.cut {
			return false, err
		}
	}
}

func (f *pcapFile) plain(b *Batch, data []byte) int {
	if f.big {
		return plainRecords[bigEndian](f, b, data)
	}
	return plainRecords[littleEndian](f, b, data)
}

// plainRecords is the fast path. It fills the batch with records that are whole
// and need no care, and returns their length.
func plainRecords[O fixedOrder](f *pcapFile, b *Batch, data []byte) int {
	var fixed O
	o, recordLen, tick := order{len(fixed) == 1}, uint(f.recordLen), f.tick
	data = slices.Clip(data)
	at, n := uint(0), uint(b.N)
	for n < BatchLen && at+16 < uint(len(data)) {
		head := (*[16]byte)(data[at : at+16])
		fraction := int64(o.u32(head[4:])) * tick
		captured, length := o.u32(head[8:]), o.u32(head[12:])
		start := at + recordLen
		end := start + uint(captured)
		// Any doubt leaves the record to the slow path, which names it.
		if length-1 >= MaxRecord || captured > length || end > uint(len(data)) || fraction > 1e9 {
			break
		}
		b.Times[n], b.Lengths[n] = int64(o.u32(head[:]))*1e9+fraction, length
		b.Frames[n] = data[start:end]
		at, n = end, n+1
	}
	b.N = int(n)
	return int(at)
}

func (f *pcapFile) record(w *walker, head []byte) error {
	seconds, fraction := int64(f.u32(head)), int64(f.u32(head[4:]))*f.tick
	captured, length := f.u32(head[8:]), f.u32(head[12:])
	// The lengths stood the other way round before version 2.3, and either way in it.
	if f.minor < 3 || f.minor == 3 && captured > length {
		captured, length = length, captured
	}
	if longer := max(captured, length); longer > MaxRecord {
		return w.tooLong(longer)
	}
	end := f.recordLen + int(captured)
	data, err := w.need(end)
	if data == nil {
		return err
	}
	w.Skip(int64(end))
	if fraction > 1e9 {
		return w.leaveOut(tally.AbsurdTime)
	}
	return w.add(&f.in, seconds*1e9+fraction, w.wireLength(length, captured), data[f.recordLen:end])
}

var shortLength = &tally.Fault{
	Kind: diag.ShortLength, Noun: "packet", What: "with an original length below the captured one",
	Outcome: "the captured length is taken",
}

func (w *walker) wireLength(length, captured uint32) uint32 {
	if length < captured {
		w.faults.Add(shortLength, 1, w.place())
		return captured
	}
	return length
}

// zeros takes the zeros that a crash leaves at the end of a file as a cut.
func (w *walker) zeros() error {
	for {
		data, err := w.need(1)
		if data == nil {
			w.cut = true
			return err
		}
		for _, b := range data {
			if b != 0 {
				return w.damaged("zeros stand in place of a record")
			}
		}
		w.Skip(int64(len(data)))
	}
}
