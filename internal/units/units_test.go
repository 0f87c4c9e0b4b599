package units

import (
	"math"
	"testing"
	"time"
)

func TestFormat(t *testing.T) {
	for _, test := range []struct{ got, want string }{
		{Seconds(3.142824e-3), "3.14 ms"},
		{Seconds(86400), "1 day"},
		{Factor(1.5), "1.50"},
		{Factor(8.2e11), "over 1e6"},
		{Seconds(0.99999), "1 s"},
		{Seconds(454.56), "7.58 min"},
		{Bytes(65536), "64 KiB"},
		{BitRate(155e6), "155 Mbit/s"},
		{PacketRate(20000), "20,000 pps"},
		{PredictedShare(0), "under 1e-13%"},
		{Percent(0.125), "12.5%"},
		{Count(-123456), "-123,456"},
		{Count(999), "999"},
	} {
		if test.got != test.want {
			t.Errorf("got %q, want %q", test.got, test.want)
		}
	}
}

func TestParse(t *testing.T) {
	for text, want := range map[string]Quantity{
		"64KiB": {65536, Size}, "155 Mbit/s": {155e6, BitsPerSecond}, "1MB/s": {8e6, BitsPerSecond},
		"2e4pps": {2e4, PerSecond}, "5min": {300, Time}, "10": {10, Plain},
	} {
		if got, err := Parse(text); err != nil || got != want {
			t.Errorf("Parse(%q) = %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "NaN", "1Mb", "1e999s", "ten", "1,5ms"} {
		if got, err := Parse(text); err == nil {
			t.Errorf("Parse(%q) = %v, want an error", text, got)
		}
	}
	if d, err := ParseDuration("1.5min"); err != nil || d != 90*time.Second {
		t.Errorf("1.5min read as %v, %v", d, err)
	}
	if d, err := ParseDuration("40"); err == nil {
		t.Errorf("a time without a unit read as %v", d)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("1.5e3 Mbit/s")
	f.Fuzz(func(t *testing.T, text string) {
		if q, err := Parse(text); err == nil && (math.IsNaN(q.Value) || math.IsInf(q.Value, 0)) {
			t.Errorf("Parse(%q) = %v", text, q)
		}
	})
}

func TestShareIsAlwaysAPercentage(t *testing.T) {
	for share, want := range map[float64]string{
		0: "0%", 1: "100%", 0.0591: "5.91%", 1e-4: "0.01%", 1e-6: "0.0001%", 2.345678e-8: "0.00000235%", 1e-9: "0.0000001%", 4.057e-11: "4.06e-9%", 2.13e-59: "under 1e-13%",
	} {
		if got := Share(share); got != want {
			t.Errorf("%g is %q, want %q", share, got, want)
		}
	}
}
