package capacity

import (
	"reflect"
	"testing"

	"github.com/burstfit/burstfit/queue"
)

func TestAdviceLastsThroughGrowthIfItCan(t *testing.T) {
	sized := func(status Status, unsteady bool) *Verdict {
		return &Verdict{Status: status, Required: &Requirement{}, Recommended: &Recommendation{Unsteady: unsteady}}
	}
	met, missed, grown, unsteady := sized(Met, false), sized(Missed, false), sized(Missed, false), sized(Missed, true)
	mended := &Verdict{Status: Missed, RequiredBuffer: &Requirement{Buffer: new(0.05), BufferUnit: queue.Seconds}}
	bloated := &Verdict{Status: Missed, RequiredBuffer: &Requirement{Buffer: new(0.5), BufferUnit: queue.Seconds}}
	for name, c := range map[string]struct {
		today, grown *Verdict
		want         Advice
	}{
		"met":                    {met, met, Advice{}},
		"missed":                 {missed, nil, Advice{Upgrade: missed.Recommended}},
		"unsteady":               {unsteady, nil, Advice{AtLeast: unsteady.Required}},
		"missed, and growing":    {missed, grown, Advice{Upgrade: grown.Recommended, ForGrowth: true}},
		"growth cannot be sized": {missed, &Verdict{Status: Unknown}, Advice{Upgrade: missed.Recommended}},
		"only a buffer helps":    {met, mended, Advice{ForGrowth: true, Buffer: mended.RequiredBuffer}},
		"too long a wait":        {bloated, nil, Advice{}},
		"a doubtful buffer":      {&Verdict{Status: Missed, RequiredBuffer: &Requirement{Extrapolated: true}}, nil, Advice{}},
	} {
		if got := Advise(c.today, c.grown); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}
