package queue

import (
	"math"
	"testing"
)

func TestEachLimitOfATargetBoundsItsOwnFigure(t *testing.T) {
	target := Target{Loss: 0.1, Overflow: 0.2, MeanDelay: 0.3, Delay: 0.4, DelayQuantile: 0.99, Risk: 0.5, Slowdown: 6}
	atTheLimits := Point{
		Loss: 0.1, Overflow: new(0.2), MeanDelay: new(0.3), OverflowWithinHorizon: new(0.5), Slowdown: new(6.0),
		DelayQuantiles: []Quantile{{Share: 0.5, Delay: 0.01}, {Share: 0.99, Delay: 0.4}},
	}
	bounds := target.Bounds()
	if got := TargetOf(bounds...); got != target {
		t.Errorf("the bounds %v give %+v", bounds, got)
	}
	for _, b := range bounds {
		if figure := b.Figure(&atTheLimits); figure == nil || *figure != b.Limit || b.Check() != nil {
			t.Errorf("%+v has the figure %v and the error %v", b, figure, b.Check())
		}
		for _, b.Limit = range []float64{-1, math.NaN(), math.Inf(1)} {
			if b.Check() == nil {
				t.Errorf("%+v passes its check", b)
			}
		}
	}
}
