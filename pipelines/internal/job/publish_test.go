package job

import (
	"testing"
	"time"

	"github.com/burstfit/burstfit/pipelines/internal/store"
	"github.com/burstfit/burstfit/report/result"
)

func TestTheLatestResultIsFoundWithoutALookAtTheOthers(t *testing.T) {
	l := newLedger(&store.Folder{Dir: t.TempDir()})
	add := func(day int, files ...string) {
		label := time.Date(2024, 1, day, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
		l.add(&record{Unit: label, Files: files, Night: result.Night{Label: label, Day: label}})
	}
	for day := 1; day <= 90; day++ {
		add(day)
	}
	add(91, "deleted.html")
	latest := l.latest("")
	looks := 0
	for _, rec := range l.records {
		if rec.whole != nil {
			looks++
		}
	}
	if latest.Night.Day != "2024-03-30" || looks != 2 {
		t.Errorf("the latest is %s, after a look at %d results", latest.Night.Day, looks)
	}
}
