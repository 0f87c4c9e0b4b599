// Command accuracy prints, as Markdown, how well every method predicts the loss
// of the traces that it is given.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/model"
)

func main() {
	var names []string
	var comparisons []*calibrate.Comparison
	for _, path := range os.Args[1:] {
		c, err := compare(path)
		if err != nil {
			log.Fatal(err)
		}
		name, _, _ := strings.Cut(filepath.Base(path), ".")
		names, comparisons = append(names, name), append(comparisons, c)
	}
	if comparisons == nil {
		log.Fatal("usage: accuracy TRACE...")
	}
	printRecommended(names, comparisons)
	printMethods("Packets", names, comparisons, func(v *model.Validation) *model.Checks { return &v.Packets })
	printMethods("Bytes", names, comparisons, func(v *model.Validation) *model.Checks { return v.Bytes })
}

func compare(path string) (*calibrate.Comparison, error) {
	ctx := context.Background()
	t, err := ingest.Read(ctx, []string{path}, ingest.Options{})
	if err != nil {
		return nil, err
	}
	defer t.Close() //nolint:errcheck // only frees a temporary file
	return calibrate.Compare(ctx, t, calibrate.CompareOptions{Methods: calibrate.Methods()})
}

func printRecommended(names []string, comparisons []*calibrate.Comparison) {
	heading("Trace", "Chosen", "States", "Grade", "Loss", "Loss, byte buffers", "Light loads", "Mean delay", "Holdout", "Halves")
	for i, c := range comparisons {
		m := c.Recommended
		v, bytes := m.Fit.Validation, model.Agreement{}
		if v.Bytes != nil {
			bytes = v.Bytes.Unfitted
		}
		p := v.Packets
		row(names[i], m.Fit.Method, fmt.Sprint(m.States()), string(v.Grade),
			factors(p.Unfitted), factors(bytes), factors(p.LightLoads), factors(p.Delay), factors(p.Holdout), factors(p.Halves))
	}
}

func printMethods(title string, names []string, comparisons []*calibrate.Comparison, checks func(*model.Validation) *model.Checks) {
	heading(append([]string{title}, names...)...)
	for k, first := range comparisons[0].Candidates {
		cells := []string{"`" + string(first.Method) + "`"}
		for _, c := range comparisons {
			switch m := c.Candidates[k].Model; {
			case m == nil:
				cells = append(cells, "no model")
			case m.Fit.Validation == nil || checks(m.Fit.Validation) == nil:
				cells = append(cells, "–")
			default:
				cells = append(cells, factors(checks(m.Fit.Validation).Unfitted))
			}
		}
		row(cells...)
	}
}

func heading(titles ...string) {
	fmt.Println()
	row(titles...)
	fmt.Println(strings.Repeat("|---", len(titles)) + "|")
}

func row(cells ...string) { fmt.Println("|", strings.Join(cells, " | "), "|") }

func factors(a model.Agreement) string {
	if a.Points < 3 {
		return "–"
	}
	return factor(*a.Median) + " / " + factor(*a.P90)
}

func factor(x float64) string {
	switch {
	case x >= 1000:
		return ">10³"
	case x >= 10:
		return fmt.Sprintf("%.0f", x)
	}
	return fmt.Sprintf("%.2f", x)
}
