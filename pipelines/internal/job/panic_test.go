package job

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/parallel"
	"github.com/burstfit/burstfit/pipelines/internal/site"
	"github.com/burstfit/burstfit/report/result"
)

// soundSite has one day of Poisson traffic.
func soundSite(t *testing.T) site.Site {
	t.Helper()
	dir := t.TempDir()
	day := time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC)
	rng := rand.New(rand.NewPCG(1, 1))
	times := []int64{day.UnixNano()}
	for len(times) < 300 {
		times = append(times, times[len(times)-1]+int64(rng.ExpFloat64()*1e8))
	}
	trace, err := ingest.FromArrivals(times, nil)
	capture, file := filepath.Join(dir, "a.pcap"), filepath.Join(dir, "lab.yaml")
	must(t, err, ingest.Write(t.Context(), capture, trace), os.Chtimes(capture, time.Time{}, day),
		os.WriteFile(file, []byte("inputs: '*.pcap'\nmethods: poisson\nload: 0.5\nbuffer: 5\n"), 0o644))
	s, err := new(site.Loader).Load(file)
	must(t, err)
	return s
}

func TestAPanicInAnyStageIsItsSitesFailure(t *testing.T) {
	faulty := Job{Site: soundSite(t), Out: t.TempDir(), Now: time.Now(), Force: true}
	sound := faulty
	sound.Site.Spec.Name, sound.Force = "sound", false
	run := func(j Job, faultyStage string) []result.Outcome {
		done, err := j.Run(t.Context(), Machine{Notify: func(result.Outcome) {}, onStage: func(stage string) {
			if stage == faultyStage {
				var elsewhere parallel.Group
				elsewhere.Go(func() error { panic("a fault in " + stage) })
				_ = elsewhere.Wait()
			}
		}})
		must(t, err)
		return done.Outcomes
	}
	run(faulty, "") // so that it has a good word to lose
	for _, stage := range []string{"history", "planning", "reading", "publishing", "state"} {
		isFault := func(text string) bool { return strings.Contains(text, "a fault in "+stage) }
		got := run(faulty, stage)
		if i := slices.IndexFunc(got, result.Outcome.Failure); i < 0 || got[i].Site != "lab" || !isFault(got[i].Reason) {
			t.Errorf("%s: the outcomes are %+v", stage, got)
		}
		if got := run(sound, ""); len(got) != 1 || got[0].Dir == "" {
			t.Errorf("%s: the other site has %+v", stage, got)
		}
		if got := inIndex(t, faulty.Out, `class="failure"`); len(got) != 1 || !isFault(got[0]) {
			t.Errorf("%s: the index has the failures %q", stage, got)
		}
		if got := inIndex(t, faulty.Out, `<a class="name"`); !slices.Equal(got, []string{"lab", "sound"}) {
			t.Errorf("%s: the index leads to the reports of %q", stage, got)
		}
	}
}

func TestASiteThatCannotBeShownCostsNoOtherItsIndex(t *testing.T) {
	out := t.TempDir()
	storeSite(t, out, "sound", troubles[len(troubles)-1])
	storeSite(t, out, "damaged", trouble{badge: "growing at no rate", give: func(_ *result.Link, f *result.LinkForecast) {
		f.Trend = capacity.Growing
	}})
	if got := inIndex(t, out, `class="badge `); !slices.Equal(got, []string{"no result", "failures", "target met"}) {
		t.Errorf("the badges are %q", got)
	}
}
