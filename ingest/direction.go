package ingest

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

// Direction is one way of a duplex link. The empty direction stands for all
// packets.
type Direction string

// The directions.
const (
	In  Direction = "in"  // received by the capturing host, or sent to the local networks
	Out Direction = "out" // sent by it, or from them
)

// Direction returns the direction that was kept in reading, if any.
func (t *Trace) Direction() Direction { return t.origin.direction }

func (o Options) checkDirection() error {
	switch local, err := parseNetworks(o.Local); {
	case o.Direction != "" && o.Direction != In && o.Direction != Out:
		return diag.Usagef("%s is in or out, not %q", option.Direction, o.Direction)
	case err != nil:
		return err
	case len(local) > 0 && o.Direction == "":
		return diag.Usagef("%s only says which way is out; choose a way with %s", option.Local, option.Direction)
	}
	return nil
}

// parseNetworks reads a list of prefixes and addresses.
func parseNetworks(list string) ([]netip.Prefix, error) {
	var networks []netip.Prefix
	for text := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' || unicode.IsSpace(r) }) {
		network, err := netip.ParsePrefix(text)
		if address, notBare := netip.ParseAddr(text); notBare == nil {
			network, err = address.Prefix(address.BitLen())
		}
		if err != nil {
			return nil, diag.Usagef("%s takes networks or addresses, such as 192.0.2.0/24,2001:db8::/32, not %q", option.Local, text)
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

func newDirectionSelector(o Options) directionSelector {
	s := directionSelector{want: map[Direction]packet.Direction{In: packet.Inbound, Out: packet.Outbound}[o.Direction]}
	if s.local, _ = parseNetworks(o.Local); len(s.local) > 0 { // Read reports the error
		s.sources = []string{"the local networks"}
	}
	return s
}

// keep returns those of a set of packets, from a given one, that go the wanted way.
func (s *directionSelector) keep(b *capture.Batch, from int, set uint64) uint64 {
	if s.want == packet.Unmarked && b.MarkSource() == "" {
		s.packets[packet.Unmarked] += int64(bits.OnesCount64(set))
		return set
	}
	if source := b.MarkSource(); len(s.local) == 0 && source != "" && !slices.Contains(s.sources, source) {
		s.sources = append(s.sources, source)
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
	var (
		count  = tally.Count{First: s.firstLeft.String()}
		causes []string
	)
	for why, cause := range [undirectedKinds]string{
		noMark: "not marked", noAddresses: "without IP addresses", bothLocal: "with both ends local", neitherLocal: "with neither end local",
	} {
		if n := s.left[why]; n > 0 {
			count.N += n
			causes = append(causes, units.Count(n)+" "+cause)
		}
	}
	remedy := "if they crossed the link, make " + option.Local.String() + " list all the networks on one side of it, and no others"
	if s.left[noAddresses] == count.N {
		remedy = "only a capture that marks directions, read without " + option.Local.String() + ", can place them"
	}
	count.Fault = tally.Fault{
		Kind: diag.UnknownDirection, Noun: "packet", What: "of unknown direction (" + strings.Join(causes, ", ") + ")",
		Outcome: fmt.Sprintf("left out, with %s of the bytes; %s", units.Percent(float64(s.leftBytes)/float64(max(1, s.bytes))), remedy),
	}
	return count
}

func errUnmarked(name string) error {
	return diag.Usagef("%s does not mark the direction of its packets, so %s needs the networks on your side of the link: name them with %s",
		name, option.Direction, option.Local)
}

// reason says why the direction left no packet, or is empty.
func (s *directionSelector) reason(o Options) string {
	if s.want == packet.Unmarked || s.directed() == 0 {
		return ""
	}
	return fmt.Sprintf("by %s, none of %s goes the way of %s", s.source(),
		tally.Plural(s.directed(), "packet"), option.Direction.Is(string(o.Direction)))
}
