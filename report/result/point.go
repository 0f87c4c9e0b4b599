package result

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
)

// Point is a [queue.Point] that can be written as JSON.
type Point struct{ queue.Point }

// Quantile returns the delay of the one quantile that a run asks for, or nil.
func (p Point) Quantile() *float64 {
	if len(p.DelayQuantiles) == 0 {
		return nil
	}
	return &p.DelayQuantiles[0].Delay
}

// Unlimited reports whether the buffer is.
func (p Point) Unlimited() bool { return p.Buffer.Unlimited() }

// LossText formats a predicted loss, which is 0 for a finite buffer only by underflow.
func (p Point) LossText() string {
	if p.Unlimited() {
		return units.Share(p.Loss)
	}
	return units.PredictedShare(p.Loss)
}

// IntervalText gives the 95% interval of the loss, or says that it is extrapolated.
func (p Point) IntervalText() string {
	switch {
	case p.Extrapolated:
		return "extrapolated"
	case p.LossLow == nil:
		return ""
	}
	return units.Share(*p.LossLow) + " to " + units.Share(*p.LossHigh)
}

// RateText gives the capacity in bits where sizes set the service times.
func (p Point) RateText() string {
	if p.ByteLoss != nil {
		return units.BitRate(*p.BitRate)
	}
	return units.PacketRate(p.PacketRate)
}

// MarshalJSON writes the point as predict and replay do. The zero value is null.
func (p Point) MarshalJSON() ([]byte, error) {
	if p.PacketRate == 0 {
		return []byte("null"), nil
	}
	return PointObject(p.Point, false).MarshalJSON()
}

// UnmarshalJSON reads what MarshalJSON writes.
func (p *Point) UnmarshalJSON(text []byte) error {
	var values map[string]json.RawMessage
	if err := json.Unmarshal(text, &values); err != nil || values == nil {
		return err
	}
	p.Point = queue.Point{Buffer: queue.Buffer{Value: math.Inf(1)}} // which a null leaves
	for _, f := range figures() {
		if value, ok := values[f.key]; ok {
			if err := json.Unmarshal(value, f.in(&p.Point).Addr().Interface()); err != nil {
				return fmt.Errorf("%s: %w", f.key, err)
			}
		}
	}
	return nil
}

// PointObject returns a point's figures for a document. With a horizon, those of the risk are
// there even if they are null.
func PointObject(p queue.Point, horizon bool) (o document.Object) {
	hasRisk := horizon || p.FirstOverflow != nil || p.OverflowWithinHorizon != nil
	for _, f := range figures() {
		switch value := f.in(&p); {
		case f.presence == "optional" && value.IsZero(), f.presence == "risk" && !hasRisk:
		case value.Addr().Interface() == &p.Buffer.Value && p.Buffer.Unlimited():
			o = append(o, document.Member{Key: f.key})
		default:
			o = append(o, document.Member{Key: f.key, Value: value.Interface()})
		}
	}
	return o
}

// figure is a field of [queue.Point], as its tag declares it.
type figure struct {
	key, presence string
	index         []int
}

func (f figure) in(p *queue.Point) reflect.Value {
	return reflect.ValueOf(p).Elem().FieldByIndex(f.index)
}

// leadingKeys come first in a document, with the buffer. The others follow in the order of their fields.
var leadingKeys = []string{"load", "rate_pps", "rate_bps", "loss", "loss_low", "loss_high", "extrapolated"}

var figures = sync.OnceValue(func() []figure {
	var leading, others []figure
	for field := range reflect.TypeFor[queue.Point]().Fields() {
		key, presence, _ := strings.Cut(field.Tag.Get("key"), ",")
		switch f := (figure{key, presence, field.Index}); {
		case field.Type == reflect.TypeFor[queue.Buffer](): // its value and its unit
			leading = append(leading, figure{key, "", []int{f.index[0], 0}}, figure{key + "_unit", "", []int{f.index[0], 1}})
		case slices.Contains(leadingKeys, key):
			leading = append(leading, f)
		default:
			others = append(others, f)
		}
	}
	return append(leading, others...)
})
