package queue_test

import (
	"context"
	"fmt"
	"log"

	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

func ExamplePredict() {
	traffic := &model.Model{Process: model.MMPP{
		Generator: [][]float64{{-20, 20}, {5, -5}},
		Rates:     []float64{2000, 500},
	}}
	result, err := queue.Predict(context.Background(), []*model.Model{traffic}, queue.Options{
		Rates:   queue.Loads(0.5),
		Buffers: queue.Buffers(queue.Packets, 50, 400),
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range result.Points {
		fmt.Printf("%s: loss %.3g\n", p.Buffer, p.Loss)
	}
	// Output:
	// 50 packets: loss 0.0145
	// 400 packets: loss 9.18e-09
}

func ExamplePlan() {
	traffic := &model.Model{Process: model.MMPP{
		Generator: [][]float64{{-20, 20}, {5, -5}},
		Rates:     []float64{2000, 500},
	}}
	answer, err := queue.Plan(context.Background(), []*model.Model{traffic}, queue.PlanOptions{
		Options: queue.Options{Buffers: queue.Buffers(queue.Packets, 100), Sources: 5},
		Target:  queue.Target{Loss: 1e-6},
	})
	if err != nil {
		log.Fatal(err)
	}
	if answer.Point == nil {
		log.Fatal(answer.Warnings[0].Message)
	}
	fmt.Printf("%s at load %.2f, multiplexing gain %.2f\n", answer.Rate, answer.Point.Load, *answer.MultiplexingGain)
	// Output:
	// 8,666 pps at load 0.46, multiplexing gain 1.12
}
