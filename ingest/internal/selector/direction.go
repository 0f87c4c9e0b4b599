package selector

import (
	"fmt"
	"math/bits"
	"net/netip"
	"slices"
	"strings"
	"unicode"

	"github.com/burstfit/burstfit/ingest/internal/capture"
	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
)

// ParseNetworks reads a list of prefixes and addresses.
func ParseNetworks(list string) ([]netip.Prefix, error) {
	var networks []netip.Prefix
	for text := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' || unicode.IsSpace(r) }) {
		network, err := netip.ParsePrefix(text)
		if address, notBare := netip.ParseAddr(text); notBare == nil {
			network, err = address.Prefix(address.BitLen())
		}
		if err != nil {
			return nil, diag.Usagef("%s takes networks or addresses, such as 192.0.2.0/24,2001:db8::/32, not %q",
				option.Local, text)
		}
		if address := network.Addr(); address.Is4In6() && network.Bits() >= 96 {
			network = netip.PrefixFrom(address.Unmap(), network.Bits()-96)
		}
		networks = append(networks, network)
	}
	return networks, nil
}

// undirected is why a packet has no direction.
type undirected int

const (
	noMark undirected = iota
	noAddresses
	bothLocal
	neitherLocal
	undirectedKinds
)

// directionSelector tells the directions of packets, and keeps one.
type directionSelector struct {
	want  packet.Direction // Unmarked keeps all
	local []netip.Prefix
	// sources says, for people, what told the directions.
	sources []string

	packets   [3]int64 // by direction
	bytes     int64    // of them all, if one direction is kept
	left      [undirectedKinds]int64
	leftBytes int64
	firstLeft tally.Place
}

// keep returns the packets of a set that go the wanted way. Its first bit stands for packet from.
func (s *directionSelector) keep(b *capture.Batch, from int, set uint64) uint64 {
	if s.want == packet.Unmarked && b.MarkSource() == "" {
		s.packets[packet.Unmarked] += int64(bits.OnesCount64(set))
		return set
	}
	if len(s.local) > 0 {
		s.sources = appendNew(s.sources, "the local networks")
	} else if source := b.MarkSource(); source != "" {
		s.sources = appendNew(s.sources, source)
	}
	for rest := set; rest != 0; rest &= rest - 1 {
		i := from + bits.TrailingZeros64(rest)
		way, why := b.Direction(i), noMark
		if len(s.local) > 0 {
			way, why = s.byAddress(b, i)
		}
		s.packets[way]++
		if s.want == packet.Unmarked {
			continue
		}
		s.bytes += int64(b.Lengths[i])
		if way == packet.Unmarked {
			s.leaveOut(b, i, why)
		}
		if way != s.want {
			set &^= rest & -rest
		}
	}
	return set
}

func (s *directionSelector) byAddress(b *capture.Batch, i int) (packet.Direction, undirected) {
	var d packet.Datagram
	if !d.Decode(&b.Interface.Layout, b.Frames[i], b.Lengths[i]) {
		return packet.Unmarked, noAddresses
	}
	switch from, to := s.isLocal(d.Source), s.isLocal(d.Destination); {
	case from && to:
		return packet.Unmarked, bothLocal
	case from:
		return packet.Outbound, 0
	case to:
		return packet.Inbound, 0
	}
	return packet.Unmarked, neitherLocal
}

func (s *directionSelector) isLocal(address []byte) bool {
	a, _ := netip.AddrFromSlice(address)
	return slices.ContainsFunc(s.local, func(network netip.Prefix) bool { return network.Contains(a) })
}

func (s *directionSelector) leaveOut(b *capture.Batch, i int, why undirected) {
	if s.packets[packet.Unmarked] == 1 {
		s.firstLeft = b.First.Plus(i)
	}
	s.left[why]++
	s.leftBytes += int64(b.Lengths[i])
}

func (s *directionSelector) source() string { return strings.Join(s.sources, " and ") }

func (s *directionSelector) directed() int64 {
	return s.packets[packet.Inbound] + s.packets[packet.Outbound]
}

// leftOut counts the packets that went neither way.
func (s *directionSelector) leftOut() tally.Count {
	count := tally.Count{First: s.firstLeft.String()}
	var causes []string
	for why, cause := range [undirectedKinds]string{
		noMark: "not marked", noAddresses: "without IP addresses",
		bothLocal: "with both ends local", neitherLocal: "with neither end local",
	} {
		if n := s.left[why]; n > 0 {
			count.N += n
			causes = append(causes, units.Count(n)+" "+cause)
		}
	}
	remedy := "if they crossed the link, make %s list all the networks on one side of it, and no others"
	if s.left[noAddresses] == count.N {
		remedy = "only a capture that marks directions, read without %s, can place them"
	}
	count.Fault = tally.Fault{
		Kind: diag.UnknownDirection, Noun: "packet", What: "of unknown direction (" + strings.Join(causes, ", ") + ")",
		Outcome: fmt.Sprintf("left out, with %s of the bytes; "+remedy,
			units.Percent(float64(s.leftBytes)/float64(max(1, s.bytes))), option.Local),
	}
	return count
}
