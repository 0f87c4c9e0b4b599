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
