package analysis

import (
	"slices"
	"testing"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report/result"
)

func TestAPoorModelWarnsOnlyWhereAVerdictRestsOnIt(t *testing.T) {
	run := func(loss float64) *result.Site {
		link := Link{Rates: pps(5000), Buffers: queue.Buffers(queue.Packets, 50), Target: queue.Target{Loss: loss}}
		return must(Run(t.Context(), bursty(), Settings{Methods: quick[:1], Links: []Link{link}}))
	}
	if replayed := run(1e-3); len(replayed.Warnings) > 0 || !noted(replayed, "no-good-model") {
		t.Errorf("a healthy link has the warnings %v and the notes %v", replayed.Warnings, replayed.Notes)
	}
	if modelled := run(1e-8); !warned(modelled, "no-good-model") || noted(modelled, "no-good-model") {
		t.Errorf("a verdict by the model has the warnings %v and the notes %v", modelled.Warnings, modelled.Notes)
	}
}

func TestEachWarningIsSaidOnce(t *testing.T) {
	about := func(code, message string, links ...string) remark {
		return remark{diag.Warning{Code: code, Message: message}, links}
	}
	got := distinct([]remark{
		about("elastic-traffic", "by the replay"),
		about("shaped-trace", "held", "a"),
		about("elastic-traffic", "by the model"),
		about("shaped-trace", "held, after growth", "a"),
		about("shaped-trace", "held", "b"),
		about("underflow", "stays with its link"),
		about("truncated", "one file"),
		about("truncated", "another"),
	})
	want := []diag.Warning{
		{Code: "elastic-traffic", Message: "by the replay"},
		{Code: "shaped-trace", Message: "link a and link b: held"},
		{Code: "truncated", Message: "one file"},
		{Code: "truncated", Message: "another"},
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}
