// Command links prints, as Markdown, how well replays and a fitted model predict real links.
// Each argument is a table of what those did, beside its captures. With -find the tables give
// the settings of the link in each capture, and it prints how well that is found.
// See docs/reference/accuracy.md.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
)

func main() {
	find := flag.Bool("find", false, "find the link in each capture")
	flag.Parse()
	show := printPredictions
	if *find {
		show = printFindings
	}
	if err := show(context.Background(), flag.Args()); err != nil {
		log.Fatal(err)
	}
}

func printPredictions(ctx context.Context, tables []string) error {
	fmt.Println("| Table | Capture | Link | Predictor | Cases | Loss | In the interval | Its width | Above it | Transfer time |")
	fmt.Println("|---|---|---|---|---|---|---|---|---|---|")
	for _, table := range tables {
		scenarios, err := readTruth(table)
		if err != nil {
			return err
		}
		for _, kind := range captureKinds {
			e, err := evaluate(ctx, scenarios, kind)
			if err != nil {
				return err
			}
			for _, key := range e.order {
				s := e.scores[key]
				fmt.Printf("| %s | %s | %s | %s | %d | %s | %.0f%% | %.1f | %d of %d | %s |\n", table, kind, key.kind, key.predictor,
					len(s.loss), factors(s.loss), 100*s.coverage(), quantile(s.widths, 0.5), s.above, s.links, factors(s.times))
			}
			for _, o := range e.observations {
				log.Printf("%s, %s: congested %v, observed over true loss %.2f, found over true rate %.4f, self-check passed %v",
					o.name, kind, o.congested, o.loss, o.rate, o.passed)
			}
		}
	}
	return nil
}

func factors(errors []float64) string {
	if len(errors) == 0 {
		return "–"
	}
	return fmt.Sprintf("%.2f / %.2f", quantile(errors, 0.5), quantile(errors, 0.9))
}
