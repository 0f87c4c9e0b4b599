package calibrate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/calibrate/internal/method"
	"github.com/burstfit/burstfit/calibrate/internal/multiscale"
	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/calibrate/internal/transfers"
	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/errfactor"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

// FitTransfers returns a model of kind [model.Transfers] for a capture and its analysis, which
// [flows.Analyze] makes. It compares the model with the capture's elastic replay on a few links,
// and warns if they differ much or if that replay fails its own check.
func FitTransfers(ctx context.Context, trace *ingest.Trace, found *flows.Analysis) (*model.Model, error) {
	return procedure{name: Transfers}.finish(fitTransfers(ctx, trace, found))
}

func fitTransfers(ctx context.Context, trace *ingest.Trace, found *flows.Analysis) (*model.Model, error) {
	if found == nil || found.Demand == nil || len(found.Demand.Connections) == 0 {
		return nil, errors.New("the capture has no TCP or QUIC data, so no sender in it backs off; check the direction and any filter, or use auto")
	}
	d := found.Demand
	if err := d.Check(); err != nil {
		return nil, err
	}
	p, err := transfers.Fit(ctx, d)
	if err != nil {
		return nil, err
	}
	if p.Rest, err = fitRest(ctx, d); err != nil {
		return nil, err
	}
	duration := trace.WithoutOutages().Duration().Seconds()
	fitted := fittedTrace(trace, duration, float64(trace.Len()-1)/duration)
	m := &model.Model{Process: p, Warnings: slices.Clone(found.Warnings)}
	m.Fit = &model.Fit{Trace: fitted, Diagnostics: transfers.Diagnose(p)}
	recordSenders(&m.Fit.Trace, trace, found.Saturation)
	if err := compareWithReplay(ctx, m, d); err != nil {
		return nil, err
	}
	return m, nil
}

// recordSenders notes whether the senders back off, and whether a full link shaped the trace.
func recordSenders(fitted *model.FittedTrace, trace *ingest.Trace, ceiling *flows.Saturation) {
	fitted.ElasticShare = trace.Summary().ElasticShare
	if ceiling != nil {
		fitted.SaturatedRate = ceiling.Rate
		fitted.SaturatedShare = ceiling.TimeShare
	}
}

// A bursty rest with this share of the bytes shapes the loss, and is worth a slower method.
const weightyRest, restStates = 0.1, 8

// fitRest returns a model of the packets that keep their times, or nil if there are none.
func fitRest(ctx context.Context, d *flows.Demand) (*model.Model, error) {
	var times []int64
	var sizes []uint32
	var bytes float64
	for _, p := range d.Packets {
		if p.Fixed {
			times = append(times, int64(math.Round(p.At*1e9)))
			sizes = append(sizes, p.Size)
			bytes += float64(p.Size)
		}
	}
	if bytes == 0 {
		return nil, nil //nolint:nilnil // the model then has no rest
	}
	t, err := ingest.FromArrivals(times, sizes)
	if err != nil {
		return nil, err
	}
	defer t.Close() //nolint:errcheck // only frees a temporary file
	s := sample{Profile: profile.New(t)}
	rate := float64(len(times)) / d.Duration
	rest := &model.Model{Process: model.Poisson{Rate: rate}, Sizes: s.SizeClasses()}
	jobs := []job{{procedure: procedure{name: MMPPMoments, fit: method.Moments}}}
	if _, all := d.Offered(); bytes >= weightyRest*float64(all) {
		jobs = append(jobs, job{procedure{name: Multiscale, fit: multiscale.Fit}, Options{States: restStates}})
	}
	// The first fails if the packets are no burstier than Poisson traffic.
	for _, j := range jobs {
		closer, err := s.fit(ctx, j)
		if err != nil {
			break
		}
		rest = closer
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return rest.Faster(rate / rest.Process.MeanRate()) // the packets need not span the whole demand
}

// A model that is further than this from the replay, at the median or at worst, earns a warning.
const unlikeMedian, unlikeWorst = 2, 4

// compareWithReplay fills in the model's [model.ElasticValidation].
func compareWithReplay(ctx context.Context, m *model.Model, d *flows.Demand) error {
	links := queue.Options{Rates: queue.Loads(0.3, 0.7), Buffers: queue.Buffers(queue.Packets, 32, 128)}
	replayed, err := queue.ReplayElastic(ctx, d, links)
	if err != nil {
		return err
	}
	predicted, err := queue.Predict(ctx, []*model.Model{m}, links)
	if err != nil {
		return err
	}
	packets, _ := d.Offered()
	floor := errfactor.VisibleLosses / float64(packets)
	var losses, times []float64
	for i, r := range replayed.Points {
		p := predicted.Points[i]
		if max(p.Loss, r.Loss)*float64(packets) >= errfactor.ReliableLosses {
			losses = append(losses, errfactor.Log(p.Loss+floor, r.Loss+floor))
		}
		if p.TransferTime != nil && r.TransferTime != nil && min(p.TransferTime.P95, r.TransferTime.P95) > 0 {
			times = append(times, errfactor.Log(p.TransferTime.P95, r.TransferTime.P95))
		}
	}
	v := &model.ElasticValidation{Loss: agreementOf(losses), TransferTime: agreementOf(times), Congested: d.Bottleneck != nil}
	if c := replayed.SelfCheck; c != nil {
		v.SelfCheck = new(model.SelfCheck(*c))
	}
	m.Fit.Elastic = v
	m.Warnings = append(m.Warnings, slices.DeleteFunc(replayed.Warnings, func(w Warning) bool { return !diag.SelfCheckFailed.Is(w) })...)
	m.Warnings = append(m.Warnings, judgeLikeness(v)...)
	return nil
}

func judgeLikeness(v *model.ElasticValidation) []Warning {
	if v.Loss.Points == 0 {
		return []Warning{diag.Warnf(diag.NotValidated, "the capture loses too few packets to check the transfers model; capture for longer")}
	}
	var faults []string
	describe := func(figure string, a model.Agreement) {
		if a.Points > 0 && (*a.Median > unlikeMedian || *a.P90 > unlikeWorst) {
			faults = append(faults, fmt.Sprintf("its %s by a factor of %s at the median and %s at worst",
				figure, units.Factor(*a.Median), units.Factor(*a.P90)))
		}
	}
	describe("loss", v.Loss)
	describe("transfer time", v.TransferTime)
	if faults == nil {
		return nil
	}
	return []Warning{diag.Warnf(diag.UnlikeReplay, "the transfers model differs from the capture's own elastic replay, %s; "+
		"where you have the capture, rely on %s",
		strings.Join(faults, ", and "), option.Name{Go: "queue.ReplayElastic", Flag: "replay --elastic"})}
}

// agreementOf takes results of [errfactor.Log]. So few links have no 90th percentile but the worst.
func agreementOf(logs []float64) model.Agreement {
	a := model.Agreement(errfactor.Summarize(logs))
	if a.Points > 0 {
		a.P90 = new(math.Exp(slices.Max(logs)))
	}
	return a
}
