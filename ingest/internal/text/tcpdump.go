package text

import (
	"bytes"
	"errors"

	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/lazy"
)

var (
	// stamp matches the start of a packet's first line, with the number of -#.
	stamp = lazy.Regexp(`^(?:\d+ +)?(-?)((?:\d{4}-\d\d-\d\d )?\d\d:\d\d:\d\d\.\d{6,9}|\d+\.\d{6,9}) `)
	// packetText matches what tcpdump prints of a packet, and tshark does not.
	packetText = lazy.Regexp(`^[^\t]{0,80}?(\S > \S+[:,]( |$)|\bIP6? \(|\bARP, |ethertype |\bSTP 802|us tsft |MPLS \(label)`)
	untimed    = lazy.Regexp(`^(IP6? (\(|\S+ > \S+:)|ARP, |\S+ > \S+, ethertype )`)
	// misplacedStamp matches a packet's first line with something before its time.
	misplacedStamp = lazy.Regexp(`^.{0,40}\d\.\d{6,9}\s+(IP6? |ARP, |\S+ > \S+, )`)
	dropped        = lazy.Regexp(`^\d+ packets? dropped by (kernel|interface)`)
)

const reprint = "read the capture itself, or print it with tcpdump -tt -e"

var errBadStamp = errors.New("the packet's time is impossible, or not written like those above it; " + mendLine)

// tcpdump reads what tcpdump prints. A packet's first line starts with its time;
// the further lines of -v, -x and -A are passed over.
type tcpdump struct {
	stampLen int // of a time with a clock, and 0 for seconds since 1970
	// framed is set under -e, which prints the length of each frame.
	framed bool
}

func (t *Table) detectTcpdump(head []byte) error {
	var stamped, packets, bare, framed int
	d := &tcpdump{}
	for _, line := range firstLines(head, trialRows) {
		match := stamp().FindSubmatch(line)
		if untimed().Match(line) {
			bare++
		}
		if match == nil {
			continue
		}
		body := line[len(match[0]):]
		if stamped++; !packetText().Match(body) {
			continue
		}
		if packets++; packets == 1 && bytes.Contains(match[2], []byte(":")) {
			d.stampLen = bytes.IndexByte(match[2], '.')
		}
		if _, found := frameLength(body); found {
			framed++
		}
	}
	if bare > 0 && stamped == 0 {
		return errors.New("it is the text of tcpdump -t, which has no times; " + reprint)
	}
	if sparsestLog*packets <= stamped {
		return nil
	}
	d.framed = 2*framed > packets
	t.describeTcpdump(d, sampleOf(d, firstLines(head, sampleLines)))
	return nil
}

func (t *Table) describeTcpdump(d *tcpdump, sample []entry) {
	unsized := 0
	for _, e := range sample {
		if e.size.Form == table.Missing {
			unsized++
		}
	}
	ofDay, name := d.stampLen == len("00:00:00"), "time"
	if ofDay && areDeltas(sample) {
		ofDay, name = false, "delta"
	}
	t.useLog(d, "tcpdump text", sample, 0, name, "size")
	switch times := &t.header.Columns[0]; {
	case ofDay:
		times.OfDay, times.Assumed = true, table.AssumesNearestDay
	case d.stampLen > len("00:00:00"):
		times.Assumed = table.AssumesUTC
	}
	switch {
	case 50*unsized > len(sample): // fragments show no length and are large, so even 2% would matter
		t.header.Columns[1] = table.Column{Name: "packet"}
		t.header.Assume("too few lines show a length to give sizes; " + reprint)
	case !d.framed:
		t.header.Warnf(diag.SizesRebuilt, "shows the lengths of payloads or IP packets and not of frames, "+
			"so the usual headers are added, without tags or padding; for exact sizes %s", reprint)
	}
}

// areDeltas tells the gaps of -ttt from times of day, which are written alike. Gaps are under an
// hour, and either fall often or, if they are all equal, rise only once from the first, which is 0.
func areDeltas(sample []entry) bool {
	const hour = 3600
	if len(sample) == 0 || sample[len(sample)/2].time.Float() >= hour { // the scan reports bad lines
		return false
	}
	var rises, falls int
	for i, e := range sample[1:] {
		if before := sample[i].time.Float(); e.time.Float() > before {
			rises++
		} else if e.time.Float() < before {
			falls++
		}
	}
	uneven := falls > rises/4 && sample[0].time.Float() < hour
	return uneven || rises == 1 && sample[0].time.Digits == 0
}

func (d *tcpdump) entry(line []byte) (e entry, found bool, _ error) {
	match := stamp().FindSubmatch(line)
	if match == nil {
		if misplacedStamp().Match(line) {
			return e, false, errBadStamp
		}
		return e, false, nil
	}
	if d.stampLen == 0 {
		e.time, found = parseNumber(match[2], point)
	} else if bytes.IndexByte(match[2], '.') == d.stampLen {
		var at table.Date
		at, found = table.ParseDate(match[2])
		e.time = at.Number
	}
	body := line[len(match[0]):]
	if !found && packetText().Match(body) {
		return e, false, errBadStamp
	}
	if e.time.Negative = len(match[1]) > 0; d.framed {
		e.size = sizeOf(frameLength(body))
	} else {
		e.size = sizeOf(rebuiltLength(body))
	}
	return e, found, nil
}

var (
	linkHeader = lazy.Regexp(`^(?:\S+ > \S+, [^:]*?|AF [^:]*?|(.*?)ethertype [^:]*?), length \d+:`)
	cooked     = lazy.Regexp(`^ *(In|Out|B|M|P) `)
)

// frameLength returns the length that -e prints. A Linux cooked header counts as
// Ethernet's, as it does in a capture.
func frameLength(body []byte) (int64, bool) {
	header := linkHeader().Find(body)
	n, _, found := numberAfter(header, ", length ")
	switch {
	case bytes.Contains(header, []byte(" ifindex ")):
		n -= packet.Cooked2Len - packet.EthernetLen
	case cooked().Match(header):
		n -= packet.CookedLen - packet.EthernetLen
	case bytes.Contains(header, []byte(" 802.3, length")): // the field, which leaves the header out
		n += packet.EthernetLen
	}
	return n, found && n >= 0
}

var (
	// withoutPorts matches a packet that is neither TCP nor UDP.
	withoutPorts = lazy.Regexp(`> (\d+\.\d+\.\d+\.\d+|[[:xdigit:]:]+): |: (ICMP6?|igmp|GRE|ESP|OSPF|VRRP)`)
	dnsLength    = lazy.Regexp(`\(\d+\)$`)
)

// rebuiltLength adds the headers that a printed length leaves out.
func rebuiltLength(body []byte) (int64, bool) {
	has := func(text string) bool { return bytes.Contains(body, []byte(text)) }
	headers := int64(packet.EthernetLen + packet.IPv4HeaderLen)
	if has("IP6 ") {
		headers = packet.EthernetLen + packet.IPv6HeaderLen
	}
	n, _, found := numberAfter(body, "length ")
	switch {
	case has("IP6 ("):
		n, _, found = numberAfter(body, "payload length: ")
	case has("IP (tos"), has("ARP, "):
		headers = packet.EthernetLen
	case !has("IP ") && !has("IP6 "):
		return 0, false
	case has(": Flags ["):
		headers += packet.TCPHeaderLen + optionsLength(body)
	case has(": tcp "): // under -q
		n, _, found = numberAfter(body, ": tcp ")
		headers += packet.TCPHeaderLen
	case withoutPorts().Match(body):
	case has("bad length "): // the first fragment, with the length that it holds
		_, rest, _ := numberAfter(body, "bad length ")
		n, _, found = numberAfter(rest, " > ")
		headers += packet.UDPHeaderLen
	case !found:
		n, _, found = numberAfter(dnsLength().Find(body), "(")
		fallthrough
	default:
		headers += packet.UDPHeaderLen
	}
	return n + headers, found
}

var optionLengths = map[string]int64{"nop": 1, "eol": 1, "sackOK": 2, "wscale": 3, "mss": 4, "TS": 10, "sack": 2, "md5": 18}

// optionsLength returns the length of the TCP options that a line lists.
func optionsLength(body []byte) (n int64) {
	_, list, _ := bytes.Cut(body, []byte("options ["))
	list, _, _ = bytes.Cut(list, []byte("]"))
	for option := range bytes.SplitSeq(list, []byte(",")) {
		name, _, _ := bytes.Cut(option, []byte(" "))
		n += optionLengths[string(name)] + 8*int64(bytes.Count(option, []byte("{")))
	}
	return (n + 3) &^ 3
}

// droppedByKernel returns the count on one of tcpdump's closing lines, or 0.
func droppedByKernel(line []byte) int64 {
	n, _ := table.ParsePrefix(dropped().Find(line))
	count, _ := n.Count(1 << 62)
	return count
}
