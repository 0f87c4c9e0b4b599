package lrd_test

import (
	"context"
	"fmt"
	"log"

	"github.com/burstfit/burstfit/lrd"
	"github.com/burstfit/burstfit/model"
)

func ExampleAnalyze() {
	rates, err := model.FGN{Hurst: 0.8, Rate: 1000, Deviation: 200, Slot: 0.01}.Series(65536, 1)
	if err != nil {
		log.Fatal(err)
	}
	result, err := lrd.Analyze(context.Background(), rates, lrd.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s, H = %.2f\n", result.Verdict, *result.Hurst.Value)
	// Output: lrd, H = 0.80
}
