package header

import (
	"context"
	"math/bits"

	"github.com/burstfit/burstfit/ingest/internal/capture"
	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/segment"
)

// Recorder logs the headers of packets as they are read.
type Recorder struct {
	*Log
	decoder
	segmenter *segment.Segmenter
	dedup     bool
	// Packets that are left out have their own table, so that asking for headers
	// changes no arrival.
	duplicates packet.Duplicates
}

// NewRecorder returns a recorder that sizes packets as a segmenter does, and shares its store.
func NewRecorder(s *segment.Segmenter, dedup, addresses bool) *Recorder {
	r := &Recorder{Log: &Log{store: s.Builder.Store}, segmenter: s, dedup: dedup}
	if addresses {
		r.addresses = new(addressLog)
	}
	return r
}

// Record takes the set of the packets that become arrivals, and the set of those
// that are left out.
func (r *Recorder) Record(ctx context.Context, l *packet.Layout, p *capture.Part, selected, others uint64) error {
	if r.dedup && others != 0 {
		others &^= r.duplicates.Among(p.Survey, others, l, p.Frames, p.Times)
	}
	for set := selected | others; set != 0; set &= set - 1 {
		i := bits.TrailingZeros64(set)
		h := r.next()
		h.Time, h.Selected = p.Times[i], selected&set&-set != 0
		r.decode(h, l, p.Frames[i], p.Lengths[i])
		if !h.Selected && h.Transport == OtherTransport {
			continue
		}
		if r.addresses != nil && h.Selected && h.IPVersion != 0 {
			if err := r.addresses.add(r.store, h, &r.datagram); err != nil {
				return err
			}
		}
		var err error
		if length := p.Lengths[i]; r.segmenter.Splits(length) {
			link, all := l.Headers(p.Frames[i])
			err = r.addSegments(ctx, *h, r.segmenter.Cut(length, link, all))
		} else {
			h.Size = r.segmenter.Counted(length)
			err = r.keepNext()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// addSegments shares a packet's payload out as segmentation offload does.
func (r *Recorder) addSegments(ctx context.Context, h Header, cut segment.Cut) error {
	for range cut.N {
		part := h
		part.Size = r.segmenter.Counted(cut.Full)
		part.Payload = min(h.Payload, cut.Payload)
		part.Flags &^= FIN | PSH
		if err := r.add(&part); err != nil {
			return err
		}
		if len(r.open) == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		h.Payload -= part.Payload
		if h.Transport == TCP {
			h.Seq += part.Payload
		}
		if h.ID != 0 {
			h.ID++
		}
	}
	h.Size = r.segmenter.Counted(cut.Last)
	return r.add(&h)
}
