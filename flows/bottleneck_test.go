package flows_test

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/testenv/downloads"
)

func onPath(t *testing.T, path downloads.Path) (*flows.Analysis, float64) {
	t.Helper()
	file, dropped := downloads.Capture(t, path)
	trace, err := ingest.Read(t.Context(), []string{file}, ingest.Options{Headers: true, Direction: ingest.Out, Local: downloads.Servers})
	if err != nil {
		t.Fatal(err)
	}
	a, err := flows.Analyze(t.Context(), trace)
	if err != nil {
		t.Fatal(err)
	}
	return a, dropped
}

func within(got, want, factor float64) bool {
	return got == want || math.Abs(math.Log(got/want)) <= math.Log(factor)
}

func TestEachKindOfLinkIsFoundFromEitherSide(t *testing.T) {
	for _, path := range []downloads.Path{
		{Rate: 8e6, Buffer: 20}, {Rate: 10e6, Burst: 30e3}, {Rate: 6e6, Burst: 150e3}, {Rate: 6e6, Burst: 50e3, Buffer: 25},
	} {
		for _, path.Ahead = range []bool{false, true} {
			t.Run(fmt.Sprintf("%+v", path), func(t *testing.T) {
				a, _ := onPath(t, path)
				b, kind := a.Bottleneck, flows.Queue
				if path.Buffer == 0 {
					kind = flows.Policer
				}
				if b == nil || b.Kind != kind || b.Before == path.Ahead || !a.Congested() {
					t.Fatalf("found %+v", b)
				}
				if !within(b.Rate, path.Rate, 1.05) || !within(b.Burst, path.Burst, 1.25) || !within(b.Buffer, 1514*float64(path.Buffer), 2) {
					t.Errorf("found %+v", b)
				}
				if l := a.LossAt(path.Rate); l.Link != b || l.Own != a.Loss.Share() {
					t.Errorf("at its rate it loses %+v, of %g", l, a.Loss.Share())
				}
				if l := a.LossAt(3 * path.Rate); l != (flows.LinkLoss{}) {
					t.Errorf("a link of another rate loses %+v", l)
				}
			})
		}
	}
}

func TestLossAtRandomIsNoLinks(t *testing.T) {
	for _, path := range []downloads.Path{
		{Rate: 1e9, Buffer: 5000, Stray: 0.02}, {Rate: 1e9, Buffer: 5000, StrayBefore: 0.02},
		{Rate: 10e6, Buffer: 5000, Stray: 0.02}, {Rate: 10e6, Buffer: 5000, StrayBefore: 0.02},
	} {
		for _, path.Ahead = range []bool{false, true} {
			a, _ := onPath(t, path)
			if b := a.Bottleneck; a.Loss.Share() < 0.01 || a.Congested() || b != nil && b.Kind != flows.Queue {
				t.Errorf("%+v: a loss of %g shows %+v", path, a.Loss.Share(), b)
			}
			if l := a.LossAt(path.Rate); l.Own+l.Unexplained > 0 {
				t.Errorf("%+v: it loses %+v", path, l)
			}
		}
	}
}

// The loss at random is the larger, and hides the policer from the search.
func TestAPolicerAmidOtherLossIsNotCleared(t *testing.T) {
	for _, ahead := range []bool{false, true} {
		path := downloads.Path{Rate: 10e6, Burst: 60e3, Stray: 0.03, Ahead: ahead}
		a, dropped := onPath(t, path)
		if l := a.LossAt(path.Rate); dropped < 0.002 || l.Own+l.Unexplained < dropped/2 {
			t.Errorf("ahead %v: it loses %+v, and it dropped %g; found %+v", ahead, l, dropped, a.Bottleneck)
		}
	}
}

func TestWhatALinkLacksIsNull(t *testing.T) {
	for want, b := range map[string]flows.Bottleneck{
		`"burst_bytes":9000,"buffer_bytes":null`: {Burst: 9000},
		`"burst_bytes":null,"buffer_bytes":9000`: {Buffer: 9000},
		`"burst_bytes":null,"buffer_bytes":null`: {Buffer: 9000, BufferAssumed: true},
	} {
		if got, _ := json.Marshal(b); !strings.Contains(string(got), want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
