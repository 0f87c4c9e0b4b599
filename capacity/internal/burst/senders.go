package burst

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/burstfit/burstfit/ingest"
)

const (
	listedSenders, listedHosts = 5, 3
	// leastShare is that of a sender worth naming, after the first.
	leastShare = 0.01

	protocolTCP, protocolUDP, protocolFragment = 6, 17, 44
)

// trafficClass is what tells one [Sender] from another.
type trafficClass struct {
	port, vlan              uint16
	version, protocol, dscp uint8
}

func (c trafficClass) compare(d trafficClass) int {
	return cmp.Or(cmp.Compare(c.protocol, d.protocol), cmp.Compare(c.port, d.port), cmp.Compare(c.dscp, d.dscp),
		cmp.Compare(c.vlan, d.vlan), cmp.Compare(c.version, d.version))
}

// portBytes holds the bytes that each port sent or received.
type portBytes [1 << 16]int64

// service guesses which of a packet's ports is the server's: the one in a lower range
// (well known, registered, or from 32768, where Linux starts those of clients), or
// else the one that more traffic shares.
func (p *portBytes) service(h *ingest.Header) uint16 {
	low := min(h.SourcePort, h.DestinationPort)
	high := max(h.SourcePort, h.DestinationPort)
	switch {
	case low < 1024 && high >= 1024, low < 32768 && high >= 32768, p[low] > p[high]:
		return low
	case p[high] > p[low]:
		return high
	case h.Protocol == protocolUDP:
		return h.DestinationPort
	}
	return low
}

func (p *portBytes) class(h *ingest.Header) trafficClass {
	return trafficClass{port: p.service(h), vlan: h.VLAN, version: h.IPVersion, protocol: h.Protocol, dscp: h.DSCP}
}

// byteTally sums bytes by key. It is exact up to mostKeys keys. Past that, as in a
// flood from forged addresses, it forgets those with under 2/mostKeys of the bytes so far.
type byteTally[K comparable] struct {
	bytes map[K]int64
	total int64
}

const mostKeys = 1 << 17

func newByteTally[K comparable]() *byteTally[K] { return &byteTally[K]{bytes: map[K]int64{}} }

func (t *byteTally[K]) add(key K, bytes uint32) {
	t.bytes[key] += int64(bytes)
	t.total += int64(bytes)
	if len(t.bytes) > mostKeys {
		maps.DeleteFunc(t.bytes, func(_ K, sum int64) bool { return sum <= t.total/(mostKeys/2) })
	}
}

// heaviest returns up to n keys, those with the most bytes first.
func heaviest[K comparable](bytes map[K]int64, n int, order func(a, b K) int) []K {
	keys := slices.SortedFunc(maps.Keys(bytes), func(a, b K) int { return cmp.Or(cmp.Compare(bytes[b], bytes[a]), order(a, b)) })
	return keys[:min(n, len(keys))]
}

func eachSelected(ctx context.Context, t *ingest.Trace, visit func(*ingest.Header)) error {
	for headers := range t.Headers() {
		if err := ctx.Err(); err != nil {
			return err
		}
		for i := range headers {
			if headers[i].Selected {
				visit(&headers[i])
			}
		}
	}
	return nil
}

// classFlow is one direction of a flow, within a class.
type classFlow struct {
	flow  uint64
	side  uint8
	class trafficClass
}

// senders names the traffic from one arrival's time to another's, both included.
func (s *search) senders(ctx context.Context, first, last int64) ([]Sender, error) {
	senders := []Sender{}
	if !s.trace.HasHeaders() {
		return senders, nil
	}
	part := s.trace.Between(first, last+1)
	ports := new(portBytes)
	err := eachSelected(ctx, part, func(h *ingest.Header) {
		ports[h.SourcePort] += int64(h.Size)
		ports[h.DestinationPort] += int64(h.Size)
	})
	if err != nil {
		return nil, err
	}
	classes := newByteTally[trafficClass]()
	byFlow := newByteTally[classFlow]()
	withHosts := hasAddresses(part)
	err = eachSelected(ctx, part, func(h *ingest.Header) {
		class := ports.class(h)
		classes.add(class, h.Size)
		if withHosts {
			byFlow.add(classFlow{h.Flow, h.Side, class}, h.Size)
		}
	})
	if err != nil {
		return nil, err
	}
	ends := addressesOf(part, byFlow)
	for i, class := range heaviest(classes.bytes, listedSenders, trafficClass.compare) {
		sender := class.sender()
		if sender.Share = float64(classes.bytes[class]) / float64(max(classes.total, 1)); i > 0 && sender.Share < leastShare {
			break
		}
		sender.Hosts = hostPairs(class, byFlow, ends)
		senders = append(senders, sender)
	}
	return senders, nil
}

func hasAddresses(t *ingest.Trace) bool {
	for range t.Addresses() {
		return true
	}
	return false
}

func addressesOf(t *ingest.Trace, byFlow *byteTally[classFlow]) map[uint64][2]netip.Addr {
	ends := map[uint64][2]netip.Addr{}
	for f := range byFlow.bytes {
		ends[f.flow] = [2]netip.Addr{}
	}
	for flow, addresses := range t.Addresses() {
		if _, wanted := ends[flow]; wanted {
			ends[flow] = addresses
		}
	}
	return ends
}

func hostPairs(class trafficClass, byFlow *byteTally[classFlow], ends map[uint64][2]netip.Addr) (pairs []HostPair) {
	bytes := map[HostPair]int64{}
	for f, sum := range byFlow.bytes {
		if e := ends[f.flow]; f.class == class && e[0].IsValid() {
			bytes[HostPair{Source: e[f.side], Destination: e[1-f.side]}] += sum
		}
	}
	order := func(a, b HostPair) int {
		return cmp.Or(a.Source.Compare(b.Source), a.Destination.Compare(b.Destination))
	}
	for _, pair := range heaviest(bytes, listedHosts, order) {
		pair.Share = float64(bytes[pair]) / float64(max(byFlow.total, 1))
		pairs = append(pairs, pair)
	}
	return pairs
}

var protocolNames = map[uint8]string{
	1: "ICMP", 2: "IGMP", 4: "IP in IP", protocolTCP: "TCP", protocolUDP: "UDP", 41: "IPv6 in IP", protocolFragment: "IP fragments",
	47: "GRE", 50: "ESP", 51: "AH", 58: "ICMPv6", 89: "OSPF", 103: "PIM", 112: "VRRP", 132: "SCTP",
}

// sender returns all but the share and the hosts.
func (c trafficClass) sender() Sender {
	s := Sender{Port: int(c.port), DSCP: int(c.dscp), VLAN: int(c.vlan), Filter: c.filter()}
	s.Protocol = cmp.Or(protocolNames[c.protocol], "IP protocol "+strconv.Itoa(int(c.protocol)))
	if c.version == 0 {
		s.Protocol = "undecoded or not IP"
	}
	s.Name = s.Protocol
	if c.port != 0 {
		s.Name += " port " + strconv.Itoa(s.Port)
	}
	if c.version == 6 {
		s.Name += ", IPv6"
	}
	if c.dscp != 0 {
		s.Name += ", DSCP " + dscpText(s.DSCP)
	}
	if c.vlan != 0 {
		s.Name += ", VLAN " + strconv.Itoa(s.VLAN)
	}
	return s
}

// dscpText adds the name that RFC 2474, 2597 or 3246 gives a code point.
func dscpText(dscp int) string {
	switch class, drop := dscp/8, dscp%8; {
	case dscp == 46:
		return "46 (EF)"
	case drop == 0:
		return fmt.Sprintf("%d (CS%d)", dscp, class)
	case class >= 1 && class <= 4 && drop%2 == 0:
		return fmt.Sprintf("%d (AF%d%d)", dscp, class, drop/2)
	}
	return strconv.Itoa(dscp)
}

func (c trafficClass) filter() string {
	if c.version == 0 { // Wireshark may decode what we do not
		return ""
	}
	protocol, fragment, dscp := "ip.proto", "ip.frag_offset", "ip.dsfield.dscp"
	if c.version == 6 {
		protocol, fragment, dscp = "ipv6.nxt", "ipv6.fraghdr.offset", "ipv6.tclass.dscp"
	}
	var terms []string
	switch {
	case c.port != 0:
		terms = append(terms, fmt.Sprintf("%s.port == %d", strings.ToLower(protocolNames[c.protocol]), c.port))
	case c.protocol == protocolFragment:
		terms = append(terms, fragment+" > 0")
	default:
		terms = append(terms, fmt.Sprintf("%s == %d", protocol, c.protocol))
	}
	terms = append(terms, fmt.Sprintf("%s == %d", dscp, c.dscp))
	if c.vlan != 0 {
		terms = append(terms, fmt.Sprintf("vlan.id == %d", c.vlan))
	}
	return strings.Join(terms, " && ")
}

// displayFilter uses times since 1970, which hold in any time zone and in each file
// of a rotated capture.
func displayFilter(first, last int64, senders []Sender) string {
	if len(senders) == 0 {
		return ""
	}
	filter := fmt.Sprintf("frame.time_epoch >= %d.%09d && frame.time_epoch <= %d.%09d", first/1e9, first%1e9, last/1e9, last%1e9)
	if top := senders[0]; top.Share > 0.5 && top.Filter != "" {
		filter += " && " + top.Filter
	}
	return filter
}
