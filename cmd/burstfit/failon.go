package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/burstfit/burstfit/internal/standing"
	"github.com/burstfit/burstfit/pipelines"
	"github.com/burstfit/burstfit/report"
)

// failOn is the value of run's --fail-on-target: a boolean, or "week".
type failOn struct{ set, week bool }

func (f *failOn) String() string {
	if f.week {
		return "week"
	}
	return strconv.FormatBool(f.set)
}

func (f *failOn) Set(text string) error {
	set, err := strconv.ParseBool(text)
	if f.week = text == "week"; err != nil && !f.week {
		return errors.New("it stands alone, or is --fail-on-target=week")
	}
	f.set = set || f.week
	return nil
}

// Type makes the help show a flag that needs no value.
func (f *failOn) Type() string { return "bool" }

// IsBoolFlag keeps the default out of the help.
func (f *failOn) IsBoolFlag() bool { return true }

// unmetWeeks reads the history, since a day's captures and report may be gone.
func unmetWeeks(ctx context.Context, outcomes []pipelines.Outcome, opts pipelines.Options) error {
	var folders, faults []string
	for _, o := range outcomes {
		if o.Dir != "" {
			folders = append(folders, filepath.Dir(o.Dir))
		}
	}
	for _, folder := range slices.Compact(folders) {
		links, err := pipelines.Forecasts(ctx, []string{folder}, pipelines.Options{Out: opts.Out}, pipelines.ForecastOptions{})
		if err != nil {
			return err
		}
		for _, l := range currentLinks(links) {
			if week := standing.OfWeek(l.Week); standing.Compare(week, standing.Healthy) < 0 {
				faults = append(faults, report.Plain(fmt.Sprintf("%s, link %s: target %s", l.Site, l.Name(), report.WeekText(l.Week))))
			}
		}
	}
	if faults != nil {
		return exitError{exitTarget, strings.Join(faults, "; ")}
	}
	return nil
}

// currentLinks leaves out the classes that have no result in the site's last week.
func currentLinks(links []pipelines.LinkForecast) []pipelines.LinkForecast {
	var newest string
	for _, l := range links {
		newest = max(newest, l.Week.To)
	}
	return slices.DeleteFunc(links, func(l pipelines.LinkForecast) bool { return l.Week.To < standing.WeekStart(newest) })
}
