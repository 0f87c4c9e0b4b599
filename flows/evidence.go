package flows

import (
	"slices"

	"github.com/burstfit/burstfit/flows/internal/bottleneck"
)

// evidenceStretch, in packets, bounds the work of a search for a link.
const evidenceStretch = 100_000

// evidence returns what the recording shows of the links before the capture point, or of
// those after it. Of a long recording it is the stretch with the most losses.
func (r *recording) evidence(behind bool) bottleneck.Evidence {
	fate := r.fateAfter
	if behind {
		fate = r.fateBefore
	}
	var losses []int
	for _, s := range r.senders {
		for i, seg := range s.segments {
			if fate(s, i) == bottleneck.Lost {
				losses = append(losses, int(seg.packet))
			}
		}
	}
	slices.Sort(losses)
	var from, most int
	for first, last := 0, 0; last < len(losses); last++ {
		for losses[last]-losses[first] >= evidenceStretch {
			first++
		}
		if last-first >= most {
			from, most = (losses[first]+losses[last]+1-evidenceStretch)/2, last-first
		}
	}
	from = max(0, min(from, len(r.packets)-evidenceStretch))
	packets := make([]bottleneck.Packet, min(evidenceStretch, len(r.packets)))
	for i := range packets {
		p := r.packets[from+i]
		packets[i] = bottleneck.Packet{At: p.At, Size: float32(p.Size), Wait: -1}
	}
	for _, s := range r.senders {
		for i, seg := range s.segments {
			if k := int(seg.packet) - from; k >= 0 && k < len(packets) {
				if packets[k].Fate = fate(s, i); seg.echo > 0 {
					packets[k].Wait = max(seg.echo-float32(s.farHalf), 0)
				}
			}
		}
	}
	return bottleneck.Evidence{Packets: packets, Behind: behind}
}

func (r *recording) fateAfter(s *sender, i int) bottleneck.Fate {
	switch {
	case s.encrypted:
		return bottleneck.Unknown
	case s.segments[i].lost:
		return bottleneck.Lost
	}
	return bottleneck.Passed
}

// fateBefore tells whether the packet after a segment was lost before the capture point. The
// segment stands for that one only within a flight, where both met the link in the same state.
func (r *recording) fateBefore(s *sender, i int) bottleneck.Fate {
	if s.encrypted || i+1 == len(s.segments) {
		return bottleneck.Unknown
	}
	seg, next := s.segments[i], s.segments[i+1]
	switch gap := r.packets[next.packet].At - r.packets[seg.packet].At; {
	case next.kind != fresh, s.roundTrip > 0 && gap > s.roundTrip/2:
		return bottleneck.Unknown
	case next.passedHole:
		return bottleneck.Lost
	}
	return bottleneck.Passed
}
