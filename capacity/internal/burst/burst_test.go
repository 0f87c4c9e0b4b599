package burst_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"github.com/burstfit/burstfit/capacity/internal/burst"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/testenv"
	"github.com/burstfit/burstfit/queue"
)

// clumped returns arrivals on a microsecond clock, with ties and gaps of all scales.
func clumped(seed uint64, n int) (times []int64, sizes []uint32) {
	r := rand.New(rand.NewPCG(seed, 1))
	var at int64
	for range n {
		times = append(times, at)
		sizes = append(sizes, uint32(64+r.IntN(1437)))
		at += 1000 * r.Int64N([]int64{3, 10, 30, 100, 3000}[r.IntN(5)])
	}
	return times, sizes
}

func traceOf(t *testing.T, times []int64, sizes []uint32) *ingest.Trace {
	t.Helper()
	trace, err := ingest.FromArrivals(times, sizes)
	if err != nil {
		t.Fatal(err)
	}
	return trace
}

func burstsOf(t *testing.T, trace *ingest.Trace, opts burst.Options) *burst.Bursts {
	t.Helper()
	b, err := burst.Find(t.Context(), trace, opts)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func bitsPerSecond(rate float64) []queue.Rate {
	return []queue.Rate{{Value: rate, Unit: queue.BitsPerSecond}}
}

func TestPeaksAgreeWithASearchOfEveryStart(t *testing.T) {
	times, sizes := clumped(1, 140_000) // three chunks
	before := []int64{0}
	for i, size := range sizes {
		before = append(before, before[i]+int64(size))
	}
	peaks := burstsOf(t, traceOf(t, times, sizes), burst.Options{}).Peaks
	if len(peaks) != 7 {
		t.Fatalf("%d peaks, want those from 10 µs to 10 s", len(peaks))
	}
	for _, p := range peaks {
		var most, at int64
		for i, start := range times {
			j, _ := slices.BinarySearch(times, start+int64(math.Round(p.Window*1e9)))
			if sum := before[j] - before[i]; sum > most {
				most, at = sum, start
			}
		}
		if got := math.Round(*p.BitRate * p.Window / 8); got != float64(most) || p.At != float64(at)/1e9 || !p.Time.IsZero() {
			t.Errorf("%g s: %g bytes at %g s (%v), want %d at %d ns", p.Window, got, p.At, p.Time, most, at)
		}
	}
}

func TestBucketsAgreeWithASearchOfEveryStretch(t *testing.T) {
	for seed := range uint64(5) {
		times, sizes := clumped(seed, 400)
		buckets := burstsOf(t, traceOf(t, times, sizes), burst.Options{}).Buckets
		if len(buckets) < 5 {
			t.Errorf("seed %d: only %d buckets", seed, len(buckets))
		}
		for _, b := range buckets {
			var most float64
			for i := range times {
				var sum float64
				for j := i; j < len(times); j++ {
					sum += float64(sizes[j])
					most = max(most, sum-*b.BitRate*float64(times[j]-times[i])/8e9)
				}
			}
			if float64(*b.Bytes) != math.Ceil(most) {
				t.Errorf("seed %d, %g bit/s: depth %d, want %g", seed, *b.BitRate, *b.Bytes, most)
			}
		}
	}
}

func replayedDrops(t *testing.T, trace *ingest.Trace, rate queue.Rate, buffer queue.Buffer) int64 {
	t.Helper()
	r, err := queue.Replay(t.Context(), trace, queue.Options{Rates: []queue.Rate{rate}, Buffers: []queue.Buffer{buffer}})
	if err != nil {
		t.Fatal(err)
	}
	return int64(math.Round(r.Points[0].Loss * float64(trace.Len())))
}

func TestEpisodesAndLosslessBuffersAgreeWithAReplay(t *testing.T) {
	times, sizes := clumped(2, 70_000)
	sized, bare := traceOf(t, times, sizes), traceOf(t, times, nil)
	bits, load, pps := bitsPerSecond(40e6)[0], queue.Loads(0.7)[0], queue.Rate{Value: 10_000, Unit: queue.PacketsPerSecond}
	for _, c := range []struct {
		trace  *ingest.Trace
		rate   queue.Rate
		buffer string
	}{
		{sized, bits, "16KiB"}, {sized, bits, "20"}, {sized, bits, "3ms"}, {sized, bits, "1000B"}, {sized, load, "20"}, {sized, load, "16KiB"},
		{sized, pps, "2ms"}, {bare, pps, "15"}, {bare, load, "5ms"},
	} {
		buffer, _ := queue.ParseBuffer(c.buffer)
		b := burstsOf(t, c.trace, burst.Options{Rates: []queue.Rate{c.rate}, Buffer: buffer, Top: 1 << 20})
		var listed, charted int64
		for _, e := range b.Episodes {
			listed += e.Dropped
		}
		for _, drops := range b.Link.Drops {
			charted += drops
		}
		if want := replayedDrops(t, c.trace, c.rate, buffer); want == 0 || b.Link.Dropped != want || listed != want || charted != want {
			t.Errorf("%s, %s: %d dropped, %d in episodes and %d over time; want %d", c.rate, buffer, b.Link.Dropped, listed, charted, want)
		}
		least := queue.Buffer{Value: float64(*b.LosslessPackets), Unit: b.Link.Unit}
		if least.Unit == queue.Bytes {
			least.Value = float64(*b.LosslessBytes)
		}
		less := queue.Buffer{Value: least.Value - 1, Unit: least.Unit}
		if replayedDrops(t, c.trace, c.rate, least) > 0 || replayedDrops(t, c.trace, c.rate, less) == 0 {
			t.Errorf("%s: %v is not the least buffer that loses nothing", c.rate, least)
		}
	}
}

func TestEveryKindOfLinkAgreesWithAReplay(t *testing.T) {
	trace, err := ingest.Read(t.Context(), []string{microbursts(t)}, ingest.Options{Headers: true})
	if err != nil {
		t.Fatal(err)
	}
	lost := func(o burst.Options) int64 {
		link := queue.Options{Rates: o.Rates, Queue: o.Queue, Burst: o.Burst}
		if o.Buffer.Value > 0 {
			link.Buffers = []queue.Buffer{o.Buffer}
		}
		r, err := queue.Replay(t.Context(), trace, link)
		if err != nil {
			t.Fatal(err)
		}
		return int64(math.Round(r.Points[0].Loss * float64(trace.Len())))
	}
	for _, o := range []burst.Options{
		{Queue: queue.Policer, Burst: 50e3},
		{Burst: 50e3, Buffer: queue.Buffer{Value: 20e3, Unit: queue.Bytes}},
		{Burst: 50e3, Buffer: queue.Buffer{Value: 20, Unit: queue.Packets}},
		{Queue: queue.FQCoDel},
		{Queue: queue.FQCoDel, Burst: 20e3, Buffer: queue.Buffer{Value: 100, Unit: queue.Packets}},
	} {
		o.Rates, o.Top = bitsPerSecond(14e6), 1000
		b := burstsOf(t, trace, o)
		var listed int64
		for _, e := range b.Episodes {
			listed += e.Dropped
		}
		if want := lost(o); want == 0 || b.Link.Dropped != want || listed != want {
			t.Errorf("%+v: %d dropped and %d in episodes; want %d", o, b.Link.Dropped, listed, want)
		}
		room := &o.Buffer.Value
		switch {
		case o.Queue == queue.FQCoDel:
			continue
		case o.Queue == queue.Policer:
			room, o.Burst = &o.Burst, float64(*b.LosslessBytes)
		case o.Buffer.Unit == queue.Bytes:
			*room = float64(*b.LosslessBytes)
		default:
			*room = float64(*b.LosslessPackets)
		}
		enough := lost(o) == 0
		if *room--; !enough || lost(o) == 0 {
			t.Errorf("%+v: one more is not the least that loses nothing", o)
		}
	}
}

func TestBillingSkipsTheBusiestTwentiethAndOutages(t *testing.T) {
	var text strings.Builder
	for i := range 44 {
		for k := range 300 {
			if at := 300*i + k; i < 10 || i > 12 { // the outage also touches interval 9
				text.WriteString(time.Unix(1_700_000_000+int64(at), 0).UTC().Format(time.RFC3339) + "," + strings.Repeat("1", 1+i/40+i/41+i/42) + "\n")
			}
		}
	}
	trace, err := ingest.Read(t.Context(), []string{"-"}, ingest.Options{Stdin: strings.NewReader("time,size\n" + text.String())})
	if err != nil {
		t.Fatal(err)
	}
	// Of 39 whole intervals, the busiest is set aside: that with 1,111 bytes a second.
	b := burstsOf(t, trace, burst.Options{})
	if r := b.Billing; r == nil || r.Intervals != 39 || *r.BitRate != 8*111 {
		t.Errorf("billed %+v, want 888 bit/s of 39 intervals", r)
	}
	if p := b.Peaks[0]; p.Window != 1 || p.Time.Unix() != 1_700_000_000+42*300 {
		t.Errorf("the first peak is %+v, want a second, with the outage in its clock time", p)
	}
}

func TestAShapedTraceSaysThatItsPeaksAreCapped(t *testing.T) {
	times, sizes := clumped(3, 20_000)
	isShaped := func() bool {
		warnings := burstsOf(t, traceOf(t, times, sizes), burst.Options{}).Warnings
		return slices.ContainsFunc(warnings, func(w ingest.Warning) bool { return w.Code == "shaped-trace" })
	}
	if isShaped() {
		t.Error("the offered traffic is called shaped")
	}
	for i := 1; i < len(times); i++ {
		times[i] = times[i-1] + 800*int64(sizes[i]) // 10 Mbit/s
		if i%1000 == 0 {
			times[i] += 1e9
		}
	}
	if !isShaped() {
		t.Error("what a full link sent is not called shaped")
	}
}

var captureStart = time.Date(2024, 3, 1, 2, 0, 0, 0, time.UTC)

// microbursts writes a second of TCP at 8 Mbit/s. At 0.2 s, 200 packets of UDP over IPv4
// come at 10 Gbit/s, and at 0.6 s 300 over IPv6, from many ports, tagged and marked.
func microbursts(t *testing.T) string {
	t.Helper()
	var file bytes.Buffer
	w := pcapgo.NewWriterNanos(&file)
	err := w.WriteFileHeader(96, layers.LinkTypeEthernet)
	write := func(at time.Duration, next layers.EthernetType, stack ...gopacket.SerializableLayer) {
		mac := net.HardwareAddr{2, 0, 0, 0, 0, 1}
		stack = slices.Insert(stack, 0, gopacket.SerializableLayer(&layers.Ethernet{SrcMAC: mac, DstMAC: mac, EthernetType: next}))
		frame := gopacket.NewSerializeBuffer()
		if err == nil {
			err = gopacket.SerializeLayers(frame, gopacket.SerializeOptions{FixLengths: true}, append(stack, make(gopacket.Payload, 1000))...)
		}
		if err == nil {
			err = w.WritePacket(gopacket.CaptureInfo{Timestamp: captureStart.Add(at), CaptureLength: 96, Length: len(frame.Bytes())}, frame.Bytes()[:96])
		}
	}
	v4 := func(protocol layers.IPProtocol) *layers.IPv4 {
		return &layers.IPv4{Version: 4, Protocol: protocol, SrcIP: net.IP{192, 0, 2, 1}, DstIP: net.IP{192, 0, 2, 2}}
	}
	v6 := &layers.IPv6{Version: 6, TrafficClass: 46 << 2, NextHeader: layers.IPProtocolUDP, SrcIP: net.ParseIP("2001:db8::1"), DstIP: net.ParseIP("2001:db8::2")}
	for i := range time.Duration(1000) {
		write(i*time.Millisecond+50*time.Microsecond, layers.EthernetTypeIPv4, v4(layers.IPProtocolTCP), &layers.TCP{SrcPort: 443, DstPort: 40000})
	}
	for i := range 300 {
		gap := time.Duration(i) * 800
		if i < 200 {
			write(200*time.Millisecond+gap, layers.EthernetTypeIPv4, v4(layers.IPProtocolUDP), &layers.UDP{SrcPort: 4000, DstPort: 5004})
		}
		write(600*time.Millisecond+gap, layers.EthernetTypeDot1Q, &layers.Dot1Q{VLANIdentifier: 20, Type: layers.EthernetTypeIPv6}, v6,
			&layers.UDP{SrcPort: 50051, DstPort: layers.UDPPort(40000 + i)})
	}
	path := filepath.Join(t.TempDir(), "microbursts.pcap")
	if err != nil || os.WriteFile(path, file.Bytes(), 0o600) != nil {
		t.Fatal("the capture was not written: ", err)
	}
	return path
}

func episodesOf(t *testing.T, path string, addresses bool) []burst.Episode {
	t.Helper()
	trace, err := ingest.Read(t.Context(), []string{path}, ingest.Options{Headers: true, Addresses: addresses})
	if err != nil {
		t.Fatal(err)
	}
	episodes := burstsOf(t, trace, burst.Options{Rates: bitsPerSecond(100e6), Buffer: queue.Buffer{Value: 65536, Unit: queue.Bytes}}).Episodes
	if len(episodes) != 2 {
		t.Fatalf("the episodes are %+v, want two", episodes)
	}
	return episodes
}

func TestEpisodesNameTheirSenders(t *testing.T) {
	path := microbursts(t)
	plain, addressed := episodesOf(t, path, false), episodesOf(t, path, true)
	for i, want := range []struct {
		at           time.Duration
		packets      int64
		name, source string
	}{
		{600 * time.Millisecond, 301, "UDP port 50051, IPv6, DSCP 46 (EF), VLAN 20", "2001:db8::1"},
		{200 * time.Millisecond, 201, "UDP port 5004", "192.0.2.1"},
	} {
		e := plain[i]
		if s := e.Senders[0]; !e.Time.Equal(captureStart.Add(want.at)) || e.Packets != want.packets || s.Name != want.name || s.Share < 0.99 || s.Share == 1 || s.Hosts != nil {
			t.Errorf("episode %d is %+v, want %+v", i+1, e, want)
		}
		if s := addressed[i].Senders[0]; len(s.Hosts) != 1 || s.Hosts[0].Source.String() != want.source || s.Hosts[0].Share != s.Share {
			t.Errorf("episode %d has the hosts %+v, want all from %s", i+1, s.Hosts, want.source)
		}
	}
}

func TestWiresharkFindsAnEpisodeByItsFilter(t *testing.T) {
	tshark, path := testenv.Program(t, "tshark"), microbursts(t)
	for _, e := range episodesOf(t, path, false) {
		out, err := exec.CommandContext(t.Context(), tshark, "-n", "-r", path, "-Y", e.Filter, "-T", "fields", "-e", "frame.number").Output()
		if found := int64(bytes.Count(out, []byte("\n"))); err != nil || found != e.Packets-1 { // one is of the TCP
			t.Errorf("%s finds %d packets, want %d: %v", e.Filter, found, e.Packets-1, err)
		}
	}
}
