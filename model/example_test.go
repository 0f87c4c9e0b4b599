package model_test

import (
	"fmt"
	"log"

	"github.com/burstfit/burstfit/model"
)

func Example() {
	source := &model.Model{Process: model.MMPP{
		Generator: [][]float64{{-20, 20}, {5, -5}},
		Rates:     []float64{2000, 500},
	}}
	ten, err := model.Sum(model.Part{Model: source, Sources: 10})
	if err != nil {
		log.Fatal(err)
	}
	p, err := ten.MAP()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d states, %.0f arrivals/s, IDC over 1 s %.2f\n", len(p.D0), p.MeanRate(), p.IDC(1))
	// Output: 11 states, 8000 arrivals/s, IDC over 1 s 35.56
}
