package filter

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/internal/option"
)

const (
	maxDepth  = 100
	maxTokens = 20000
)

var (
	tokenPattern = regexp.MustCompile(`\\?[\w:][\w.:-]*|&&|\|\||[<>=!]=|<<|>>|\S`)
	// Within square brackets a colon or a minus is no part of an address or a range.
	indexPattern = regexp.MustCompile(`\w+|\S`)
)

var synonyms = map[string]string{"&&": "and", "||": "or", "!": "not", "==": "=", "length": "len"}

func tokenize(text string) (tokens []string) {
	depth := 0
	for _, token := range tokenPattern.FindAllString(text, maxTokens+1) {
		switch {
		case token == "[":
			depth++
		case token == "]":
			depth--
		case depth > 0 && strings.ContainsAny(token, ":-"):
			tokens = append(tokens, indexPattern.FindAllString(token, maxTokens+1)...)
			continue
		}
		tokens = append(tokens, cmp.Or(synonyms[token], token))
	}
	return tokens
}

// Terms says what an expression tests.
type Terms struct {
	Directed bool // inbound or outbound
	NamesGRE bool
}

// Check reports what is wrong with an expression whatever the link type.
func Check(text string) (Terms, error) {
	_, p, err := parse(text, packet.Ethernet)
	return p.Terms, err
}

// Compile compiles an expression for frames of one link type.
func Compile(text string, link packet.Link) (*Program, error) {
	if link.Layout().Marker == packet.Opaque {
		return nil, fmt.Errorf("packets on %s cannot be filtered; leave the filter out, or choose another %s",
			link, option.Interface)
	}
	e, p, err := parse(text, link)
	if err != nil {
		return nil, err
	}
	if term := cmp.Or(p.unknowable, p.absent); term != "" {
		return nil, fmt.Errorf("packets on %s have no %s to test; leave that term out, or choose another %s",
			link, term, option.Interface)
	}
	return assemble(e, link.Layout(), p), nil
}

func parse(text string, link packet.Link) (expr, *parser, error) {
	p := &parser{headers: newHeaders(link), tokens: tokenize(text)}
	switch {
	case len(p.tokens) > maxTokens:
		return nil, p, fmt.Errorf("the expression has more than the limit of %d words", maxTokens)
	case len(p.tokens) == 0:
		return all(), p, nil
	}
	e, err := p.expression(0)
	if err == nil && len(p.tokens) > 0 {
		err = p.expected(`"and" or "or"`)
	}
	return e, p, err
}

var errDepth = fmt.Errorf("the expression is nested deeper than the limit of %d", maxDepth)

// qualifiers are the words before a value. A bare value takes the previous ones,
// as in "port 80 or 443".
type qualifiers struct {
	protocol  string
	direction direction
	kind      string
}

type parser struct {
	headers
	Terms
	tokens  []string
	last    qualifiers
	negates bool

	// unknowable names a field that the link header lacks, such as an Ethernet
	// address. Absent names a tag that its packets never have, which is harmless in
	// one of several alternatives, as in "udp or (vlan and udp)".
	unknowable, absent string
}

func (p *parser) peek(i int) string {
	if i < len(p.tokens) {
		return p.tokens[i]
	}
	return ""
}

// take consumes and returns the next token if it is one of the words.
func (p *parser) take(words ...string) string {
	if token := p.peek(0); slices.Contains(words, token) {
		p.tokens = p.tokens[1:]
		return token
	}
	return ""
}

func (p *parser) expected(what string) error {
	if len(p.tokens) == 0 {
		return fmt.Errorf("the expression ends where %s should follow", what)
	}
	return fmt.Errorf("%q stands where %s should", p.tokens[0], what)
}

func (p *parser) expression(depth int) (expr, error) {
	left, err := p.term(depth)
	for err == nil {
		operator := p.take("and", "or")
		if operator == "" {
			break
		}
		absent := p.absent
		var right expr
		right, err = p.term(depth)
		if operator == "and" {
			left = all(left, right)
			p.absent = cmp.Or(absent, p.absent)
			continue
		}
		left = either(left, right)
		if absent == "" {
			p.absent = ""
		}
	}
	return left, err
}

// term parses an operand of "and" or "or".
func (p *parser) term(depth int) (expr, error) {
	p.absent = ""
	return p.nested(depth, p.primitive)
}

// nested parses negations and brackets around what leaf parses.
func (p *parser) nested(depth int, leaf func(int) (expr, error)) (expr, error) {
	if depth > maxDepth {
		return nil, errDepth
	}
	if p.atComparison() {
		p.last = qualifiers{}
		return p.comparison(depth)
	}
	if p.take("not") != "" {
		p.negates = true
		e, err := p.nested(depth+1, leaf)
		return not(e), err
	}
	if p.take("(") == "" {
		return leaf(depth)
	}
	outer := p.last
	e, err := p.expression(depth + 1)
	if err == nil && p.take(")") == "" {
		err = p.expected(`")"`)
	}
	p.last = outer
	return e, err
}

var protocolWords = strings.Fields("ether link ppp ip ip6 arp rarp tcp udp sctp icmp icmp6 igmp pim vrrp esp ah")

var keywords = strings.Fields("vlan mpls pppoes pppoed less greater len inbound outbound ifindex")

func (p *parser) primitive(depth int) (expr, error) {
	if word := p.take(keywords...); word != "" {
		p.last = qualifiers{}
		return p.keyword(word)
	}
	before := len(p.tokens)
	q := qualifiers{protocol: p.take(protocolWords...)}
	if q.protocol == "link" || q.protocol == "ppp" {
		q.protocol = "ether"
	}
	if word := p.take("multicast", "broadcast"); word != "" {
		p.last = qualifiers{}
		return p.group(q.protocol, word)
	}
	var directed bool
	q.direction, directed = p.direction()
	switch q.kind = p.take("host", "net", "port", "portrange", "proto"); {
	case len(p.tokens) == before:
		return p.value(depth)
	case q.kind == "" && !directed:
		p.last = qualifiers{}
		return p.protocol(q.protocol)
	case q.kind == "":
		q.kind = "host"
	case q.kind == "proto" && directed:
		return nil, errors.New(`"proto" has no direction`)
	}
	p.last = q
	return p.nested(depth, p.value)
}

func (p *parser) direction() (d direction, given bool) {
	word := p.take("src", "dst")
	if word == "" {
		return srcOrDst, false
	}
	if other := p.peek(1); (other == "src" || other == "dst") && other != word {
		if operator := p.take("and", "or"); operator != "" {
			p.take(other)
			if operator == "and" {
				return srcAndDst, true
			}
			return srcOrDst, true
		}
	}
	if word == "src" {
		return src, true
	}
	return dst, true
}

func (p *parser) keyword(word string) (expr, error) {
	const pppoeDiscovery = 0x8863
	switch word {
	case "vlan":
		return p.tag(p.vlan, 1<<12-1, "VLAN tag")
	case "mpls":
		return p.tag(p.mpls, 1<<20-1, "MPLS label")
	case "pppoes":
		return p.tag(p.pppoes, math.MaxUint16, "PPPoE header")
	case "pppoed":
		return p.carries(pppoeDiscovery), nil
	case "inbound":
		p.Directed = true
		return marked(packet.Inbound), nil
	case "outbound":
		p.Directed = true
		return marked(packet.Outbound), nil
	case "len":
		return nil, p.expected("a comparison")
	}
	n, err := p.number(math.MaxUint32)
	switch word {
	case "less":
		return compare(wireLength, constant(n), relations["<="]), err
	case "greater":
		return compare(wireLength, constant(n), relations[">="]), err
	}
	p.needs(p.Signpost == packet.Cooked2, "interface index")
	return equals(4, 4, n), err
}

// needs notes a field that is tested, and whether the link has it.
func (p *parser) needs(present bool, field string) {
	if !present {
		p.unknowable = field
	}
}

func (p *parser) tag(build func(*uint32) expr, limit uint32, name string) (expr, error) {
	var id *uint32
	if next := p.peek(0); next != "" && next[0] >= '0' && next[0] <= '9' {
		n, err := p.number(limit)
		if err != nil {
			return nil, err
		}
		id = &n
	}
	if e := build(id); e != nil {
		return e, nil
	}
	if len(p.path) == 0 {
		p.absent = name
	}
	return either(), nil
}

func (p *parser) group(protocol, word string) (expr, error) {
	switch onLink := protocol == "" || protocol == "ether"; {
	case word == "multicast" && (protocol == "ip" || protocol == "ip6"):
		return p.ipMulticast(protocol), nil
	case !onLink:
		return nil, fmt.Errorf(`"%s %s" is not supported`, protocol, word)
	}
	p.needs(p.link == packet.Ethernet, "Ethernet destination")
	if word == "multicast" {
		return masked(0, 1, 1, 1), nil
	}
	return macAt(0, []byte{255, 255, 255, 255, 255, 255}), nil
}

func (p *parser) number(limit uint32) (uint32, error) {
	n, ok := parseNumber(p.peek(0), limit)
	if !ok {
		return 0, p.expected(fmt.Sprintf("a number from 0 to %d (names are not looked up)", limit))
	}
	p.tokens = p.tokens[1:]
	return n, nil
}

// parseNumber reads decimal, octal and hexadecimal numbers as C does.
func parseNumber(text string, limit uint32) (uint32, bool) {
	n, err := strconv.ParseUint(text, 0, 32)
	return uint32(n), err == nil && n <= uint64(limit) && !strings.Contains(text, "_")
}
