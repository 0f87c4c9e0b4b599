package site

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/pipelines/internal/analysis"
	"github.com/burstfit/burstfit/queue"
)

// CheckLinks reports the links that can be solved for no traffic. A run is not
// refused for them: it answers for the others, and warns of these.
func (s Site) CheckLinks() error {
	c := &checker{site: &s, triesLinks: true}
	for _, class := range c.config().Classes {
		for _, l := range class.Analysis.Links {
			if err := tryUnits(l); err != nil {
				c.fail(cmp.Or(l.Name, "the link"), errors.New(diag.WithFlags(err)))
			}
		}
	}
	return errors.Join(c.errs...)
}

// limited adds a check to a parser, if links are being tried. Each check asks package queue,
// so that the ranges are written down only there.
func limited[T any](c *checker, parse func(string) (T, error), limit func(T) error) func(string) (T, error) {
	return func(text string) (T, error) {
		value, err := parse(text)
		if err == nil && c.triesLinks {
			err = limit(value)
		}
		return value, err
	}
}

// tryLimit asks whether a target may have a limit on a measure.
func tryLimit(m queue.Measure) func(float64) error {
	return func(x float64) error { return queue.Bound{Measure: m, Limit: x}.Check() }
}

func tryQuantile(x float64) error {
	return queue.Bound{Measure: queue.MeasureDelayQuantile, Limit: 1, Quantile: x}.Check()
}

func tryLoad(x float64) error { return try(queue.Options{Rates: queue.Loads(x)}) }

func tryGrowth(x float64) error {
	if try(queue.Options{Growth: x}) != nil {
		return fmt.Errorf("%g gives loads that cannot be solved; give a factor such as 1.5", x)
	}
	return nil
}

func tryBuffer(b queue.Buffer) error {
	if b.Unit == queue.Seconds { // its length depends on the rate
		return nil
	}
	return try(queue.Options{Buffers: []queue.Buffer{b}})
}

// trialSize is the bytes of each of the two packets, a millisecond apart, that links are tried on.
const trialSize = 1500

// trialRates are links that those packets load by half.
var trialRates = map[queue.RateUnit]float64{
	queue.Load: 0.5, queue.PacketsPerSecond: 2000, queue.BitsPerSecond: 2000 * 8 * trialSize,
}

// try returns the reason why a link cannot be replayed. A missing rate or buffer gets one that always works.
func try(link queue.Options) error {
	if link.Rates == nil {
		link.Rates = queue.Loads(trialRates[queue.Load])
	}
	if link.Buffers == nil {
		link.Buffers = queue.Buffers(queue.Packets, 1)
	}
	trace, err := ingest.FromArrivals([]int64{0, 1e6}, []uint32{trialSize, trialSize})
	if err == nil {
		_, err = queue.Replay(context.Background(), trace, link)
	}
	return err
}

// tryUnits finds a rate, buffer and service that do not suit each other.
func tryUnits(l analysis.Link) error {
	trial := queue.Options{Service: l.Service}
	for _, r := range l.Rates {
		if r.Value = trialRates[r.Unit]; !slices.Contains(trial.Rates, r) {
			trial.Rates = append(trial.Rates, r)
		}
	}
	if i := slices.IndexFunc(l.Buffers, func(b queue.Buffer) bool { return b.Unit == queue.Bytes }); i >= 0 {
		trial.Buffers = l.Buffers[i : i+1]
	}
	return try(trial)
}
