package filter

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/internal/testenv"
)

var be = binary.BigEndian

func pick[T any](r *rand.Rand, values ...T) T { return values[r.IntN(len(values))] }

// randomPacket returns an EtherType and 100 bytes of IPv4, IPv6 or ARP.
func randomPacket(r *rand.Rand, withARP bool) (uint16, []byte) {
	p := make([]byte, 100)
	protocol, ports := pick[byte](r, 1, 2, 6, 6, 17, 17, 47, 58, 132), 40
	address := func(at int) {
		copy(p[at:], []byte{pick[byte](r, 10, 10, 192, 224), pick[byte](r, 0, 1), 0, pick[byte](r, 1, 2)})
	}
	etherType := pick[uint16](r, packet.TypeIPv4, packet.TypeIPv4, packet.TypeIPv6, packet.TypeARP)
	switch {
	case etherType == packet.TypeARP && withARP:
		address(14)
		address(24)
		return etherType, p
	case etherType == packet.TypeIPv6:
		p[0], p[6] = 0x60, protocol
		for _, at := range []int{8, 24} {
			be.PutUint32(p[at:], pick[uint32](r, 0x20010db8, 0xff020000))
			p[at+15] = pick[byte](r, 1, 2)
		}
		if r.IntN(5) == 0 {
			p[6], p[40], ports = 44, protocol, 48
		}
	default:
		etherType, p[0], p[7], p[9] = packet.TypeIPv4, pick[byte](r, 0x45, 0x47), pick[byte](r, 0, 0, 0, 9), protocol
		address(12)
		address(16)
		ports = 4 * int(p[0]&15)
	}
	be.PutUint16(p[ports:], pick[uint16](r, 53, 80, 1024, 5000))
	be.PutUint16(p[ports+2:], pick[uint16](r, 53, 443, 2000))
	return etherType, p
}

func randomFrame(r *rand.Rand, link packet.Link) []byte {
	layout := link.Layout()
	etherType, p := randomPacket(r, layout.Marker == packet.EtherType)
	header := make([]byte, layout.Network)
	if link == packet.Ethernet {
		copy(header, pick(r, "\xff\xff\xff\xff\xff\xff", "\x01\x00\x5e\x00\x00\x01", "\x02\x00\x00\x00\x00\x01"))
		for bottom := uint32(1); etherType != packet.TypeARP && r.IntN(4) == 0; bottom = 0 {
			etherType, p = packet.TypeMPLS, append(be.AppendUint32(nil, pick[uint32](r, 7, 100)<<12|bottom<<8), p...)
		}
		for r.IntN(3) == 0 {
			etherType, p = pick(r, packet.VLANTypes[:]...), append(be.AppendUint32(nil, pick[uint32](r, 5, 0xe006)<<16|uint32(etherType)), p...)
		}
	}
	switch layout.Marker {
	case packet.EtherType:
		be.PutUint16(header[layout.Type:], etherType)
	case packet.Family:
		header[0] = pick(r, map[uint16][]byte{packet.TypeIPv4: {2}, packet.TypeIPv6: {24, 28, 30}}[etherType]...)
	}
	return append(header, p...)
}

var anyLink = []string{
	"", "ip", "ip6", "tcp", "udp", "sctp", "icmp", "icmp6", "igmp", "not udp", "ip proto 47", `ip6 proto \udp`, "proto 6",
	"host 10.0.0.1", "src 10.1.0.2", "dst host 192.0.0.1 or 10.0.0.2", "ip host 10.0.0.1", "src and dst net 10", "src or dst net 10.1",
	"net 10.0.0.0/15", "net 192.0.0.0 mask 255.255.0.0", "net 0.0.0.0/0", "host 2001:db8::1", "dst net ff02::/16", "ip6 src 2001:db8::2",
	"port 53", "tcp port 80 or 443", "udp dst port 0x35", "src port 80 and not 53", "port (53 or 80) and !udp", "port not 53", "portrange 1000-2000",
	"tcp src portrange 5000-80", "greater 700", "less 700", "len > 500 && len != 900", "len <= 500||len==900",
	"tcp or udp and port 53", "tcp or (udp and port 53)", "not (ip and not tcp)", "not ip and not tcp", "ip multicast", "ip6 multicast",
}

var onEthernet = []string{
	"arp", "arp host 10.0.0.1", "ether proto 0x86dd", "broadcast", "ether multicast", "ether dst 02:00:00:00:00:01", "ether host ff:ff:ff:ff:ff:ff",
	"vlan", "vlan 6", "not vlan", "vlan and udp", "vlan 5 and vlan 6 and tcp port 80", "udp or (vlan and udp)", "vlan 5 or udp", "vlan and host 10.0.0.1",
	"mpls", "mpls 7", "mpls and udp port 53", "mpls 100 and mpls and ip6", "vlan and mpls and net 10.0.0.0/8 and ip",
}

func TestCountsAgreeWithTcpdump(t *testing.T) {
	tcpdump := testenv.Program(t, "tcpdump")
	for _, link := range []packet.Link{packet.Ethernet, 113, 276, packet.RawIP, 0} {
		r := rand.New(rand.NewPCG(uint64(link), 1))
		var frames [32][64][]byte
		var lengths [32][64]uint32
		file, _ := binary.Append(nil, binary.LittleEndian, []uint32{0xa1b2c3d4, 4<<16 | 2, 0, 0, 65535, uint32(link)})
		for i := range 32 * 64 {
			frame, length := randomFrame(r, link), pick[uint32](r, 500, 700, 900)
			frames[i/64][i%64], lengths[i/64][i%64] = frame, length
			file, _ = binary.Append(file, binary.LittleEndian, []uint32{1, 0, uint32(len(frame)), length})
			file = append(file, frame...)
		}
		expressions := anyLink
		if link == packet.Ethernet {
			expressions = slices.Concat(anyLink, onEthernet)
		}
		for _, text := range expressions {
			program, err := Compile(text, link)
			if err != nil {
				t.Fatalf("%q: %v", text, err)
			}
			got := 0
			for i := range frames {
				got += bits.OnesCount64(program.Match(^uint64(0), &frames[i], &lengths[i]))
			}
			cmd := exec.Command(tcpdump, "-n", "--count", "-r", "-", text)
			cmd.Stdin = bytes.NewReader(file)
			want, err := cmd.Output()
			if err != nil || got == 0 || !bytes.HasPrefix(want, fmt.Appendf(nil, "%d packet", got)) {
				t.Errorf("%q on %s: %d packets; tcpdump: %s, %v", text, link, got, want, err)
			}
		}
	}
}

func matches(t *testing.T, text string, link packet.Link, frame []byte) bool {
	program, err := Compile(text, link)
	if err != nil {
		t.Fatal(err)
	}
	return program.Match(1, &[64][]byte{frame}, &[64]uint32{}) == 1
}

func TestBeyondTcpdump(t *testing.T) {
	udp := append([]byte{0x45, 0, 0, 0, 0, 0, 0, 0, 0, packet.UDP}, make([]byte, 10)...)
	cooked := slices.Concat(make([]byte, 14), []byte{0x81, 0, 0, 5, 8, 0}, udp)
	if !matches(t, "vlan 5 and udp", 113, cooked) || !matches(t, "udp or (vlan and udp)", packet.RawIP, udp) {
		t.Error("tags on Linux SLL, or the mention of tags on raw IP, reject a packet")
	}
	if matches(t, "port 53", packet.RawIP, udp) || matches(t, "not port 53", packet.RawIP, udp) {
		t.Error("a packet that ends before its ports passes a test on them")
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"host example.org": "not looked up", "port http": "not looked up", "tcp[13] & 2 != 0": "not supported", "tcp and": "ends where",
		"(tcp": `")"`, "tcp udp": `"udp" stands where "and" or "or"`, "port 65536": "0 to 65535", "vlan 4096": "0 to 4095", "inbound": `"inbound"`,
		"net 10.0.0.1/8": "outside its mask", "host 10.0.0.0/8": "goes with", "ip6 host 10.0.0.1": "does not go", "icmp port 1": "no ports",
		"tcp or 80": `"80"`, "portrange 1-x": "range", "ip broadcast": "not supported",
		strings.Repeat("(", 200) + "tcp": "limit of 100", strings.Repeat("not ", 200) + "tcp": "limit of 100", strings.Repeat("tcp or ", 20000): "limit of 20000",
	} {
		if _, err := Compile(text, packet.Ethernet); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: %v, want %q", text, err, want)
		}
	}
}

func FuzzCompile(f *testing.F) {
	for _, text := range slices.Concat(anyLink, onEthernet) {
		f.Add(text, randomFrame(rand.New(rand.NewPCG(1, 1)), packet.Ethernet))
	}
	f.Fuzz(func(t *testing.T, text string, frame []byte) {
		for _, link := range []packet.Link{packet.Ethernet, 276, packet.RawIP, 0} {
			if _, err := Compile(text, link); err != nil {
				return
			}
			if _, err := Compile("not ("+text+")", link); err == nil && matches(t, text, link, frame) && matches(t, "not ("+text+")", link, frame) {
				t.Errorf("both %q and its negation match", text)
			}
		}
	})
}
