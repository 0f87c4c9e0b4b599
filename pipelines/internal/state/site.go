// Package state keeps what outlasts a site's run: its history, and how it stands.
// From those it writes the index and the metrics.
package state

import (
	"path/filepath"
	"slices"
	"time"

	"github.com/burstfit/burstfit/internal/standing"
	"github.com/burstfit/burstfit/pipelines/internal/store"
	"github.com/burstfit/burstfit/pipelines/internal/trend"
	"github.com/burstfit/burstfit/report/result"
)

const siteFile = ".standing.json"

// Site is how a site stands after its last run. It has all that the index needs in one
// small file, so that a thousand sites are quick to list.
type Site struct {
	Name   string    `json:"site"`
	Folder string    `json:"folder"`
	Ran    time.Time `json:"ran"`
	// Problems are the outcomes of that run that have no result.
	Problems []result.Outcome `json:"problems"`
	// Latest has the newest result of each class.
	Latest []result.Latest `json:"latest"`
	// Gaps has the classes whose last day has no result. Their Latest is older, or missing.
	Gaps []result.Gap `json:"gaps,omitempty"`
}

// Save stores the state in the site's folder, as of now.
func (s Site) Save(dir string) error {
	s.Folder = filepath.Base(dir)
	s.Ran = time.Now()
	return store.Save(filepath.Join(dir, siteFile), s)
}

// Load returns the state that a folder holds, which is zero if it holds none.
func Load(dir string) Site {
	s, _ := store.Load[Site](filepath.Join(dir, siteFile))
	s.Latest = slices.DeleteFunc(s.Latest, func(l result.Latest) bool { return len(l.Trend) == 0 })
	return s
}

// Links returns those of a class's newest result.
func (s Site) Links(class string) []result.Link {
	for _, l := range s.Latest {
		if l.Night().Class == class {
			return l.Summary.Headline.Links
		}
	}
	return nil
}

// listing decides the concerns of each class. The newest result of any site is of the day newest.
func (s Site) listing(newest string) result.Listing {
	l := result.Listing{Site: s.Name, Folder: s.Folder, Ran: s.Ran, Problems: s.Problems, Classes: s.classes()}
	for _, o := range s.Problems {
		if o.Failure() {
			l.Failures++
		}
	}
	for i, c := range l.Classes {
		var facts standing.Site
		if c.Latest != nil {
			facts = c.Latest.Summary.Standing(c.Latest.Links)
			facts.OutOfDate = standing.IsOutOfDate(c.Latest.Night().Day, newest)
		}
		facts.NoTraffic = c.Gap != nil
		facts.Failures = i == 0 && l.Failures > 0 // they are the site's, and are shown once
		l.Classes[i].Concerns = facts.Concerns()
	}
	return l
}

func (s Site) classes() (all []result.Class) {
	for _, l := range s.Latest {
		class := l.Night().Class
		if l.Links == nil { // the first release stored no forecasts
			// Only a negative rate fails, and then the site is listed without a forecast.
			l.Links, _ = trend.Forecasts(l.Trend, class, l.Summary.Headline.Links, trend.Question{})
		}
		all = append(all, result.Class{Name: class, Latest: &l})
	}
	for _, gap := range s.Gaps {
		if i := slices.IndexFunc(all, func(c result.Class) bool { return c.Name == gap.Class }); i >= 0 {
			all[i].Gap = &gap
		} else {
			all = append(all, result.Class{Name: gap.Class, Gap: &gap})
		}
	}
	if all == nil {
		return []result.Class{{}}
	}
	return all
}
