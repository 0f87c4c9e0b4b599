package state

import (
	"bytes"
	"os"
	"reflect"
	"testing"

	"github.com/burstfit/burstfit/report/result"
)

const awkwardName = "=1+1 \"a\\b\"\n<i>"

var someNights = []result.Night{
	{Site: awkwardName, Label: "2024-03-01", Day: "2024-03-01", Method: "em", Figures: []result.Figure{
		{Name: result.RateFigure, Value: 100}, {Name: result.LossFigure, Link: "@a", Value: 1e-300}, {Name: result.LossFigure, Link: "b", Value: 0.25},
	}},
	{Site: awkwardName, Label: "2024-03-02_0900_v", Day: "2024-03-02", Class: "v", Window: "0900", Method: "poisson", Figures: []result.Figure{
		{Name: result.RateFigure, Value: 200, Drift: true}, {Name: "poisson.rate", Value: 200},
	}},
}

func TestAHistoryReadsBackAndSurvivesDamage(t *testing.T) {
	var file bytes.Buffer
	if err := WriteHistory(&file, someNights); err != nil {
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

// TestTheFirstHistoryFormatStillOpens reads a file that WriteHistory once wrote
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
