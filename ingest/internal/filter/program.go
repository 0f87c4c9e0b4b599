// Package filter compiles a subset of tcpdump's filter syntax. It follows
// libpcap where that surprises: "vlan" and "mpls" move the offsets for the rest
// of the expression, "and" binds no tighter than "or", and a packet is rejected
// once a test reads past its captured bytes.
package filter

import (
	"encoding/binary"
	"slices"
)

// base is what a test's offset counts from.
type base uint8

const (
	frameStart base = iota
	pastIPv4        // the end of the IPv4 header at test.header
	wireLength      // the test is on the packet's length
)

// test checks that a masked big-endian field lies in [low, low+span].
type test struct {
	base            base
	size            uint8
	header, offset  int
	mask, low, span uint32
	pass, fail      int // the next test, or a verdict
}

const (
	accept = -1
	reject = -2
)

// Program is a compiled filter for one link type.
type Program struct {
	tests []test
	start int
	// SeesTags is whether the expression mentions VLAN tags or MPLS labels.
	SeesTags bool
}

// Match reports whether a packet passes, given its captured bytes and its length
// on the wire.
func (p *Program) Match(frame []byte, length uint32) bool {
	next := p.start
	for next >= 0 {
		t := &p.tests[next]
		at, value := t.offset, length
		if t.base == pastIPv4 {
			if t.header >= len(frame) {
				return false
			}
			at += t.header + 4*int(frame[t.header]&15)
		}
		switch {
		case at+int(t.size) > len(frame):
			return false
		case t.size == 2:
			value = uint32(binary.BigEndian.Uint16(frame[at:]))
		case t.size == 1:
			value = uint32(frame[at])
		case t.size == 4:
			value = binary.BigEndian.Uint32(frame[at:])
		}
		if next = t.fail; value&t.mask-t.low <= t.span {
			next = t.pass
		}
	}
	return next == accept
}

// expr adds its tests to a program, given where to go when it holds and when it
// does not, and returns its first test.
type expr func(p *Program, pass, fail int) int

func (t test) expr() expr {
	return func(p *Program, pass, fail int) int {
		t.pass, t.fail = pass, fail
		p.tests = append(p.tests, t)
		return len(p.tests) - 1
	}
}

func not(e expr) expr {
	return func(p *Program, pass, fail int) int { return e(p, fail, pass) }
}

func all(terms ...expr) expr {
	return func(p *Program, pass, fail int) int {
		for _, e := range slices.Backward(terms) {
			pass = e(p, pass, fail)
		}
		return pass
	}
}

// either of no terms never holds.
func either(terms ...expr) expr {
	return func(p *Program, pass, fail int) int {
		for _, e := range slices.Backward(terms) {
			fail = e(p, pass, fail)
		}
		return fail
	}
}

func masked(offset int, size uint8, mask, value uint32) expr {
	return test{offset: offset, size: size, mask: mask, low: value}.expr()
}

func equals(offset int, size uint8, value uint32) expr {
	return masked(offset, size, ^uint32(0), value)
}

// within completes a test so that it holds for values in [low, high].
func (t test) within(low, high uint32) expr {
	t.mask, t.low, t.span = ^uint32(0), low, high-low
	return t.expr()
}
