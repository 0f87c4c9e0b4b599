package chart

import (
	"encoding/xml"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot"
	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/testenv"
)

func TestTicksAreRound(t *testing.T) {
	for _, c := range []struct {
		axis      Axis
		low, high float64
		want      string
	}{
		{Axis{Log: true}, 1e-6, 1, "1e-6|1e-4|0.01|1"},
		{Axis{Log: true}, 1, 20, "1|2|5|10|20"},
		{Axis{Log: true, Unit: Seconds}, 0.01, 100, "10 ms|100 ms|1 s|10 s|100 s"},
		{Axis{Log: true, Unit: Bytes}, 4096, 1 << 20, "4 KiB|16 KiB|64 KiB|256 KiB|1 MiB"},
		{Axis{Unit: Seconds}, 0, 3100, "0|10 min|20 min|30 min|40 min|50 min"},
		{Axis{Unit: BitsPerSecond, Zero: true}, 1e6, 8e6, "0|2 Mbit/s|4 Mbit/s|6 Mbit/s|8 Mbit/s"},
		{Axis{}, -0.1, 0.3, "-0.1|0|0.1|0.2|0.3"},
	} {
		to := plot.New().X
		c.axis.apply(&to, []float64{c.low, c.high}, 6)
		var labels []string
		for _, tick := range to.Tick.Marker.Ticks(to.Min, to.Max) {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, "|"); got != c.want {
			t.Errorf("%+v from %g to %g: got %s, want %s", c.axis, c.low, c.high, got, c.want)
		}
	}
}

func TestAnyValuesGiveWellFormedSVG(t *testing.T) {
	value := rapid.OneOf(rapid.Float64(), rapid.Float64Range(0, 10), rapid.SampledFrom([]float64{0, 1, math.NaN(), math.Inf(1)}))
	testenv.Property(t, func(t *rapid.T) {
		column := rapid.SliceOfN(value, 4, 4)
		const name = `</svg><b a="&">`
		axis := func() Axis {
			return Axis{Label: name, Log: rapid.Bool().Draw(t, "log"), Unit: Unit(rapid.IntRange(0, 3).Draw(t, "unit"))}
		}
		s := Series{X: column.Draw(t, "x"), Y: column.Draw(t, "y"), Low: column.Draw(t, "low"), High: column.Draw(t, "high"),
			Style: rapid.SampledFrom([]Style{Minor(0), {Mark: Dot}}).Draw(t, "style")}
		c := Chart{Description: name, X: axis(), Y: axis(), Series: []Series{s}, Regions: []Region{{From: 0, To: 2, Label: name}}}
		for _, svg := range []string{string(c.SVG()), string(Sparkline(name, s.Y, c.Y.Log))} {
			if svg == "" {
				continue
			}
			if err := xml.Unmarshal([]byte(svg), new(struct{})); err != nil {
				t.Fatal(err)
			}
			if slices.ContainsFunc([]string{"NaN", "Inf", "<b "}, func(bad string) bool { return strings.Contains(svg, bad) }) {
				t.Fatalf("bad text in %s", svg)
			}
		}
	})
}

func TestNothingToShowGivesNoChart(t *testing.T) {
	c := Chart{Y: Axis{Log: true}, Series: []Series{{X: []float64{1, 2}, Y: []float64{0, math.NaN()}}}}
	if svg := c.SVG() + Sparkline("", nil, false); svg != "" {
		t.Errorf("got %s", svg)
	}
}

func TestLegendNamesOnlyWhatIsDrawn(t *testing.T) {
	at := func(name string, y ...float64) Series { return Series{Name: name, X: []float64{1, 2}, Y: y} }
	c := Chart{Y: Axis{Log: true, Min: 1e-6}, Series: []Series{at("empty"), at("zero", 0), at("below", 1e-9), at("", 1), at("drawn", 1e-9, 0.1)}}
	if got := c.Legend(); len(got) != 1 || got[0].Name != "drawn" {
		t.Errorf("got %+v", got)
	}
}
