// Command planner uses the library from a module of its own.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

func main() {
	ctx := context.Background()
	trace, err := ingest.Read(ctx, os.Args[1:], ingest.Options{})
	if err != nil {
		log.Fatal(err)
	}
	m, err := calibrate.Fit(ctx, trace, calibrate.Options{Method: calibrate.Poisson})
	if err != nil {
		log.Fatal(err)
	}
	r, err := queue.Predict(ctx, []*model.Model{m}, queue.Options{Rates: queue.Loads(0.9), Buffers: queue.Buffers(queue.Packets, 10)})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.Fit.Method, "loses", r.Points[0].Loss)
}
