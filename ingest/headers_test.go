package ingest_test

import (
	"bytes"
	"cmp"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"

	"github.com/burstfit/burstfit/ingest"
)

var withHeaders = ingest.Options{Headers: true}

// unhashed leaves the fields that a test can foretell.
func unhashed(h ingest.Header) ingest.Header {
	h.Time, h.Flow, h.Host, h.Side, h.Size = 0, 0, 0, 0, 0
	return unnamed(h)
}

// unnamed leaves out the fields that name the traffic, which have their own test.
func unnamed(h ingest.Header) ingest.Header {
	h.SourcePort, h.DestinationPort, h.VLAN = 0, 0, 0
	h.IPVersion, h.Protocol, h.DSCP = 0, 0, 0
	return h
}

// byGopacket decodes a whole TCP packet.
func byGopacket(ip []byte) ingest.Header {
	h := ingest.Header{Transport: ingest.TCP, Selected: true}
	first := map[byte]gopacket.LayerType{4: layers.LayerTypeIPv4, 6: layers.LayerTypeIPv6}[ip[0]>>4]
	p := gopacket.NewPacket(ip, first, gopacket.Default)
	if v4, ok := p.NetworkLayer().(*layers.IPv4); ok {
		h.ID = v4.Id
	}
	tcp := p.TransportLayer().(*layers.TCP)
	h.Seq, h.Ack, h.Window, h.Payload = tcp.Seq, tcp.Ack, tcp.Window, uint32(len(tcp.Payload))
	for flag, set := range map[ingest.TCPFlags]bool{ingest.FIN: tcp.FIN, ingest.SYN: tcp.SYN, ingest.RST: tcp.RST, ingest.PSH: tcp.PSH, ingest.ACK: tcp.ACK} {
		if set {
			h.Flags |= flag
		}
	}
	if tcp.SYN {
		h.WindowScale = ingest.NoWindowScale
	}
	for _, o := range tcp.Options {
		switch {
		case o.OptionType == layers.TCPOptionKindTimestamps:
			h.Timestamp = be.Uint32(o.OptionData)
		case o.OptionType == layers.TCPOptionKindMSS && tcp.SYN:
			h.MSS = be.Uint16(o.OptionData)
		case o.OptionType == layers.TCPOptionKindWindowScale && tcp.SYN:
			h.WindowScale = int8(o.OptionData[0])
		}
	}
	return h
}

func TestHeadersAgreeWithGopacketOnEveryLink(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	segments := fill(60, func(int) segment {
		return segment{
			v6: r.IntN(2) == 0, out: r.IntN(2) == 0, port: layers.TCPPort(50000 + r.IntN(2)), seq: r.Uint32(), ack: r.Uint32(), payload: r.IntN(1400),
			flags: ingest.TCPFlags(r.IntN(32)), options: [][]layers.TCPOption{nil, synOptions, dataOptions}[r.IntN(3)],
		}
	})
	packets := fill(len(segments), func(i int) []byte { return segments[i].bytes(t) })
	plain := headersOf(read(t, captureOf(ethernet, 0, packets...), withHeaders))
	for i, a := range segments {
		for j, b := range segments {
			sameFlow, sameHost := a.v6 == b.v6 && a.port == b.port, a.v6 == b.v6 && a.out == b.out
			if g, h := plain[i], plain[j]; g.Flow == h.Flow != sameFlow || g.Host == h.Host != sameHost || sameFlow && g.Side == h.Side != sameHost {
				t.Fatalf("%+v and %+v have the headers %+v and %+v", a, b, g, h)
			}
		}
	}
	added := map[int]int{113: 2, 276: 6, 204: 1, 205: 1} // by the capture
	for _, link := range testLinks {
		trace := read(t, captureOf(link, 128, packets...), withHeaders)
		headers := headersOf(trace)
		if share := trace.Summary().ElasticShare; share == nil || *share != 1 || len(headers) != len(packets) {
			t.Fatalf("%s: %d headers, elastic share %v", link.name, len(headers), share)
		}
		for i, h := range headers {
			if want := byGopacket(packets[i]); unhashed(h) != want || h.Flow != plain[i].Flow || int(h.Size) != len(link.frame(packets[i]))-added[link.number] {
				t.Fatalf("%s, packet %d: %+v, want %+v", link.name, i+1, h, want)
			}
		}
	}
}

func TestHeadersOfERF(t *testing.T) {
	ip := segment{seq: 5, flags: ingest.ACK, payload: 10}.bytes(t)
	for kind, prefix := range map[byte]string{1: "\xff\x03\x00\x21", 10: "\x0f\x00" + type4, 2: "\x00\x00" + macs + type4, 22: ""} {
		file := erfRecord(uint64(epoch/sec)<<32, kind, 0, 0, 100, append([]byte(prefix), ip...))
		if h := headersOf(read(t, file, withHeaders))[0]; unhashed(h) != byGopacket(ip) {
			t.Errorf("type %d: %+v", kind, h)
		}
	}
}

// extended puts extension headers before the TCP of an IPv6 packet.
func extended(ip []byte, first byte, extensions string) []byte {
	ip = slices.Concat(ip[:40], []byte(extensions), ip[40:])
	ip[6] = first
	be.PutUint16(ip[4:], uint16(len(ip)-40))
	return ip
}

func patched(ip []byte, at int, with ...byte) []byte {
	ip = slices.Clone(ip)
	copy(ip[at:], with)
	return ip
}

func TestHeadersOfCutAndUnusualPackets(t *testing.T) {
	const ack, syn, tcp = ingest.ACK, ingest.SYN, ingest.TCP
	data4 := segment{seq: 7, flags: ack, options: dataOptions, payload: 1000}.bytes(t)
	data6 := segment{v6: true, seq: 7, flags: ack, options: dataOptions, payload: 1000}.bytes(t)
	whole4 := ingest.Header{Transport: tcp, ID: 7, Seq: 7, Flags: ack, Window: 502, Payload: 1000, Timestamp: 77777}
	whole6 := whole4
	whole6.ID = 0
	sack := func(edges ...any) []byte {
		return segment{v6: true, ack: 1000, flags: ack, options: []layers.TCPOption{nop, nop, tcpOption(layers.TCPOptionKindSACK, edges...)}}.bytes(t)
	}
	acked := ingest.Header{Transport: tcp, Ack: 1000, Flags: ack, Window: 502}
	duplicate := acked
	duplicate.DSACK = true
	const zeros = "\x00\x00\x00\x00\x00\x00"
	for name, c := range map[string]struct {
		ip   []byte
		snap int
		want ingest.Header
	}{
		"timestamp cut after its value": {data4, 64, whole4},
		"IPv6 cut after Seq":            {data6, 64, ingest.Header{Transport: tcp, Seq: 7, Payload: 1012, Partial: true}},
		"IPv6 cut before Seq":           {data6, 60, ingest.Header{}},
		"SYN cut before its scale": {
			segment{flags: syn, options: synOptions}.bytes(t), 64,
			ingest.Header{Transport: tcp, Flags: syn, Window: 502, MSS: 1460, WindowScale: ingest.UnknownWindowScale},
		},
		"offload left IPv4 no length": {patched(data4, 2, 0, 0), 96, whole4},
		"offload left IPv6 no length": {patched(data6, 4, 0, 0), 96, whole6},
		"padding":                     {append(slices.Clone(data4), 0, 0, 0, 0), 0, whole4},
		"IPv4 options":                {patched(slices.Concat(data4[:20], []byte{1, 1, 1, 1}, data4[20:]), 0, 0x46, 0, 1056>>8, 1056&255), 96, whole4},
		"extensions":                  {extended(data6, 0, "\x3c\x00"+zeros+"\x2c\x01"+zeros+"\x00\x00"+zeros+"\x06\x00"+zeros), 0, whole6},
		"later IPv6 fragment":         {extended(data6, 44, "\x06\x00\x05\x00\x00\x00\x00\x01"), 0, ingest.Header{}},
		"later IPv4 fragment":         {patched(data4, 6, 0, 185), 0, ingest.Header{ID: 7}},
		"TCP header too short":        {patched(data4, 32, 0x40), 0, ingest.Header{ID: 7}},
		"SACK":                        {sack(2000, 3000, 4000, 5000), 0, acked},
		"D-SACK below the ACK":        {sack(500, 1000), 0, duplicate},
		"D-SACK across the wrap":      {sack(uint32(1<<32-100), 400), 0, duplicate},
		"D-SACK within a block":       {sack(2000, 2500, 2000, 4000), 0, duplicate},
	} {
		c.want.Selected = true
		if h := unhashed(headersOf(read(t, captureOf(ethernet, c.snap, c.ip), withHeaders))[0]); h != c.want {
			t.Errorf("%s: %+v, want %+v", name, h, c.want)
		}
	}
}

func TestQUICAndTheElasticShare(t *testing.T) {
	short, initial := bytes.Repeat([]byte{0x41}, 100), append([]byte{0xc3, 0, 0, 0, 1}, make([]byte, 1195)...)
	for _, v6 := range []bool{false, true} {
		packets := [][]byte{
			udpPacket(t, v6, 443, short), udpPacket(t, v6, 443, make([]byte, 50)), udpPacket(t, v6, 8853, short), udpPacket(t, v6, 53, initial[:40]),
			udpPacket(t, v6, 8853, initial), udpPacket(t, v6, 8853, short), udpPacket(t, v6, 53, short), segment{v6: v6}.bytes(t),
		}
		want := []ingest.Transport{ingest.QUIC, 0, 0, 0, ingest.QUIC, ingest.QUIC, 0, ingest.TCP}
		for _, link := range testLinks {
			var all, elastic float64
			for i, h := range headersOf(read(t, captureOf(link, 96, packets...), withHeaders)) {
				if all += float64(h.Size); want[i] != ingest.OtherTransport {
					elastic += float64(h.Size)
				}
				if h.Transport != want[i] {
					t.Errorf("%s, packet %d: transport %d, want %d", link.name, i+1, h.Transport, want[i])
				}
			}
			if share := *read(t, captureOf(link, 96, packets...), ingest.Options{}).Summary().ElasticShare; share != elastic/all {
				t.Errorf("%s: elastic share %g, want %g", link.name, share, elastic/all)
			}
		}
	}
	packets := download(t, false, 4)
	for name, file := range map[string][]byte{
		"text": []byte("time,size\n0.5,64\n1.5,64\n"), "802.11": captureOf(testLink{number: 105}, 0, packets...), "no IP header": captureOf(ethernet, 20, packets...),
	} {
		if trace := read(t, file, withHeaders); trace.Summary().ElasticShare != nil || trace.HasHeaders() == (name == "text") {
			t.Errorf("%s: elastic share %v, headers %t", name, trace.Summary().ElasticShare, trace.HasHeaders())
		}
	}
}

func TestEachSegmentOfAnOffloadPacketHasAHeader(t *testing.T) {
	file := captureOf(ethernet, 96, segment{seq: 1<<32 - 1000, flags: ingest.ACK | ingest.FIN, options: dataOptions, payload: 3000}.bytes(t))
	trace := read(t, file, ingest.Options{Headers: true, MTU: 1500, Overhead: 24})
	_, sizes := columns(trace)
	type part struct {
		seq, payload, size uint32
		flags              ingest.TCPFlags
	}
	var got []part
	for _, h := range headersOf(trace) {
		got = append(got, part{h.Seq, h.Payload, h.Size, h.Flags})
	}
	if want := []part{{1<<32 - 1000, 1448, 1538, ingest.ACK}, {448, 1448, 1538, ingest.ACK}, {1896, 104, sizes[2], ingest.ACK | ingest.FIN}}; !slices.Equal(got, want) {
		t.Errorf("segments %v, want %v", got, want)
	}
	cells := read(t, file, ingest.Options{Headers: true, CellSize: 48, Overhead: 5})
	if h := headersOf(cells); len(h) != 1 || int64(h[0].Size) != *cells.Summary().Bytes {
		t.Errorf("headers %+v for cells of %d bytes", h, *cells.Summary().Bytes)
	}
}

func TestPacketsThatAreLeftOutServeAsEvidence(t *testing.T) {
	packets := slices.Concat(download(t, false, 10), [][]byte{udpPacket(t, false, 53, nil), udpPacket(t, false, 443, []byte{0x40})})
	file := slices.Concat(sectionBlock(le, 1), interfaceBlock(le, 1), interfaceBlock(le, 1))
	for i, ip := range packets {
		record := packetBlock(le, map[bool]int{false: 1}[len(ip) == 140], uint64(2000*i), 14+len(ip), ethernet.frame(ip))
		file = slices.Concat(file, record, record) // as from a mirror port
	}
	for name, opts := range map[string]ingest.Options{
		"filter": {Filter: "greater 100"}, "interface": {Interface: "0"}, "direction": {Direction: ingest.In, Local: localNetworks, Filter: "tcp"},
	} {
		opts.Headers, opts.Dedup = true, true
		trace := read(t, file, opts)
		if headers := headersOf(trace); trace.Len() != 10 || len(selected(headers)) != 10 || len(headers) != 16 {
			t.Errorf("%s: %d arrivals, %d of %d headers selected; want 10, 10 of 16", name, trace.Len(), len(selected(headers)), len(headers))
		}
	}
}

func TestHeadersFollowTheArrivalsOfAnyView(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	dir, frame := t.TempDir(), ethernet.frame(segment{}.bytes(t))
	var all []ingest.Header
	for _, name := range []string{"a", "b"} {
		file := linkHeader(1)
		for i := range 40_000 {
			h := ingest.Header{Time: epoch + (int64(i)+r.Int64N(50))*ms + int64(i/30_000)*3600*sec, Seq: uint32(len(all))}
			be.PutUint32(frame[38:], h.Seq)
			file = append(file, pcapRecord(h.Time, 60+int(h.Seq%1000), frame)...)
			all = append(all, h)
		}
		save(t, dir, name, file)
	}
	slices.SortStableFunc(all, func(a, b ingest.Header) int { return cmp.Compare(a.Time, b.Time) })
	for _, memory := range []int64{0, 1} {
		opts := ingest.Options{Headers: true, Storage: ingest.Storage{Memory: memory, TempDir: t.TempDir()}}
		trace := readFiles(t, opts, dir)
		if !slices.EqualFunc(headersOf(trace), all, func(a, b ingest.Header) bool { return a.Time == b.Time && a.Seq == b.Seq }) {
			t.Errorf("memory %d: the headers are not in stable order", memory)
		}
		if len(trace.Summary().Outages) != 1 {
			t.Fatalf("outages %v, want one", trace.Summary().Outages)
		}
		opts.From, opts.To = "0.5s", "20s"
		for _, view := range []*ingest.Trace{
			trace.Between(epoch+5*sec, epoch+3631*sec), trace.WithoutOutages(), trace.WithoutOutages().Between(epoch+29*sec, epoch+32*sec), readFiles(t, opts, dir),
		} {
			headers := headersOf(view)
			wantArrivals(t, view, fill(len(headers), func(i int) int64 { return headers[i].Time }), fill(len(headers), func(i int) uint32 { return headers[i].Size }))
		}
	}
}

func TestHeadersNameTheTrafficAsGopacketDoes(t *testing.T) {
	v4 := patched(segment{port: 50000, out: true}.bytes(t), 1, 46<<2|1)
	v6 := patched(segment{port: 50001, v6: true}.bytes(t), 0, 0x68, 0xb0)
	const tags = macs + "\x88\xa8\xe1\x2c" + vlanTag
	tagged := testLink{number: 1, v4: tags + type4, v6: tags + type6}
	for _, ip := range [][]byte{v4, v6} {
		p := gopacket.NewPacket(tagged.frame(ip), layers.LayerTypeEthernet, gopacket.Default)
		tcp := p.TransportLayer().(*layers.TCP)
		want := ingest.Header{
			SourcePort: uint16(tcp.SrcPort), DestinationPort: uint16(tcp.DstPort), Protocol: 6,
			VLAN: p.Layer(layers.LayerTypeDot1Q).(*layers.Dot1Q).VLANIdentifier,
		}
		switch network := p.NetworkLayer().(type) {
		case *layers.IPv4:
			want.IPVersion, want.DSCP = 4, network.TOS>>2
		case *layers.IPv6:
			want.IPVersion, want.DSCP = 6, network.TrafficClass>>2
		}
		h := headersOf(read(t, captureOf(tagged, 0, ip), withHeaders))[0]
		got := ingest.Header{SourcePort: h.SourcePort, DestinationPort: h.DestinationPort, Protocol: h.Protocol, VLAN: h.VLAN, IPVersion: h.IPVersion, DSCP: h.DSCP}
		if got != want || want.DSCP == 0 || want.VLAN != 300 {
			t.Errorf("%+v, want %+v", got, want)
		}
	}
}

func TestAddressesAreKeptOnlyOnRequest(t *testing.T) {
	ip := segment{}.bytes(t)
	packets := fill(40_000, func(i int) []byte { return patched(ip, 12, 10, 0, byte(i>>8), byte(i)) })
	file := captureOf(ethernet, 0, packets...)
	if kept := maps.Collect(read(t, file, withHeaders).Addresses()); len(kept) > 0 {
		t.Errorf("the addresses of %d flows were kept", len(kept))
	}
	trace := read(t, file, ingest.Options{Headers: true, Addresses: true, Storage: ingest.Storage{Memory: 1}})
	ends := maps.Collect(trace.Addresses())
	for i, h := range headersOf(trace) {
		source, destination := netip.AddrFrom4([4]byte(packets[i][12:])), netip.AddrFrom4([4]byte(packets[i][16:]))
		if e := ends[h.Flow]; e[h.Side] != source || e[1-h.Side] != destination {
			t.Fatalf("packet %d from %s to %s has the ends %v, and side %d", i+1, source, destination, e, h.Side)
		}
	}
}

func TestHeadersAreGivenUpPastTheirLimit(t *testing.T) {
	ip := segment{}.bytes(t)
	file := captureOf(ethernet, 0, fill(40_000, func(int) []byte { return ip })...)
	for limit, want := range map[int]int{40_000: 40_000, 39_999: 0, 20_000: 0} {
		trace := read(t, file, ingest.Options{HeadersUpTo: limit})
		if n := len(headersOf(trace)); n != want || trace.HasHeaders() != (want > 0) || trace.Len() != 40_000 {
			t.Errorf("up to %d: %d headers for %d arrivals, want %d", limit, n, trace.Len(), want)
		}
	}
}
