// Package downloads makes captures of TCP downloads through a queue or a policer, for tests.
// Its senders share no code with those of the elastic replay.
package downloads

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"
)

// Servers is the network whose direction queues.
const Servers = "192.0.2.0/24"

// Path is what the downloads cross. They ask for about 4 Mbit/s, for 30 s.
type Path struct {
	// Rate is in bits per second, and Buffer in packets.
	Rate   float64
	Buffer int
	// Burst, in bytes, is a token bucket. With no Buffer it is a policer.
	Burst float64
	// Ahead captures before the queue, and not behind it.
	Ahead bool
	// Stray is the share of the data that is lost at random, beyond the queue.
	Stray float64
	// StrayBefore is the same before the queue and the capture point.
	StrayBefore float64
}

const (
	segment, header = 1460, 54
	snapLength      = 64
	seconds         = 30
	serverRate      = 100e6
)

// Capture writes a pcap file of both directions. It returns its name, and the share of the
// data that the queue dropped.
func Capture(t testing.TB, path Path) (file string, dropped float64) {
	t.Helper()
	n := &network{Path: path, rng: rand.New(rand.NewPCG(1, 2))}
	demand := rand.New(rand.NewPCG(3, 4))
	for at, port := 0.0, uint16(1024); at < seconds; at, port = at+0.16*demand.ExpFloat64(), port+1 {
		c := &connection{network: n, port: port, roundTrip: 0.02 + 0.04*demand.Float64(), segments: 2 + int(40*demand.ExpFloat64()), window: 10}
		n.frames = append(n.frames, frame{at: at, port: port, fromClient: true, syn: true}, frame{at: at + 1e-4, port: port, syn: true},
			frame{at: at + c.roundTrip, port: port, fromClient: true, payload: 100})
		n.schedule(at+c.roundTrip+1e-4, c.fill)
	}
	for len(n.events) > 0 {
		e := n.events[0]
		n.events = n.events[1:]
		n.now = e.at
		e.do()
	}
	file = filepath.Join(t.TempDir(), "downloads.pcap")
	content, err := encode(n.frames)
	if err == nil {
		err = os.WriteFile(file, content, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	return file, float64(n.drops) / float64(n.offered)
}

type event struct {
	at float64
	do func()
}

type network struct {
	Path
	rng            *rand.Rand
	now            float64
	events         []event   // in order
	departures     []float64 // of the packets in the queue
	lacks, lacksAt float64   // the tokens that the bucket lacked when the last packet left
	frames         []frame
	offered, drops int
}

func (n *network) schedule(at float64, do func()) {
	i, _ := slices.BinarySearchFunc(n.events, at, func(e event, at float64) int { return cmp.Or(cmp.Compare(e.at, at), -1) })
	n.events = slices.Insert(n.events, i, event{at, do})
}

// connection doubles its window each round trip until a loss, and from then on is as Reno.
type connection struct {
	*network
	port                     uint16
	roundTrip, window        float64
	free, recovered          float64 // when its server can send again, and when a loss counts again
	segments, next, inFlight int
	received                 map[int]bool
	acknowledged             int
}

func (c *connection) fill() {
	for ; c.next < c.segments && float64(c.inFlight) < c.window; c.next++ {
		c.inFlight++
		c.send(c.next)
	}
}

func (c *connection) send(number int) {
	c.free = max(c.free, c.now) + 8*(segment+header)/serverRate
	c.schedule(c.free, func() { c.enqueue(number) })
}

func (c *connection) enqueue(number int) {
	if c.StrayBefore > 0 && c.rng.Float64() < c.StrayBefore {
		c.schedule(c.now+1.2*c.roundTrip, func() { c.resend(number) })
		return
	}
	f := frame{at: c.now, port: c.port, seq: number * segment, ack: 100, payload: segment}
	c.departures = slices.DeleteFunc(c.departures, func(at float64) bool { return at <= c.now })
	c.offered++
	head := slices.Max(append([]float64{c.now}, c.departures...))
	lacks := max(0, c.lacks-(head-c.lacksAt)*c.Rate/8) + segment + header
	departure := head + max(0, lacks-c.Burst)*8/c.Rate
	full := len(c.departures) >= c.Buffer && departure > c.now
	if full {
		c.drops++
	} else {
		c.lacks, c.lacksAt = min(lacks, c.Burst), departure
		c.departures = append(c.departures, departure)
	}
	if !c.Ahead {
		f.at = departure
	}
	if c.Ahead || !full {
		c.frames = append(c.frames, f)
	}
	if full || c.rng.Float64() < c.Stray {
		c.schedule(departure+1.2*c.roundTrip, func() { c.resend(number) })
		return
	}
	c.schedule(departure+c.roundTrip, func() { c.acknowledge(number) })
}

func (c *connection) resend(number int) {
	if c.now > c.recovered {
		c.window = max(2, 0.7*c.window)
		c.recovered = c.now + c.roundTrip
	}
	c.send(number)
}

func (c *connection) acknowledge(number int) {
	if c.received == nil {
		c.received = map[int]bool{}
	}
	for c.received[number] = true; c.received[c.acknowledged]; {
		c.acknowledged++
	}
	c.frames = append(c.frames, frame{at: c.now - 1e-4, port: c.port, fromClient: true, seq: 100, ack: c.acknowledged * segment})
	if c.inFlight--; c.recovered == 0 {
		c.window++
	} else {
		c.window += 1 / c.window
	}
	c.fill()
}

// frame counts its sequence numbers from the first byte of data.
type frame struct {
	at                float64
	port              uint16
	fromClient, syn   bool
	seq, ack, payload int
}

func encode(frames []frame) ([]byte, error) {
	slices.SortStableFunc(frames, func(a, b frame) int { return cmp.Compare(a.at, b.at) })
	var file bytes.Buffer
	w := pcapgo.NewWriterNanos(&file)
	err := w.WriteFileHeader(snapLength, layers.LinkTypeEthernet)
	for i, f := range frames {
		tcp := &layers.TCP{SrcPort: 443, DstPort: layers.TCPPort(f.port), Seq: uint32(1000 + f.seq), Ack: uint32(1000 + f.ack), SYN: f.syn, ACK: !f.syn || !f.fromClient, Window: 65535}
		ip := &layers.IPv4{Version: 4, TTL: 64, Id: uint16(i), Protocol: layers.IPProtocolTCP, SrcIP: net.IP{192, 0, 2, byte(1 + f.port%50)}, DstIP: net.IP{198, 51, 100, 1}}
		if f.syn {
			tcp.Seq--
			tcp.Options = []layers.TCPOption{{OptionType: layers.TCPOptionKindWindowScale, OptionData: []byte{7}}}
		}
		if f.fromClient {
			tcp.SrcPort, tcp.DstPort = tcp.DstPort, tcp.SrcPort
			ip.SrcIP, ip.DstIP = ip.DstIP, ip.SrcIP
		}
		ethernet := &layers.Ethernet{SrcMAC: make([]byte, 6), DstMAC: make([]byte, 6), EthernetType: layers.EthernetTypeIPv4}
		packet := gopacket.NewSerializeBuffer()
		err = cmp.Or(err, gopacket.SerializeLayers(packet, gopacket.SerializeOptions{FixLengths: true}, ethernet, ip, tcp, gopacket.Payload(make([]byte, f.payload))))
		kept := packet.Bytes()[:min(len(packet.Bytes()), snapLength)]
		err = cmp.Or(err, w.WritePacket(gopacket.CaptureInfo{Timestamp: time.Unix(1.7e9, int64(f.at*1e9)), CaptureLength: len(kept), Length: len(packet.Bytes())}, kept))
	}
	return file.Bytes(), err
}
