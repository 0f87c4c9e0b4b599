package text

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/lazy"
	"github.com/burstfit/burstfit/internal/option"
)

var (
	eventLine = lazy.Regexp(`^[-+rsdDfht][ \t,;](-t )?\d`)
	ns2Line   = lazy.Regexp(`^. \S+ \d+ \d+ \S+ \d+ [-A-Z]{4,}( |$)`)
	ns3Line   = lazy.Regexp(`^. \S+ (/NodeList/|ns3::)`)
	// wirelessLine matches the node of the old wireless format of ns-2, and the time of the new.
	wirelessLine = lazy.Regexp(` _| -t `)
	ns3Device    = lazy.Regexp(`^/NodeList/(\d+)/DeviceList/(\d+)`)
)

// simulation reads one kind of event from the trace of ns-2 or ns-3, which lists
// a packet when it joins a queue (+), leaves it (-) and is received (r), at each hop.
type simulation struct {
	isNs3 bool
	event byte
	// The other links are left out if link was chosen, and else are an error.
	// With no link, all are kept.
	link   string
	chosen bool
}

func (t *Table) detectSimulator(head []byte, link string) error {
	first := firstLines(head, trialRows)
	var ns2, ns3, others int
	for _, line := range first {
		switch {
		case !eventLine().Match(line):
		case ns2Line().Match(line):
			ns2++
		case ns3Line().Match(line):
			ns3++
		default:
			others++
		}
	}
	if sparsestLog*(ns2+ns3+others) <= len(first) {
		return nil
	}
	var events []byte
	lines := firstLines(head, sampleLines)
	for _, line := range lines {
		if eventLine().Match(line) && !slices.Contains(events, line[0]) {
			events = append(events, line[0])
		}
	}
	switch middle := first[len(first)/2]; {
	case max(ns2, ns3) > others:
		return t.describeSimulation(&simulation{isNs3: ns3 > ns2, link: link, chosen: link != ""}, lines, events)
	case len(events) > 1 && (slices.Contains(events, '+') || wirelessLine().Match(middle)):
		return errors.New("it lists a simulator's events, so each packet is in it several times, in a form that " +
			"is not read; keep the lines of one event at one node and layer, and of those the time and the size")
	}
	return nil
}

func (t *Table) describeSimulation(s *simulation, lines [][]byte, events []byte) error {
	const preferred, mostLinks = "+t-rd", 20
	s.event = preferred[max(0, strings.IndexAny(preferred, string(events)))]
	var links []string
	for _, line := range lines {
		if fields := s.fields(line); fields != nil && len(links) <= mostLinks && !slices.Contains(links, s.linkOf(fields)) {
			links = append(links, s.linkOf(fields))
		}
	}
	listed := strings.Join(links, ", ")
	switch sawAll := len(lines) < sampleLines && len(links) <= mostLinks; {
	case s.chosen && sawAll && !slices.Contains(links, s.link):
		return diag.Usagef("%s names none of its links (%s)", option.Interface.Is(s.link), listed)
	case s.chosen:
	case len(links) > 1 && len(events) > 1:
		return diag.Usagef("it follows packets over several links (%s), which share no queue; choose one with %s",
			listed, option.Interface.Is(links[0]))
	case len(links) > 1:
		t.header.Warnf(diag.SeveralLinks, "has events on several links (%s), so a packet counts once for each; "+
			"choose one with %s", listed, option.Interface)
	case len(links) == 1:
		s.link = links[0]
	}
	if s.isNs3 {
		t.useLog(s, "ns-3 trace", sampleOf(s, lines), 1, "event", "time", "size")
		t.header.Assume("a size is the IP length and the link's header")
	} else {
		t.useLog(s, "ns-2 trace", sampleOf(s, lines), 1, "event", "time", "from", "to", "type", "size")
	}
	t.header.Link = true
	if s.link == "" {
		t.header.Assume("the arrivals are the %c events", s.event)
	} else {
		t.header.Assume("the arrivals are the %c events on link %s", s.event, s.link)
	}
	return nil
}

// fields returns the first words of a line that has the wanted event, or nil.
func (s *simulation) fields(line []byte) [][]byte {
	if len(line) < 2 || line[1] != ' ' {
		return nil
	}
	// In ns-3 a packet that finds the queue full has no + of its own.
	turnedAway := s.isNs3 && line[0] == 'd' && !bytes.Contains(line, []byte("/PhyRxDrop"))
	if line[0] != s.event && (s.event != '+' || !turnedAway) {
		return nil
	}
	return bytes.SplitN(line, []byte(" "), 7)
}

// linkOf names a link by its two nodes in ns-2, and by node and device in ns-3.
func (s *simulation) linkOf(fields [][]byte) string {
	if len(fields) < 4 {
		return ""
	}
	if !s.isNs3 {
		return string(fields[2]) + "-" + string(fields[3])
	}
	if match := ns3Device().FindSubmatch(fields[2]); match != nil {
		return string(match[1]) + "/" + string(match[2])
	}
	return ""
}

var errBadEvent = errors.New("the event lacks its time or its size; " + mendLine)

func (s *simulation) entry(line []byte) (e entry, found bool, err error) {
	fields := s.fields(line)
	if fields == nil {
		return e, false, nil
	}
	whole := len(fields) == 7 || s.isNs3 && len(fields) >= 3
	if e.time, found = parseNumber(fields[1], point); !found || !whole {
		return e, false, errBadEvent
	}
	switch link := s.linkOf(fields); {
	case link == s.link || s.link == "":
	case s.chosen:
		return e, false, nil
	default:
		return e, false, diag.Usagef("the packet is on link %s, and those above it on %s; choose one with %s",
			link, s.link, option.Interface.Is(s.link))
	}
	if s.isNs3 {
		e.size = ns3Size(line)
	} else if e.size, found = parseNumber(fields[5], point); !found {
		return e, false, errBadEvent
	}
	return e, true, nil
}

// ns3LinkHeaders are the link layer's parts of a frame, whose sizes a line does not give.
var ns3LinkHeaders = []struct {
	name string
	size int64
}{{"ns3::PppHeader", 2}, {"ns3::EthernetHeader", 14}, {"ns3::EthernetTrailer", 4}, {"ns3::LlcSnapHeader", 8}}

// ns3Size adds up the headers that a line shows.
func ns3Size(line []byte) table.Number {
	var link int64
	for _, header := range ns3LinkHeaders {
		if bytes.Contains(line, []byte(header.name)) {
			link += header.size
		}
	}
	if _, header, found := bytes.Cut(line, []byte("ns3::Ipv4Header")); found {
		n, _, found := numberAfter(header, " length: ")
		return sizeOf(n+link, found)
	}
	if n, _, found := numberAfter(line, "Payload Length "); found {
		return sizeOf(n+packet.IPv6HeaderLen+link, true)
	}
	return sizeOf(64, bytes.Contains(line, []byte("ns3::ArpHeader"))) // the shortest frame
}
