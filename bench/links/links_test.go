package main

import (
	"math"
	"testing"

	"github.com/burstfit/burstfit/internal/testenv"
)

func evaluated(t *testing.T, table, kind string) *evaluation {
	t.Helper()
	scenarios, err := readTruth(testenv.Trace(t, table))
	if err != nil {
		t.Fatal(err)
	}
	e, err := evaluate(t.Context(), scenarios, kind)
	if err != nil || len(e.observations) != len(scenarios) {
		t.Fatalf("not every scenario was evaluated: %v", err)
	}
	return e
}

func TestRoomyCapturesPredictARealQueue(t *testing.T) {
	e := evaluated(t, "links/truth.tsv", "roomy")
	if s := e.scores[scored{"fifo", "elastic"}]; quantile(s.loss, 0.5) > 1.3 || quantile(s.loss, 0.9) > 2.5 || quantile(s.times, 0.5) > 1.2 || s.coverage() < 0.85 {
		t.Errorf("loss is off by %s and transfer time by %s, and %.2f of the intervals hold", factors(s.loss), factors(s.times), s.coverage())
	}
	if s := e.scores[scored{"fifo", "model"}]; quantile(s.loss, 0.5) > 1.5 || s.coverage() < 0.85 {
		t.Errorf("the model's loss is off by %s, and %.2f of its intervals hold", factors(s.loss), s.coverage())
	}
	for _, o := range e.observations {
		if o.congested || o.rate != 0 || !o.passed {
			t.Errorf("%+v", o)
		}
	}
}

func TestTightCapturesShowTheirQueueAndPredictOthers(t *testing.T) {
	e := evaluated(t, "links/truth.tsv", "tight")
	if s := e.scores[scored{"fifo", "elastic"}]; quantile(s.loss, 0.5) > 1.6 {
		t.Errorf("loss is off by %s", factors(s.loss))
	}
	for _, o := range e.observations {
		if !o.congested || max(o.loss, 1/o.loss) > 1.5 || math.Abs(o.rate-1) > 0.03 || !o.passed {
			t.Errorf("%+v", o)
		}
	}
}

func TestRoomyCapturesPredictOtherKindsOfLinkAndOtherSenders(t *testing.T) {
	e := evaluated(t, "links/kinds.tsv", "roomy")
	for kind, most := range map[string]float64{"policer": 1.25, "shaper": 1.25, "fq_codel": 1.7} {
		if s := e.scores[scored{kind, "elastic"}]; len(s.loss) == 0 || quantile(s.loss, 0.5) > most {
			t.Errorf("%s: loss is off by %s", kind, factors(s.loss))
		}
	}
	if s := e.scores[scored{"fifo", "elastic"}]; s.above > 0 {
		t.Errorf("%d of %d queues lose more than their interval allows", s.above, s.links)
	}
}

func TestTheRoutersSettingsAreFound(t *testing.T) {
	f, err := find(t.Context(), testenv.Trace(t, "router/truth.tsv"))
	if err != nil || f.captures == 0 || 10*min(f.kind, f.rate) < 9*f.captures || 10*f.depth < 7*f.depths {
		t.Errorf("got %+v, %v", f, err)
	}
}
