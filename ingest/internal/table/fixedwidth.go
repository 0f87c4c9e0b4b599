package table

import (
	"bytes"
	"encoding/binary"
)

// pattern describes eight bytes of a line.
type pattern struct {
	text   uint64 // with '0' for every digit
	slack  uint64 // added to a byte's difference from text, it sets the high bit if that is too large
	within uint64 // the bytes of the line
	whole  uint64 // the bytes before a point in this word
	align  uint64 // the factor that moves the last digit to the last byte
	scale  uint64 // 10 to the number of digits
}

// ParseFixedWidth reads lines that each hold one unsigned number with the same count
// of digits before and after the point as the first, which is what a fixed
// format writes. It stops at any other line, and returns the number of lines and
// their length. Every line starts at a known place, so the processor can parse several at once.
func ParseFixedWidth(text []byte, out []Number) (n, length int) {
	const longest = 24
	if len(text) < longest {
		return 0, 0
	}
	line := text[:bytes.IndexByte(text[:longest], '\n')+1]
	first, size := ParsePrefix(line)
	number, end := line[:size], string(line[size:])
	digits := size - bytes.Count(number, []byte("."))
	plain := size > 0 && digits < len(powers) && !bytes.ContainsAny(number, "+-eE")
	if !plain || end != "\n" && end != "\r\n" {
		return 0, 0
	}
	var patterns [longest / 8]pattern
	words := (len(line) + 7) / 8
	for k := range words {
		patterns[k] = patternOf(line[8*k : min(8*k+8, len(line))])
	}
	out = out[:min(len(out), (len(text)-longest)/len(line)+1)]
	for i := range out {
		out[i] = Number{Exp: first.Exp, Form: first.Form}
	}
	for k := range words {
		out = out[:patterns[k].appendDigits(out, text[8*k:], len(line))]
	}
	return len(out), len(out) * len(line)
}

func patternOf(word []byte) pattern {
	p := pattern{scale: 1}
	for i, b := range word {
		slack := byte(0x7f)
		switch {
		case b == '.':
			p.whole, p.align = p.within, 1<<(56-8*i)
		case b-'0' <= 9:
			b, slack = '0', 0x76 // 9 + 0x76 is the last sum without the high bit
			p.scale, p.align = 10*p.scale, 1<<(56-8*i)
		}
		p.text |= uint64(b) << (8 * i)
		p.slack |= uint64(slack) << (8 * i)
		p.within |= 0xff << (8 * i)
	}
	return p
}

// appendDigits extends each number by the digits in one word of its line, and
// returns how many lines have the pattern.
func (p *pattern) appendDigits(out []Number, text []byte, stride int) int {
	at := 0
	for i := range out {
		v := (binary.LittleEndian.Uint64(text[at:at+8:at+8]) ^ p.text) & p.within
		if (v|(v+p.slack))&0x8080808080808080 != 0 {
			return i
		}
		v += v & p.whole * 255 // moves those bytes up, over the point
		out[i].Digits = out[i].Digits*p.scale + eightDigits(v*p.align)
		at += stride
	}
	return len(out)
}
