package selector

import (
	"strings"

	"github.com/burstfit/burstfit/ingest/internal/capture"
	"github.com/burstfit/burstfit/ingest/internal/filter"
	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
)

// blindSpots are the faults for what a filter could not see.
var blindSpots = [filter.Causes]tally.Fault{
	filter.Tagged: {
		Kind: diag.TaggedNotMatched, Noun: "packet",
		What: "that the filter cannot see into because of a VLAN tag, an MPLS label or PPPoE",
		Outcome: `taken not to be IP, as tcpdump would; ` +
			`to look inside write "F or (vlan and F)", or the same with mpls or pppoes`,
	},
	filter.Cut: {
		Kind: diag.CutNotMatched, Noun: "packet",
		What:    "that the snap length cut before a field which the filter tests",
		Outcome: "left out, as tcpdump would; capture with a larger snap length",
	},
	filter.Fragment: {
		Kind: diag.FragmentsNotMatched, Noun: "fragment",
		What: "without the ports or the transport header that the filter tests",
		Outcome: `that test fails, as in tcpdump; ` +
			`to keep those of IPv4 add "or ip[6:2] & 0x1fff != 0", or select by address`,
	},
	filter.IPv6: {
		Kind: diag.IPv6NotMatched, Noun: "IPv6 packet", What: "whose transport header the filter does not find",
		Outcome: "that test fails, as in tcpdump, where tcp[…] and udp[…] are for IPv4 " +
			"and no test follows extension headers; test ip6[…], or select by address",
	},
	filter.Unmarked: {
		Kind: diag.UnmarkedNotMatched, Noun: "packet", What: "that the capture marks neither inbound nor outbound",
		Outcome: "left out by the filter",
	},
}

// packetFilter applies Options.Filter on every link type of a trace.
type packetFilter struct {
	programs map[packet.Link]*filter.Program
	filter.Terms

	// What holds for the interface of the latest batch.
	program *filter.Program
	// onTunnel says that the filter tests the ERSPAN packets that the frames came in,
	// as one that names GRE is meant to.
	onTunnel bool
}

// prepare readies the filter for the interface of a batch.
func (f *packetFilter) prepare(text string, b *capture.Batch) (err error) {
	if strings.TrimSpace(text) == "" {
		return nil
	}
	if f.programs == nil {
		f.programs = map[packet.Link]*filter.Program{}
		f.Terms, _ = filter.Check(text) // Read has reported the error
	}
	tunnel, _ := b.Tunnel()
	if f.onTunnel = tunnel != nil && f.NamesGRE; f.onTunnel {
		b = tunnel
	}
	link := b.Interface.Link
	if f.program = f.programs[link]; f.program == nil {
		f.program, err = filter.Compile(text, link)
		f.programs[link] = f.program
	}
	return err
}

// match returns the set of the packets of a part that pass, and counts those that
// the filter could not see into.
func (f *packetFilter) match(b *capture.Batch, p *capture.Part, faults *tally.Faults) uint64 {
	if f.program == nil {
		return p.All()
	}
	packets := filter.Packets{Frames: p.Frames, Lengths: p.Lengths}
	if f.onTunnel {
		tunnel, from := b.Tunnel()
		packets.Frames = tunnel.Frames[from+p.From:][:len(p.Frames)]
		packets.Lengths = tunnel.Lengths[from+p.From:][:len(p.Frames)]
	} else {
		packets.Bare, packets.Tagged = p.IPv4()
	}
	for i := 0; f.Directed && i < len(p.Frames); i++ {
		if way := b.Direction(p.From + i); way == packet.Inbound {
			packets.Inbound |= 1 << i
		} else if way == packet.Outbound {
			packets.Outbound |= 1 << i
		}
	}
	passed := f.program.Match(packets)
	for cause, set := range f.program.Blind {
		countSet(faults, &blindSpots[cause], b, p, set)
	}
	return passed
}
