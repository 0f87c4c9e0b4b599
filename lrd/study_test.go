package lrd

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/burstfit/burstfit/internal/testenv"
)

// score adds up the errors of an estimator.
type score struct{ runs, squares, covered float64 }

func (s *score) add(truth float64, value, low, high *float64) {
	if value == nil {
		return
	}
	s.runs, s.squares = s.runs+1, s.squares+square(*value-truth)
	if low != nil && *low <= truth && truth <= *high {
		s.covered++
	}
}

func (s score) rmse() float64     { return math.Sqrt(s.squares / s.runs) }
func (s score) coverage() float64 { return s.covered / s.runs }

// tally adds up the results of one scenario.
type tally struct {
	headline score
	methods  [9]score
	verdicts map[Verdict]int
}

func (t *tally) add(s scenario, r *Result) {
	if t.verdicts == nil {
		t.verdicts = map[Verdict]int{}
	}
	t.verdicts[r.Verdict]++
	t.headline.add(s.hurst, r.Hurst.Value, r.Hurst.Low, r.Hurst.High)
	for i, e := range r.Estimates {
		t.methods[i].add(s.hurst, e.Hurst, e.Low, e.High)
	}
}

// BenchmarkAccuracy takes one seed for each iteration, so run it with a fixed count:
//
//	go test ./lrd -run '^$' -bench Accuracy -benchtime 500x
func BenchmarkAccuracy(b *testing.B) {
	for _, s := range append(scenarios(1<<16), burstScenarios(1<<16)...) {
		b.Run(s.name, func(b *testing.B) {
			var t tally
			var last *Result
			for seed := 0; b.Loop(); seed++ {
				last = analyze(b, s.draw(seeded(seed)))
				t.add(s, last)
			}
			for _, v := range []Verdict{LongRange, ShortRange, NonStationary, Undecided} {
				b.ReportMetric(100*float64(t.verdicts[v])/float64(b.N), "%"+string(v))
			}
			if s.hurst == 0 {
				return
			}
			for i, e := range last.Estimates {
				if m := t.methods[i]; m.runs > 0 {
					b.ReportMetric(m.rmse(), string(e.Method)+"-rmse")
					b.ReportMetric(100*m.coverage(), string(e.Method)+"-%covered")
				}
			}
		})
	}
}

// BenchmarkPracma scores the five estimates of pracma's hurstexp on the series of
// BenchmarkAccuracy. It takes seconds for each.
func BenchmarkPracma(b *testing.B) {
	for _, s := range scenarios(1 << 16) {
		if s.hurst == 0 {
			continue
		}
		b.Run(s.name, func(b *testing.B) {
			var headline score
			var theirs [5]score
			for seed := 0; b.Loop(); seed++ {
				x := s.draw(seeded(seed))
				headline.add(s.hurst, analyze(b, x).Hurst.Value, nil, nil)
				estimates, _ := hurstexp(b, x)
				for i := range theirs {
					theirs[i].add(s.hurst, &estimates[i], nil, nil)
				}
			}
			b.ReportMetric(headline.rmse(), "burstfit-rmse")
			for i, name := range []string{"Hs", "Hrs", "He", "Hal", "Ht"} {
				b.ReportMetric(theirs[i].rmse(), name+"-rmse")
			}
		})
	}
}

// hurstexp returns pracma's estimates and the seconds that they took.
func hurstexp(b *testing.B, x []float64) (estimates [5]float64, seconds float64) {
	b.Helper()
	var data bytes.Buffer
	path := filepath.Join(b.TempDir(), "series")
	if err := binary.Write(&data, binary.NativeEndian, x); err != nil {
		b.Fatal(err)
	}
	if err := os.WriteFile(path, data.Bytes(), 0o600); err != nil {
		b.Fatal(err)
	}
	script := fmt.Sprintf(`library(pracma); x <- readBin(%q, "double", %d); took <- system.time(h <- hurstexp(x, display = FALSE)); cat(unlist(h), took[["elapsed"]])`, path, len(x))
	out, err := exec.CommandContext(b.Context(), testenv.Program(b, "Rscript"), "-e", script).CombinedOutput()
	fields := strings.Fields(string(out))
	if err != nil || len(fields) != 6 {
		b.Fatalf("Rscript: %v: %s", err, out)
	}
	var numbers [6]float64
	for i, field := range fields {
		if numbers[i], err = strconv.ParseFloat(field, 64); err != nil {
			b.Fatal(err)
		}
	}
	return [5]float64(numbers[:5]), numbers[5]
}

func BenchmarkAnalyze(b *testing.B) {
	x := noise(0.8, 1<<20)(seeded(1))
	for b.Loop() {
		analyze(b, x)
	}
}

// BenchmarkBesidePracma runs hurstexp once, which takes about a minute.
func BenchmarkBesidePracma(b *testing.B) {
	_, theirs := hurstexp(b, noise(0.8, 1<<20)(seeded(1)))
	BenchmarkAnalyze(b)
	b.ReportMetric(theirs*float64(b.N)/b.Elapsed().Seconds(), "times-as-fast")
}
