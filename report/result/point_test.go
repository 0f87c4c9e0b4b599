package result

import (
	"encoding/json"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/queue"
)

// The texts are what the release wrote for the point that everyFigure returns.
const (
	inDocuments = `{"load":0.5,"rate_pps":2000,"rate_bps":24000000,"buffer":65536,"buffer_unit":"bytes","loss":1e-7,` +
		`"loss_low":0,"loss_high":3e-7,"extrapolated":true,"byte_loss":2e-7,"overflow":4e-7,` +
		`"mean_delay_s":0.001,"delay_quantiles":[{"share":0.99,"delay_s":0.01}],"first_overflow_s":60,` +
		`"overflow_within_horizon":0.1,"loss_given_overflow":0.2,"decay_slope":-0.3,"blow_up":{"region":1,` +
		`"exponent":null,"better_below_load":null,"worse_above_load":null,"margin":null},"asymptotic":true,` +
		`"throttling":{"throughput_pps":5,"burst_rate_pps":6},"transfer_time_s":{"median":7,"p95":8},` +
		`"slowdown":1.5}`
	inPrograms = `{"Load":0.5,"PacketRate":2000,"BitRate":24000000,"Buffer":{"Value":65536,"Unit":"bytes"},"Loss":1e-7,` +
		`"ByteLoss":2e-7,"LossLow":0,"LossHigh":3e-7,"Extrapolated":true,"Overflow":4e-7,"MeanDelay":0.001,` +
		`"DelayQuantiles":[{"share":0.99,"delay_s":0.01}],"FirstOverflow":60,"OverflowWithinHorizon":0.1,` +
		`"LossGivenOverflow":0.2,"DecaySlope":-0.3,"BlowUp":{"region":1,"exponent":null,` +
		`"better_below_load":null,"worse_above_load":null,"margin":null},"Asymptotic":true,` +
		`"Throttling":{"throughput_pps":5,"burst_rate_pps":6},"TransferTime":{"median":7,"p95":8},` +
		`"Slowdown":1.5}`
)

func everyFigure() queue.Point {
	return queue.Point{
		Load: 0.5, PacketRate: 2000, BitRate: new(24e6), Buffer: queue.Buffer{Value: 65536, Unit: queue.Bytes},
		Loss: 1e-7, ByteLoss: new(2e-7), LossLow: new(0.0), LossHigh: new(3e-7), Extrapolated: true,
		Overflow: new(4e-7), MeanDelay: new(0.001), DelayQuantiles: []queue.Quantile{{Share: 0.99, Delay: 0.01}},
		FirstOverflow: new(60.0), OverflowWithinHorizon: new(0.1), LossGivenOverflow: new(0.2),
		DecaySlope: new(-0.3), BlowUp: &queue.BlowUp{Region: 1}, Asymptotic: true,
		Throttling:   &queue.Throttling{Throughput: 5, BurstRate: 6},
		TransferTime: &flows.Spread{Median: 7, P95: 8}, Slowdown: new(1.5),
	}
}

func TestAPointKeepsBothItsFormsInJSON(t *testing.T) {
	for want, value := range map[string]any{inDocuments: Point{everyFigure()}, inPrograms: everyFigure()} {
		if got, err := json.Marshal(value); err != nil || string(got) != want {
			t.Errorf("%T: got %s, %v; want %s", value, got, err, want)
		}
	}
}

func TestAPointIsReadAsItWasWritten(t *testing.T) {
	unlimited := queue.Point{PacketRate: 1, Buffer: queue.Buffer{Value: math.Inf(1), Unit: queue.Packets}}
	for _, want := range []queue.Point{everyFigure(), unlimited} {
		text, err := json.Marshal(Point{want})
		if err != nil {
			t.Fatal(err)
		}
		var got Point
		if err := json.Unmarshal(text, &got); err != nil || !reflect.DeepEqual(got.Point, want) {
			t.Errorf("%s: got %+v, %v", text, got, err)
		}
	}
}

func TestEveryFigureHasItsOwnKey(t *testing.T) {
	seen := map[string]bool{"": true}
	for _, f := range figures() {
		if seen[f.key] || !slices.Contains([]string{"", "optional", "risk"}, f.presence) {
			t.Errorf("field %v of queue.Point has the key %q and the presence %q", f.index, f.key, f.presence)
		}
		seen[f.key] = true
	}
}
