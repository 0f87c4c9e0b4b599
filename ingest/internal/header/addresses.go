package header

import (
	"net/netip"
	"slices"

	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/store"
)

// Addresses yields each flow with the addresses of its ends. The log may be nil.
func (l *Log) Addresses(yield func(uint64, [2]netip.Addr) bool) {
	if l == nil || l.addresses == nil {
		return
	}
	for _, run := range append(slices.Clip(l.addresses.runs), store.Run[flowAddresses]{Records: l.addresses.open}) {
		for _, f := range run.Records {
			if !yield(f.flow, [2]netip.Addr{netip.AddrFrom16(f.ends[0]).Unmap(), netip.AddrFrom16(f.ends[1]).Unmap()}) {
				return
			}
		}
		run.Evict()
	}
}

// addressLog remembers only the recent flows, and so may list one twice. A map of them all
// would outgrow the store's budget in a flood from forged addresses.
type addressLog struct {
	recent [1 << 16]uint64
	runs   []store.Run[flowAddresses]
	open   []flowAddresses
}

type flowAddresses struct {
	flow uint64
	ends [2][16]byte
}

func (l *addressLog) add(s *store.Store, h *Header, d *packet.Datagram) error {
	recent := &l.recent[uint16(h.Flow)]
	if *recent == h.Flow {
		return nil
	}
	*recent = h.Flow
	f := flowAddresses{flow: h.Flow}
	source, _ := netip.AddrFromSlice(d.Source)
	destination, _ := netip.AddrFromSlice(d.Destination)
	f.ends[h.Side] = source.As16()
	f.ends[1-h.Side] = destination.As16()
	if l.open = append(l.open, f); len(l.open) < runLen {
		return nil
	}
	run, err := store.Keep(s, l.open)
	l.runs, l.open = append(l.runs, run), l.open[:0]
	return err
}
