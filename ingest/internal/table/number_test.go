package table

import (
	"math/big"
	"regexp"
	"strconv"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/testenv"
)

var numberPrefix = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)

// checkPrefix compares with the grammar and with exact arithmetic.
func checkPrefix(t rapid.TB, text string) {
	n, length := ParsePrefix([]byte(text))
	match := numberPrefix.FindStringSubmatch(text)
	if match == nil && length == 0 {
		return
	}
	if match == nil || length != len(match[0]) {
		t.Fatalf("%q: length %d, want %q", text, length, match)
	}
	if len(match[2]) > 4 {
		return
	}
	exact, _ := new(big.Rat).SetString(match[0] + map[bool]string{true: "0"}[text[length-1] == '.'])
	exact.Abs(exact).Mul(exact, big.NewRat(1e9, 1))
	want := new(big.Int).Quo(exact.Num(), exact.Denom())
	if whole, _, ok := n.Split(9); ok != want.IsInt64() || ok && whole != want.Int64() {
		t.Fatalf("%q: %d ns (%v), want %v", text, whole, ok, want)
	}
}

func TestParsePrefix(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		for range 20 {
			checkPrefix(t, rapid.StringMatching(`[-+]?[0-9]{0,12}\.?0{0,9}[0-9]{0,22}([eE][-+]?[0-9]{0,2})?[\n ,:/\x80-\xff]{0,9}`).Draw(t, "text"))
		}
	})
}

func FuzzParsePrefix(f *testing.F) {
	f.Add("-1700000000.123456789012e-3\n1234567")
	f.Fuzz(func(t *testing.T, text string) { checkPrefix(t, text) })
}

func TestFloatsRoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		x := rapid.Float64().Draw(t, "x")
		if got := FromFloat(x, 64).Float(); got != x {
			t.Fatalf("%s became %v", strconv.FormatFloat(x, 'g', -1, 64), got)
		}
	})
}

// FuzzReadDate demands that a date in a row is one by itself too.
func FuzzReadDate(f *testing.F) {
	for _, text := range []string{"Fri Mar  1 02:00:00 UTC 2024 64", "[01/Mar/2024:02:00:00 +0000]", "3/1/24 2:00 PM", "20240301T020000,5Z", "Mar  1, 2024 03:00:00.5 W. Europe Standard Time"} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		length, day := DateLen(text)
		if _, ok := ReadDate(text[:length], AnyOrder); length > 0 && !ok || day > length {
			t.Errorf("%q has a date of %d bytes, and a day of %d", text, length, day)
		}
	})
}

func TestParseDate(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		at := time.Unix(0, rapid.Int64Range(-9e18, 9e18).Draw(t, "ns")).In(time.FixedZone("", 900*rapid.IntRange(-48, 56).Draw(t, "zone")))
		layout := rapid.SampledFrom([]string{
			time.RFC3339Nano, "2006-01-02 15:04:05,000000000 -0700", "Jan _2, 2006 15:04:05.000000000 -07:00", "2.1.2006 15:04:05.999999999Z07:00",
		}).Draw(t, "layout")
		d, ok := ParseDate([]byte(at.Format(layout)))
		if got, _ := d.Round(9); !ok || got != at.UnixNano() {
			t.Fatalf("%s: %d, %v", at.Format(layout), got, ok)
		}
	})
	for _, text := range []string{"", "2023-02-30", "01/02/2024 10:00:00", "12:30", "2024-01-01T25:00:00Z", "2024-01-01 10:00:00 IST", "10.0.0.1", "00:11:22:33:44:55"} {
		if _, ok := ParseDate([]byte(text)); ok {
			t.Errorf("%q is taken for a date", text)
		}
	}
}
