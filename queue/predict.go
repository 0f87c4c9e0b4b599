package queue

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/predict"
	"github.com/burstfit/burstfit/queue/internal/slotted"
)

// Predict returns the long-run figures of links fed by the sum of the models.
//
// With equal service times they are exact, tiny losses included. Sizes are
// rounded to a lattice. A warning states any coarser approximation. A large sum
// is reduced, and a warning states the error. If a single source has too many
// states the error is a [*model.SizeError], except that asymptotic formulas take
// over for N-Burst traffic, wherever a reduced sum does not clearly lose more.
//
// A token bucket is solved as so many more bytes of buffer; see [Options.CanPredict] for the limits.
// If a model is of kind [model.Transfers], draws of the sum are replayed as by [ReplayElastic].
func Predict(ctx context.Context, models []*model.Model, opts Options) (*Result, error) {
	if err := opts.Check(); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(models, isTransfers) {
		traffic, err := newModelledTraffic(models, opts)
		if err != nil {
			return nil, err
		}
		return traffic.figures(ctx, opts)
	}
	if err := opts.CanPredict(); err != nil {
		return nil, err
	}
	solved, err := predict.Solve(ctx, models, opts.layOut, opts.forPrediction())
	if err != nil {
		return nil, err
	}
	result := newResult(solved, opts)
	if opts.Elastic == nil {
		if source := predict.NBurstOf(models, opts.request()); source.HasPowerTail() {
			result.addBlowUp(source)
		}
		result.Warnings = append(modelDoubts(models, result.Points), result.Warnings...)
	}
	return result, nil
}

// Waiting encloses the distribution of the time before service at a link whose
// buffer has no limit. Times are in seconds.
type Waiting struct {
	Load              float64
	PacketRate        float64
	MeanLow, MeanHigh float64
	Tail              []WaitingTail
	// Error is the largest gap between the bounds of the tail, relative to their
	// mean, where that is above 10⁻⁹.
	Error float64
	// Step is the time that gaps and services were rounded to, keeping their
	// means, or 0 if they needed no rounding. The bounds do not cover it.
	Step float64
}

// WaitingTail says that the share of packets that wait longer than Time lies
// from Low to High.
type WaitingTail struct {
	Time, Low, High float64
}

// PredictWaiting is [Predict] for slotted models, with the waiting-time
// distribution at each rate as well. It iterates the extended Lindley equation
// from both sides (Ding and Decker, "Waiting time distribution of a discrete
// SSMP/G/1 queue", 1990).
func PredictWaiting(ctx context.Context, models []*model.Model, opts Options) (*Result, error) {
	if !slices.ContainsFunc(models, predict.IsSlotted) {
		return nil, diag.Usagef("the bounds of %s are for models of kind ssmp or dbmap; fit one with %s",
			option.Name{Go: "queue.PredictWaiting", Flag: "--waiting"}, option.Name{Go: "calibrate.SSMP", Flag: "--method ssmp"})
	}
	if opts.discipline() != "" {
		return nil, diag.Usagef("the bounds of the waiting time are for a fifo without a burst; leave them out, or replay a trace")
	}
	result, err := Predict(ctx, models, opts)
	if err != nil {
		return nil, err
	}
	t, err := predict.NewSlotted(models, opts.request())
	if err != nil {
		return nil, err
	}
	opts.Buffers = Buffers(Packets, math.Inf(1))
	_, servers, err := opts.layOut(t.Offer)
	if err != nil {
		return nil, err
	}
	for _, s := range servers {
		w, err := t.Waiting(ctx, s, opts.forPrediction())
		if errors.Is(err, slotted.ErrUnstable) {
			result.Warnings = diag.AddNew(result.Warnings, diag.Warnf(diag.Unstable,
				"at load %.4g an unlimited queue grows without bound, so it has no waiting-time distribution", s.Load))
			continue
		}
		if err != nil {
			return nil, err
		}
		result.Waiting = append(result.Waiting, newWaiting(w, s))
		if !w.Exact {
			result.Warnings = diag.AddNew(result.Warnings, diag.Warnf(diag.WaitingRounded,
				"at load %.4g gaps and service times are rounded to steps of %s, which the bounds do not cover",
				s.Load, units.Seconds(w.Unit/s.PacketRate)))
		}
	}
	return result, nil
}

// tailPoints bounds the points of a tail; a longer one is thinned evenly.
const tailPoints = 1000

func newWaiting(w slotted.Waiting, s link.Server) Waiting {
	step := w.Unit / s.PacketRate
	out := Waiting{
		Load: s.Load, PacketRate: s.PacketRate, MeanLow: step * floats.Sum(w.Low),
		MeanHigh: step * floats.Sum(w.High), Error: w.Error,
	}
	if !w.Exact {
		out.Step = step
	}
	last := slices.IndexFunc(w.High, func(p float64) bool { return p < slotted.Smallest })
	if last < 0 {
		last = len(w.High) - 1
	}
	stride := last/tailPoints + 1
	for k := 0; k < min(last+stride, len(w.High)); k += stride {
		out.Tail = append(out.Tail, WaitingTail{float64(k) * step, w.Low[k], w.High[k]})
	}
	return out
}
