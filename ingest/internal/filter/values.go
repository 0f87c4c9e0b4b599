package filter

import (
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/burstfit/burstfit/ingest/internal/packet"
)

var (
	etherTypes = map[string]uint32{"ip": packet.TypeIPv4, "ip6": packet.TypeIPv6, "arp": packet.TypeARP, "rarp": packet.TypeRARP}
	protocols  = map[string]uint32{
		"icmp": 1, "igmp": 2, "tcp": packet.TCP, "udp": packet.UDP, "gre": packet.GRE,
		"esp": 50, "ah": 51, "icmp6": 58, "pim": 103, "vrrp": 112, "sctp": 132,
	}
)

// protocol tests for a protocol that is named alone.
func (p *parser) protocol(name string) (expr, error) {
	if etherType, ok := etherTypes[name]; ok {
		return p.carries(etherType), nil
	}
	switch number := protocols[name]; name {
	case "ether":
		return nil, p.expected("host, src, dst, proto, broadcast or multicast")
	case "icmp", "igmp", "vrrp":
		return p.ipv4Protocol(number), nil
	case "icmp6":
		return p.ipv6Protocol(number), nil
	default:
		return either(p.ipv4Protocol(number), p.ipv6Protocol(number)), nil
	}
}

// value parses what the latest qualifiers call for.
func (p *parser) value(int) (expr, error) {
	switch q := p.last; {
	case q.kind == "":
		return nil, p.expected("a protocol, host, net, port, portrange, src, dst, vlan, mpls, pppoes, " +
			"inbound, outbound or a comparison")
	case q.kind == "proto":
		return p.protocolNumber(q.protocol)
	case q.kind == "port" || q.kind == "portrange":
		return p.port(q)
	case q.protocol == "ether" && q.kind == "host":
		mac, err := net.ParseMAC(p.peek(0))
		if err != nil || len(mac) != 6 {
			return nil, p.expected("an Ethernet address (names are not looked up)")
		}
		p.tokens = p.tokens[1:]
		e, ok := p.station(q.direction, mac)
		p.needs(ok, "such Ethernet address")
		return e, nil
	default:
		return p.addresses(q)
	}
}

func (p *parser) protocolNumber(within string) (expr, error) {
	names, limit := protocols, uint32(math.MaxUint8)
	if within == "ether" {
		names, limit = etherTypes, math.MaxUint16
	}
	n, named := names[strings.TrimPrefix(p.peek(0), `\`)]
	if named {
		p.tokens = p.tokens[1:]
	} else {
		var err error
		if n, err = p.number(limit); err != nil {
			return nil, err
		}
	}
	p.NamesGRE = p.NamesGRE || n == packet.GRE && within != "ether"
	switch within {
	case "":
		return either(p.ipv4Protocol(n), p.ipv6Protocol(n)), nil
	case "ip":
		return p.ipv4Protocol(n), nil
	case "ip6":
		return p.ipv6Protocol(n), nil
	case "ether":
		if p.session > 0 || p.serial {
			return p.carries(uint32(packet.FromPPP(uint16(n)))), nil
		}
		if n <= packet.EthernetMTU && packet.FromPPP(uint16(n)) == uint16(n) {
			return nil, errors.New("LLC protocols are not supported: an EtherType is above 1500")
		}
		p.needs(n > packet.EthernetMTU, "PPP protocol")
		return p.carries(n), nil
	}
	return nil, fmt.Errorf(`"%s proto" is not supported`, within)
}

func (p *parser) port(q qualifiers) (expr, error) {
	numbers := []uint32{packet.TCP, packet.UDP, protocols["sctp"]}
	if q.protocol != "" {
		if !slices.Contains(numbers, protocols[q.protocol]) {
			return nil, fmt.Errorf("%s has no ports", q.protocol)
		}
		numbers = []uint32{protocols[q.protocol]}
	}
	if named, ok := services[strings.TrimPrefix(p.peek(0), `\`)]; ok {
		if named.protocol != "" && q.protocol != "" && named.protocol != q.protocol {
			return nil, fmt.Errorf("port %s is one of %s; for %s write its number, %d",
				p.peek(0), named.protocol, q.protocol, named.port)
		}
		if named.protocol != "" {
			numbers = []uint32{protocols[named.protocol]}
		}
		p.tokens = p.tokens[1:]
		return p.ports(numbers, q.direction, named.port, named.port), nil
	}
	from, to, isRange := strings.Cut(p.peek(0), "-")
	if !isRange || q.kind == "port" {
		n, err := p.number(math.MaxUint16)
		if err != nil {
			return nil, p.expected("a port from 0 to 65535 or a common name such as https (other names are not looked up)")
		}
		return p.ports(numbers, q.direction, n, n), nil
	}
	low, errLow := strconv.ParseUint(from, 10, 16)
	high, errHigh := strconv.ParseUint(to, 10, 16)
	if errLow != nil || errHigh != nil {
		return nil, p.expected("a range of ports, such as 1024-65535")
	}
	p.tokens = p.tokens[1:]
	return p.ports(numbers, q.direction, uint32(min(low, high)), uint32(max(low, high))), nil
}

func (p *parser) addresses(q qualifiers) (expr, error) {
	address, mask, err := p.maskedAddress(q.kind)
	if err != nil {
		return nil, err
	}
	carriers := []string{"ip", "arp", "rarp"}
	if len(address) == net.IPv6len {
		carriers = []string{"ip6"}
	}
	var terms []expr
	for _, name := range carriers {
		if q.protocol == "" || q.protocol == name {
			terms = append(terms, p.network(etherTypes[name], q.direction, address, mask))
		}
	}
	if terms == nil {
		return nil, fmt.Errorf(`"%s" does not go with this address; write "%[1]s and %s …"`, q.protocol, q.kind)
	}
	return either(terms...), nil
}

func (p *parser) maskedAddress(kind string) (address, mask []byte, err error) {
	address, length := parseAddress(p.peek(0))
	if address == nil || kind == "host" && length == 8 {
		return nil, nil, p.expected("an IP address (names are not looked up)")
	}
	p.tokens = p.tokens[1:]
	mask = net.CIDRMask(length, 8*len(address))
	switch word := p.take("/", "mask"); {
	case word != "" && kind != "net":
		return nil, nil, errors.New(`a mask goes with "net", not with "host"`)
	case word == "/":
		n, err := p.number(uint32(8 * len(address)))
		if err != nil {
			return nil, nil, err
		}
		mask = net.CIDRMask(int(n), 8*len(address))
	case word == "mask":
		if mask, _ = parseAddress(p.peek(0)); len(mask) != len(address) {
			return nil, nil, p.expected("a mask, such as 255.255.255.0")
		}
		p.tokens = p.tokens[1:]
	}
	for i := range address {
		if address[i]&^mask[i] != 0 {
			return nil, nil, errors.New("a net has bits set outside its mask")
		}
	}
	return address, mask, nil
}

// parseAddress returns an address and the number of its bits that were written:
// "10.1" is the net 10.1.0.0/16.
func parseAddress(text string) (address []byte, length int) {
	if ip, err := netip.ParseAddr(text); err == nil {
		return ip.AsSlice(), ip.BitLen()
	}
	parts := strings.Split(text, ".")
	if len(parts) > net.IPv4len {
		return nil, 0
	}
	address = make([]byte, net.IPv4len)
	for i, part := range parts {
		n, err := strconv.ParseUint(part, 10, 8)
		if err != nil {
			return nil, 0
		}
		address[i] = byte(n)
	}
	return address, 8 * len(parts)
}
