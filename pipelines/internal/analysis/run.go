// Package analysis takes one trace through the stages of a run, and writes the
// folder of its results.
package analysis

import (
	"context"
	"fmt"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report"
)

// Run analyses a trace. A method or a link that fails is reported in the result;
// an error means that the trace admits no model at all.
func Run(ctx context.Context, trace *ingest.Trace, s Settings) (*report.Site, error) {
	m, err := calibrate.Fit(ctx, trace, calibrate.Options{Method: calibrate.Poisson})
	if err != nil {
		return nil, err
	}
	summary := trace.WithoutOutages().Summary()
	site := &report.Site{Trace: trace.Summary(), Recommended: m, Warnings: trace.Warnings(), Headline: report.Headline{
		Arrivals: summary.Arrivals, Duration: summary.Duration, Rate: *summary.Rate, SCV: summary.SCV, Method: m.Fit.Method, Grade: model.Untested,
	}}
	for _, l := range s.Links {
		opts := queue.Options{Rates: l.Rates, Buffers: l.Buffers, Service: l.Service, Sources: l.Sources, PacketSize: l.PacketSize}
		predicted, err := queue.Predict(ctx, []*model.Model{m}, opts)
		if err != nil {
			site.Headline.Links = append(site.Headline.Links, report.Link{Name: l.Name, Error: err.Error()})
			continue
		}
		for i, p := range predicted.Points {
			site.Headline.Links = append(site.Headline.Links, report.Link{
				Name: fmt.Sprint(l.Name, i), Today: &report.Outlook{Predicted: report.Point{Point: p}, Status: report.Unknown}})
		}
	}
	return site, ctx.Err()
}

// Score sets site.Previous to how well an earlier model predicts the site's
// replayed losses. It needs the trace no longer.
func Score(_ context.Context, site *report.Site, label string, earlier *model.Model) error {
	site.Previous = &report.Previous{Label: label, RateRatio: site.Headline.Rate / earlier.Process.MeanRate()}
	return nil
}
