package filter

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/burstfit/burstfit/ingest/internal/packet"
)

// number computes an unsigned 32-bit value for packet i. It fails if the packet
// ends too soon, or on a division by 0.
type number func(p *Program, i int) (value uint32, ok bool)

func constant(n uint32) number { return func(*Program, int) (uint32, bool) { return n, true } }

func wireLength(p *Program, i int) (uint32, bool) { return p.recorded(i), true }

// inFrame reads a field at an index from an offset.
func inFrame(offset int, index number, size uint8) number {
	return func(p *Program, i int) (uint32, bool) {
		at, ok := index(p, i)
		value, captured := field(p.frames[i], int64(offset)+int64(at), size)
		return value, ok && captured
	}
}

// inLinkHeader reads the frame as it was captured.
func inLinkHeader(offset int, index number, size uint8) number {
	return func(p *Program, i int) (uint32, bool) {
		at, ok := index(p, i)
		value, captured := field(p.packets.Frames[i], int64(offset)+int64(at), size)
		return value, ok && captured
	}
}

// pastIPv4 counts from the end of the IPv4 header at an offset.
func pastIPv4(offset int, index number, size uint8) number {
	return func(p *Program, i int) (uint32, bool) {
		frame := p.frames[i]
		at, ok := index(p, i)
		if !ok || offset >= len(frame) {
			return 0, false
		}
		return field(frame, int64(offset)+4*int64(frame[offset]&15)+int64(at), size)
	}
}

var relations = map[string]func(a, b uint32) bool{
	"=":  func(a, b uint32) bool { return a == b },
	"!=": func(a, b uint32) bool { return a != b },
	"<":  func(a, b uint32) bool { return a < b },
	"<=": func(a, b uint32) bool { return a <= b },
	">":  func(a, b uint32) bool { return a > b },
	">=": func(a, b uint32) bool { return a >= b },
}

func compare(left, right number, holds func(a, b uint32) bool) expr {
	return test{sort: func(p *Program, set uint64) (passed, rejected uint64) {
		for ; set != 0; set &= set - 1 {
			i := bits.TrailingZeros64(set)
			a, okLeft := left(p, i)
			b, okRight := right(p, i)
			if !okLeft || !okRight {
				rejected |= 1 << i
			} else if holds(a, b) {
				passed |= 1 << i
			}
		}
		return passed, p.noteShort(rejected)
	}}.expr()
}

// operator is a binary one. In libpcap "%" and "^" have no precedence: they take
// the operand to their left, and all that stands to their right.
type operator struct {
	precedence int
	divides    bool
	apply      func(a, b uint32) uint32
}

var operators = map[string]operator{
	"%":  {0, true, func(a, b uint32) uint32 { return a % b }},
	"^":  {0, false, func(a, b uint32) uint32 { return a ^ b }},
	"|":  {1, false, func(a, b uint32) uint32 { return a | b }},
	"&":  {2, false, func(a, b uint32) uint32 { return a & b }},
	"<<": {3, false, func(a, b uint32) uint32 { return a << b }},
	">>": {3, false, func(a, b uint32) uint32 { return a >> b }},
	"+":  {4, false, func(a, b uint32) uint32 { return a + b }},
	"-":  {4, false, func(a, b uint32) uint32 { return a - b }},
	"*":  {5, false, func(a, b uint32) uint32 { return a * b }},
	"/":  {5, true, func(a, b uint32) uint32 { return a / b }},
}

func (o operator) of(left, right number) number {
	return func(p *Program, i int) (uint32, bool) {
		a, okLeft := left(p, i)
		b, okRight := right(p, i)
		if byZero := o.divides && b == 0; byZero || !okLeft || !okRight {
			return 0, false
		}
		return o.apply(a, b), true
	}
}

// namedNumbers are those of pcap-filter(7).
var namedNumbers = map[string]uint32{
	"tcpflags": 13, "icmptype": 0, "icmpcode": 1, "icmp6type": 0, "icmp6code": 1,

	"tcp-fin": 1, "tcp-syn": 2, "tcp-rst": 4, "tcp-push": 8, "tcp-ack": 16, "tcp-urg": 32, "tcp-ece": 64, "tcp-cwr": 128,

	"icmp-echoreply": 0, "icmp-unreach": 3, "icmp-sourcequench": 4, "icmp-redirect": 5, "icmp-echo": 8,
	"icmp-routeradvert": 9, "icmp-routersolicit": 10, "icmp-timxceed": 11, "icmp-paramprob": 12, "icmp-tstamp": 13,
	"icmp-tstampreply": 14, "icmp-ireq": 15, "icmp-ireqreply": 16, "icmp-maskreq": 17, "icmp-maskreply": 18,

	"icmp6-destinationunreach": 1, "icmp6-packettoobig": 2, "icmp6-timeexceeded": 3, "icmp6-parameterproblem": 4,
	"icmp6-echo": 128, "icmp6-echoreply": 129, "icmp6-multicastlistenerquery": 130, "icmp6-multicastlistenerreportv1": 131,
	"icmp6-multicastlistenerdone": 132, "icmp6-routersolicit": 133, "icmp6-routeradvert": 134, "icmp6-neighborsolicit": 135,
	"icmp6-neighboradvert": 136, "icmp6-redirect": 137, "icmp6-multicastlistenerreportv2": 143,
}

// atComparison looks ahead for a relation that is outside all further brackets.
func (p *parser) atComparison() bool {
	depth := 0
	for _, token := range p.tokens {
		switch token {
		case "(":
			depth++
		case ")":
			depth--
		case "and", "or", "not":
			return false
		}
		if index := token == "[" && depth == 0; index || relations[token] != nil || depth < 0 {
			return depth == 0
		}
	}
	return false
}

// comparison fails for a packet that lacks a protocol whose bytes it reads.
func (p *parser) comparison(depth int) (expr, error) {
	a := arithmetic{parser: p}
	left, err := a.sum(1, depth)
	if err != nil {
		return nil, err
	}
	holds := relations[p.peek(0)]
	if holds == nil {
		return nil, p.expected("a comparison such as = or !=")
	}
	p.tokens = p.tokens[1:]
	right, err := a.sum(1, depth)
	return all(append(a.guards, compare(left, right, holds))...), err
}

// arithmetic parses the two sides of a comparison.
type arithmetic struct {
	*parser
	guards []expr
}

// sum parses operands that are joined by operators of at least some precedence.
func (a *arithmetic) sum(precedence, depth int) (number, error) {
	left, err := a.operand(depth)
	for err == nil {
		o, ok := operators[a.peek(0)]
		if !ok || o.precedence > 0 && o.precedence < precedence {
			break
		}
		a.tokens = a.tokens[1:]
		if n, isNumber := parseNumber(a.peek(0), 0); o.divides && isNumber && n == 0 {
			return nil, errors.New("the expression divides by 0")
		}
		var right number
		right, err = a.sum(o.precedence+1, depth+1)
		left = o.of(left, right)
	}
	return left, err
}

func (a *arithmetic) operand(depth int) (number, error) {
	const aboveAll = 6
	if depth > maxDepth {
		return nil, errDepth
	}
	switch a.take("-", "(", "len") {
	case "-":
		n, err := a.sum(aboveAll, depth+1)
		return operators["-"].of(constant(0), n), err
	case "(":
		n, err := a.sum(1, depth+1)
		if err == nil && a.take(")") == "" {
			err = a.expected(`")"`)
		}
		return n, err
	case "len":
		return wireLength, nil
	}
	if a.peek(1) == "[" && slices.Contains(protocolWords, a.peek(0)) {
		return a.bytes(depth)
	}
	n, ok := namedNumbers[a.peek(0)]
	if !ok {
		if n, ok = parseNumber(a.peek(0), math.MaxUint32); !ok {
			return nil, a.expected("a number, len, or bytes such as tcp[13] or ip[2:2]")
		}
	}
	a.tokens = a.tokens[1:]
	return constant(n), nil
}

// bytes parses "protocol[index]" and "protocol[index:size]".
func (a *arithmetic) bytes(depth int) (number, error) {
	protocol := a.peek(0)
	a.tokens = a.tokens[2:]
	index, err := a.sum(1, depth+1)
	if err != nil {
		return nil, err
	}
	size := uint8(1)
	if a.take(":") != "" {
		word := a.take("1", "2", "4")
		if word == "" {
			return nil, a.expected("a size of 1, 2 or 4")
		}
		size = word[0] - '0'
	}
	if a.take("]") == "" {
		return nil, a.expected(`"]"`)
	}
	return a.read(protocol, index, size)
}

func (a *arithmetic) read(protocol string, index number, size uint8) (number, error) {
	if etherType, ok := etherTypes[protocol]; ok {
		a.guards = append(a.guards, a.carries(etherType))
		return inFrame(a.Network, index, size), nil
	}
	switch number := protocols[protocol]; protocol {
	case "ether", "link", "ppp":
		a.needs(protocol != "ether" || a.link == packet.Ethernet, "Ethernet header (link[…] reads the one they have)")
		return inLinkHeader(a.session, index, size), nil
	case "esp", "ah":
		return nil, fmt.Errorf("%s[…] is not supported; count from ip[…]", protocol)
	case "icmp6":
		a.guards = append(a.guards, a.ipv6Transport(number))
		return inFrame(a.Network+packet.IPv6HeaderLen, index, size), nil
	default: // libpcap reads these in IPv4 alone
		a.guards = append(a.guards, either(a.ipv4Transport(number), all(a.carries(packet.TypeIPv6), blindToIPv6(number))))
		return pastIPv4(a.Network, index, size), nil
	}
}
