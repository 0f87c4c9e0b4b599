package report

import (
	"bytes"
	"encoding/csv"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/burstfit/burstfit/report/result"
)

const awkwardName = "=1+1 \"a\\b\"\n<i>"

var someNights = []Night{
	{Site: awkwardName, Label: "2024-03-01", Day: "2024-03-01", Method: "em", Figures: []Figure{
		{Name: result.RateFigure, Value: 100}, {Name: result.LossFigure, Link: "@a", Value: 1e-300}, {Name: result.LossFigure, Link: "b", Value: 0.25},
	}},
	{Site: awkwardName, Label: "2024-03-02_0900_v", Day: "2024-03-02", Class: "v", Window: "0900", Method: "poisson", Figures: []Figure{
		{Name: result.RateFigure, Value: 200, Drift: true}, {Name: "poisson.rate", Value: 200},
	}},
}

func TestHistoryCSVHasARowForEachLink(t *testing.T) {
	var text bytes.Buffer
	if err := HistoryCSV(&text, someNights); err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(&text).ReadAll()
	want := [][]string{
		{"site", "label", "day", "class", "window", "method", "link", "drift", "rate_pps", "loss", "poisson.rate"},
		{"'" + awkwardName, "2024-03-01", "2024-03-01", "", "", "em", "'@a", "", "100", "1e-300", ""},
		{"'" + awkwardName, "2024-03-01", "2024-03-01", "", "", "em", "b", "", "100", "0.25", ""},
		{"'" + awkwardName, "2024-03-02_0900_v", "2024-03-02", "v", "0900", "poisson", "", "rate_pps", "200", "", "200"},
	}
	if err != nil || !reflect.DeepEqual(rows, want) {
		t.Errorf("rows %q, %v", rows, err)
	}
}

func TestMetricsEscapeNames(t *testing.T) {
	var text strings.Builder
	err := Metrics(&text, []result.Listing{{
		Site: awkwardName, Ran: time.Unix(5, 0), Failures: 1,
		Classes: []result.Class{{Latest: &result.Latest{
			Trend: someNights[:1], Summary: Summary{Headline: Headline{Links: []Link{{Name: "b", Today: &Outlook{Status: Missed}}}}},
		}}},
	}})
	const site = `{site="=1+1 \"a\\b\"\n<i>"`
	lines := strings.Split(text.String(), "\n")
	for _, want := range []string{
		"# TYPE burstfit_failures gauge", "burstfit_failures" + site + "} 1", "burstfit_last_run_timestamp_seconds" + site + "} 5",
		"burstfit_predicted_loss_ratio" + site + `,link="b"} 0.25`, "burstfit_target_missed" + site + `,link="b"} 1`,
	} {
		if err != nil || !slices.Contains(lines, want) {
			t.Errorf("no line %s in\n%s%v", want, &text, err)
		}
	}
}
