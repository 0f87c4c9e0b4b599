package selector

import (
	"github.com/burstfit/burstfit/ingest/internal/capture"
	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

const (
	// The sample is a run of packets at the start of each file, and further runs
	// that start twice as far into the file each time. A run holds the replies to
	// its packets, which packets taken singly would not.
	sampleRunLen      = 2048
	mostConversations = 1 << 15

	// A second direction counts if it has one packet in a hundred. Acknowledgements are more,
	// even when offload thins them, and the stray ARP or LLDP of a one-way capture is less.
	leastReverseShare   = 0.01
	leastReversePackets = 3
)

// conversationSample finds pairs of hosts whose packets go both ways.
type conversationSample struct {
	packets          map[uint64][2]int32 // by pair of hosts and side
	sampled, replies int64               // replies sums the lesser side of each pair
	seen, runStart   int64               // in the current file
}

// add takes the packets that become arrivals: b.Frames[kept[i]] has b.Lengths[i].
func (s *conversationSample) add(b *capture.Batch, kept []uint16) {
	first := s.seen
	s.seen += int64(len(kept))
	// Runs go by the number of a packet, since a file and a pipe make different batches.
	for n := max(first, s.runStart); n < s.seen; n = max(n+1, s.runStart) {
		s.take(&b.Interface.Layout, b.Frames[kept[n-first]], b.Lengths[n-first])
		if n+1 == s.runStart+sampleRunLen {
			s.runStart = 2 * (n + 1)
		}
	}
}

func (s *conversationSample) take(layout *packet.Layout, frame []byte, length uint32) {
	var d packet.Datagram
	if !d.Decode(layout, frame, length) {
		return
	}
	from, to := d.Hosts()
	pair, side := packet.Pair(from, to, 0)
	count, known := s.packets[pair]
	if s.packets == nil || !known && len(s.packets) == mostConversations {
		s.packets = map[uint64][2]int32{}
	}
	s.sampled++
	if count[side] < count[1-side] {
		s.replies++
	}
	count[side]++
	s.packets[pair] = count
}

func evident(reverse, all int64) bool {
	return reverse >= leastReversePackets && float64(reverse) >= leastReverseShare*float64(all)
}

// settleDirections says what told the directions apart, and warns if what was kept goes both ways.
func (s *Selector) settleDirections(subject string) (from string, both bool) {
	const (
		harm  = ": a duplex link has a queue for each direction, so figures for both in one queue describe neither; "
		sides = "name the networks on your side of the link with %s"
	)
	d, chosen := &s.directions, s.Direction != packet.Unmarked
	if chosen {
		from = d.source()
		if left := d.leftOut(); left.N > 0 {
			s.faults.Counts = append(s.faults.Counts, left)
		}
	}
	in, out := option.Direction.Is("in"), option.Direction.Is("out")
	fewer := min(d.packets[packet.Inbound], d.packets[packet.Outbound])
	switch {
	case !chosen && evident(fewer, d.directed()+d.packets[packet.Unmarked]):
		from = d.source()
		s.faults.Warnf(diag.TwoDirections, "%s holds two directions, by %s, which are taken as one"+harm+"pass %s or %s",
			subject, from, in, out)
	case !evident(s.conversations.replies, s.conversations.sampled):
		return from, false
	case !chosen:
		s.faults.Warnf(diag.TwoDirections, "%s holds two directions, since the same hosts both send and receive, "+
			"which are taken as one"+harm+"pass %s or %s, and "+sides, subject, in, out, option.Local)
	default:
		s.faults.Warnf(diag.TwoDirections, "what %s marks as %s still holds two directions, "+
			"as from a mirror port or a router's several interfaces"+harm+sides, subject, s.Direction, option.Local)
	}
	return from, true
}
