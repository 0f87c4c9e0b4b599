package report

import (
	"bytes"
	"encoding/csv"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

const awkwardName = "=1+1 \"a\\b\"\n<i>"

var someNights = []Night{
	{Site: awkwardName, Label: "2024-03-01", Day: "2024-03-01", Method: "em", Figures: []Figure{
		{Name: RateFigure, Value: 100}, {Name: LossFigure, Link: "@a", Value: 1e-300}, {Name: LossFigure, Link: "b", Value: 0.25},
	}},
	{Site: awkwardName, Label: "2024-03-02_0900_v", Day: "2024-03-02", Class: "v", Window: "0900", Method: "poisson", Figures: []Figure{
		{Name: RateFigure, Value: 200, Drift: true}, {Name: "poisson.rate", Value: 200},
	}},
}

func TestAHistoryReadsBackAndSurvivesDamage(t *testing.T) {
	var file bytes.Buffer
	if err := HistoryParquet(&file, someNights); err != nil {
		t.Fatal(err)
	}
	if got, err := ReadHistory(t.Context(), file.Bytes()); err != nil || !reflect.DeepEqual(got, someNights) {
		t.Errorf("read back %+v, %v", got, err)
	}
	for length := 0; length < file.Len(); length += 97 {
		if _, err := ReadHistory(t.Context(), file.Bytes()[:length]); err == nil {
			t.Errorf("the first %d bytes pass for a history", length)
		}
	}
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
	err := Metrics(&text, []Standing{{
		Site: awkwardName, Ran: time.Unix(5, 0), Problems: []Outcome{{State: Failed}, {State: Left}},
		Latest: []Latest{{Trend: someNights[:1], Summary: Summary{Headline: Headline{Links: []Link{{Name: "b", Today: &Outlook{Status: Missed}}}}}}},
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

// TestTheFirstHistoryFormatStillOpens reads a file that HistoryParquet once wrote
// for someNights. It is never made again.
func TestTheFirstHistoryFormatStillOpens(t *testing.T) {
	content, err := os.ReadFile("testdata/history-v1.parquet")
	if err != nil {
		t.Fatal(err)
	}
	if got, err := ReadHistory(t.Context(), content); err != nil || !reflect.DeepEqual(got, someNights) {
		t.Errorf("read %+v, %v", got, err)
	}
}
