// Command links prints, as Markdown, how well replays and a fitted model predict a real queue.
// Each argument is a folder of captures and of what the queue did; see docs/reference/accuracy.md.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
)

func main() {
	fmt.Println("| Links | Capture | Predictor | Cases | Loss | In the interval | Its width | Transfer time |")
	fmt.Println("|---|---|---|---|---|---|---|---|")
	for _, folder := range os.Args[1:] {
		scenarios, err := readTruth(folder)
		if err != nil {
			log.Fatal(err)
		}
		for _, kind := range captureKinds {
			e, err := evaluate(context.Background(), scenarios, kind)
			if err != nil {
				log.Fatal(err)
			}
			for _, p := range predictors {
				if s := e.scores[p.name]; s != nil {
					fmt.Printf("| %s | %s | %s | %d | %s | %.0f%% | %.1f | %s |\n", folder, kind, p.name,
						len(s.loss), factors(s.loss), 100*s.coverage(), quantile(s.widths, 0.5), factors(s.times))
				}
			}
			for _, o := range e.observations {
				log.Printf("%s, %s: congested %v, observed over true loss %.2f, found over true rate %.4f, self-check passed %v",
					o.name, kind, o.congested, o.loss, o.rate, o.passed)
			}
		}
	}
}

func factors(errors []float64) string {
	if len(errors) == 0 {
		return "–"
	}
	return fmt.Sprintf("%.2f / %.2f", quantile(errors, 0.5), quantile(errors, 0.9))
}
