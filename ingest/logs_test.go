package ingest_test

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/testenv"
)

const (
	tcpdumpText = `tcpdump: listening on eth0, link-type EN10MB (Ethernet), snapshot length 262144 bytes
23:59:59.500000 IP 192.0.2.1.50000 > 192.0.2.2.80: Flags [P.], seq 1:11, ack 1, win 502, options [nop,nop,TS val 1 ecr 2,nop,nop,sack 1 {5:9}], length 10: HTTP
	0x0000:  4500 004a 0000 4000 4006 0000 c000 0201  E..J..@.@.......
Date: 12:00:00 "GMT
23:59:59.750000 IP6 2001:db8::1 > 2001:db8::2: ICMP6, echo request, id 1, seq 1, length 64
00:00:00.250000 ARP, Request who-has 192.0.2.2 tell 192.0.2.1, length 46
00:00:01.000000 IP 192.0.2.1.50001 > 192.0.2.2.53: 7+ A? example.org. (29)

4 packets captured
3 packets dropped by kernel
`
	ns2Text = `+ 1 0 2 cbr 210 ------- 0 0.0 3.1 0 0
- 1 0 2 cbr 210 ------- 0 0.0 3.1 0 0
+ 1.5 0 2 tcp 1040 ------- 1 0.1 3.0 0 1
d 1.5 0 2 tcp 1040 ------- 1 0.1 3.0 0 1
r 1.75 0 2 cbr 210 ------- 0 0.0 3.1 0 0
`
	ns3Queue = " /NodeList/0/DeviceList/1/$ns3::PointToPointNetDevice/TxQueue/"
	ns3Text  = "+ 1" + ns3Queue + "Enqueue ns3::PppHeader (Point-to-Point Protocol: IP (0x0021)) ns3::Ipv4Header (tos 0x0 ttl 64 id 0 protocol 17 offset (bytes) 0 flags [none] length: 208 10.1.1.1 > 10.1.1.2) ns3::UdpHeader (length: 188 49153 > 9) Payload (size=180)\n" +
		"- 1" + ns3Queue + "Dequeue ns3::PppHeader (Point-to-Point Protocol: IP (0x0021))\n" +
		"d 1.5" + ns3Queue + "Drop ns3::PppHeader (Point-to-Point Protocol: IPv6 (0x0057)) ns3::Ipv6Header ((Version 6 Traffic class 0x0 Payload Length 998 Next Header 17)\n" +
		"r 1.75 /NodeList/1/DeviceList/0/$ns3::PointToPointNetDevice/MacRx ns3::PppHeader (Point-to-Point Protocol: IP (0x0021))\n"
	zeekText = "#separator \\x09\n#unset_field\t-\n#path\tconn\n#fields\tts\tuid\tnote\torig_bytes\torig_pkts\tresp_bytes\n#types\ttime\tstring\tstring\tcount\tcount\tcount\n" +
		"1700000000.500000\tC1\t\"open\t-\t1\t-\n1700000000.000000\tC2\t(empty)\t70\t2\t9\n1700000002.000000\tC3\ta b\"\t90\t2\t9\n#close\t2023-11-14-23-00-00\n"
)

func TestTcpdumpText(t *testing.T) {
	trace := read(t, []byte(tcpdumpText), ingest.Options{})
	wantArrivals(t, trace, []int64{86399500 * ms, 86399750 * ms, 86400250 * ms, 86401 * sec}, []uint32{88, 118, 60, 71})
	if wantFinding(t, trace, "capture-drops", 3, "line 10"); !warns(trace, "sizes-rebuilt") {
		t.Errorf("warnings %v", trace.Warnings())
	}
	_, err := tryRead(t, []byte("IP 192.0.2.1.1 > 192.0.2.2.2: UDP, length 22\n"), ingest.Options{})
	wantError(t, err, "tcpdump -t,")
	for _, line := range []string{"1700000000.000000 IP 192.0.2.1.1 > 192.0.2.2.2: UDP, length 22", "> 00:00:02.000000 IP 192.0.2.1.1 > 192.0.2.2.2: UDP, length 22"} {
		wantError(t, second(tryRead(t, []byte(tcpdumpText+line+"\n"), ingest.Options{})), "line 11: the packet's time")
	}
	pasted := strings.NewReplacer("23:59:59.750000 ", "\x1b[32m23:59:59.750000\x1b[0m\u00a0", "00:00:00.25", "  00:00:00.25").Replace(tcpdumpText)
	if n := read(t, []byte(pasted), ingest.Options{}).Len(); n != 4 {
		t.Errorf("a pasted text has %d packets", n)
	}
}

// TestTextOfTcpdumpItself compares what tcpdump prints of a capture with that capture.
func TestTextOfTcpdumpItself(t *testing.T) {
	tcpdump := testenv.Program(t, "tcpdump")
	file := linkHeader(1)
	for i := range 24 {
		packet := udpPacket(t, i%4 == 0, 5000, make([]byte, 30+7*i))
		if i%2 == 1 {
			packet = segment{v6: i%4 == 1, flags: ingest.SYN, options: synOptions}.bytes(t)
		}
		frame := testLinks[0].frame(packet)
		file = append(file, pcapRecord(epoch+int64(10*i+i%3*3)*ms, len(frame), frame)...)
	}
	times, sizes := columns(read(t, file, ingest.Options{}))
	path := save(t, t.TempDir(), "a.pcap", file)
	for flags := range strings.SplitSeq("-n,-tt,-ttt,-tttt,-ttttt,-tt -v,-ttt -vvv -X,-e,-tt -e -v -xx,-# -A,-q -e", ",") {
		text, err := exec.CommandContext(t.Context(), tcpdump, slices.Concat([]string{"-n", "-r", path}, strings.Fields(flags))...).Output()
		check(t, err)
		t.Run(flags, func(t *testing.T) {
			trace := read(t, text, ingest.Options{})
			wantArrivals(t, trace, fill(len(times), func(i int) int64 { return times[i] - epoch + trace.Start() }), sizes)
		})
	}
}

func TestSimulatorsCountEachPacketOnce(t *testing.T) {
	for _, text := range []string{ns2Text, ns3Text, strings.NewReplacer(ns3Queue+"Enqueue", "", ns3Queue+"Drop", "").Replace(ns3Text)} {
		wantArrivals(t, read(t, []byte(text), ingest.Options{}), []int64{sec, 1500 * ms}, []uint32{210, 1040})
	}
	const nextHop = "+ 1.75 2 3 cbr 210 ------- 0 0.0 3.1 0 0\n"
	wantArrivals(t, read(t, []byte(ns2Text+nextHop), ingest.Options{Interface: "2-3", Column: "2", SizeColumn: "6"}), []int64{1750 * ms}, []uint32{210})
	for text, want := range map[string]string{
		ns2Text + nextHop:                       "several links (0-2, 2-3)",
		strings.Repeat(ns2Text, 5000) + nextHop: "line 25,001: the packet is on link 2-3",
		"s 1.0 _0_ AGT  --- 0 cbr 512 [0 0 0 0]\nr 1.1 _1_ AGT  --- 0 cbr 532 [0 0 0 0]\n": "simulator's events",
		"+ 1.0 64\n- 1.1 64\nr 1.2 64\n": "simulator's events",
	} {
		wantError(t, second(tryRead(t, []byte(text), ingest.Options{})), want)
	}
	wantError(t, second(tryRead(t, []byte(ns2Text), ingest.Options{Interface: "2-0"})), "none of its links (0-2)")
	wantError(t, second(tryRead(t, []byte("0.5\n0.7\n"), ingest.Options{Interface: "0"})), "not a capture")
}

func TestZeekLogs(t *testing.T) {
	times := []int64{epoch, epoch + 500*ms, epoch + 2*sec}
	wantArrivals(t, read(t, []byte(zeekText), ingest.Options{}), times, nil)
	wantError(t, second(tryRead(t, []byte(zeekText+strings.Replace(zeekText, "uid", "id", 1)), ingest.Options{})), "other fields")
	for _, separator := range []byte{'\t', '|'} {
		text := strings.NewReplacer("\t", string(separator), `\x09`, fmt.Sprintf(`\x%02x`, separator)).Replace(zeekText)
		trace := read(t, []byte(text), ingest.Options{SizeColumn: "orig_bytes"})
		wantArrivals(t, trace, times, []uint32{70, 0, 90})
		if wantFinding(t, trace, "missing-sizes", 1, "line 6"); !warns(trace, "not-packets") {
			t.Errorf("warnings %v", trace.Warnings())
		}
	}
}

func FuzzLogs(f *testing.F) {
	fuzzRead(f, []ingest.Options{{}, {Interface: "0-2"}, {Kind: ingest.Gaps}}, []byte(tcpdumpText), []byte(ns2Text), []byte(ns3Text), []byte(zeekText),
		[]byte("24:59:60.999999"+udpLine))
}
