package calibrate_test

import (
	"context"
	"fmt"
	"log"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/model"
)

func ExampleFit() {
	ctx := context.Background()
	source := &model.Model{Process: model.MMPP{Generator: [][]float64{{-20, 20}, {5, -5}}, Rates: []float64{2000, 500}}}
	trace, err := source.Generate(ctx, 50_000, 1) // or ingest.Read
	if err != nil {
		log.Fatal(err)
	}
	m, err := calibrate.Fit(ctx, trace, calibrate.Options{Method: calibrate.EM})
	if err != nil {
		log.Fatal(err)
	}
	rates := m.Process.(model.MMPP).Rates
	fmt.Printf("%d states, at %.1f and %.1f packets per ms\n", len(rates), rates[0]/1000, rates[1]/1000)
	// Output: 2 states, at 2.0 and 0.5 packets per ms
}

func ExampleReduce() {
	calls := &model.Model{Process: model.OnOff{Sources: 100, PeakRate: 50, MeanOn: 0.35, MeanOff: 0.65}}
	m, err := calibrate.Reduce(context.Background(), calls, calibrate.Options{Method: calibrate.IDCMatching})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s with a mean of %.0f pps\n", m.Process.Kind(), m.Process.MeanRate())
	// Output: mmpp with a mean of 1750 pps
}
