package ingest_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/burstfit/burstfit/ingest"
)

func ExampleRead() {
	text := "time_ms,size\n0,64\n30,1500\n10,576\n60,64\n"
	trace, err := ingest.Read(context.Background(), []string{"-"}, ingest.Options{Stdin: strings.NewReader(text)})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = trace.Close() }()

	fmt.Println(*trace.Summary().Rate, "arrivals per second")
	for chunk := range trace.Chunks() {
		fmt.Println(chunk.Times, chunk.Sizes)
	}
	for _, warning := range trace.Warnings() {
		fmt.Println(warning.Message)
	}
	// Output:
	// 50 arrivals per second
	// [0 10000000 30000000 60000000] [64 576 1500 64]
	// 1 arrival out of order, first at standard input, line 4: sorted by time
}

func ExampleTrace_Records() {
	trace, err := ingest.FromArrivals([]int64{0, 1500, 4000}, []uint32{64, 1500, 64})
	if err != nil {
		log.Fatal(err)
	}
	for record := range trace.Records() {
		fmt.Println(record.ColumnName(0), record.Column(0))
	}
	// Output: time_ns [0 1500 4000]
}
