package pipelines

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/burstfit/burstfit/internal/diag"
)

func TestTheLogLeavesOutMinorFaults(t *testing.T) {
	var text strings.Builder
	logOutcome(slog.New(slog.NewTextHandler(&text, nil)), Outcome{State: Computed, Warnings: []diag.Warning{
		diag.Fault(diag.Ties, 0.005, "few ties"),
		diag.Fault(diag.UnknownDirection, 0.005, "many strays"),
		diag.Fault(diag.CaptureDrops, 1e-6, "one drop"),
	}}, func(string) bool { return true })
	mentions(t, text.String(), "many strays", "one drop")
	if strings.Contains(text.String(), "few ties") {
		t.Errorf("got %s", &text)
	}
}
