package queue

import (
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue/internal/link"
)

// Warning is something that the reader of a result should know.
type Warning = diag.Warning

// Result holds the figures of some links.
type Result struct {
	// Points has the rates outer and the buffers inner, in the order given.
	Points []Point
	// Waiting is set by [PredictWaiting], for each rate at which the queue is stable.
	Waiting []Waiting
	// Horizon is that of the options.
	Horizon float64
	// BlowUpLoads, for N-Burst traffic, are the loads above which 1, 2, … long
	// bursts at once overload a link. At most 32 are listed.
	BlowUpLoads []float64
	// Replayed is set by [Replay], whose intervals do not speak for other periods.
	Replayed bool
	// Direction is that of a replayed trace, if one was kept.
	Direction ingest.Direction
	// SelfCheck is set by [ReplayElastic], for the demand of a capture.
	SelfCheck *SelfCheck
	Warnings  []Warning
}

// Point holds the figures of one link. A figure that it does not have is nil.
//
//	Load, PacketRate, BitRate, Buffer, Queue, Burst           the link
//	Loss, ByteLoss, LossLow, LossHigh, Extrapolated           shares dropped, and a 95% interval
//	Overflow                                                  the share beyond Buffer in an unlimited queue
//	MeanDelay, DelayQuantiles                                 in seconds, over accepted packets
//	FirstOverflow, OverflowWithinHorizon, LossGivenOverflow   with Options.Horizon
//	DecaySlope, BlowUp, Asymptotic, Throttling                from some models and options
//	TransferTime, Slowdown                                    where connections are replayed
//
// Each field is documented at [link.Figures], which every solver and replay fills in.
type Point = link.Figures

// Quantile is the least Delay, in seconds, that a Share of the packets do not exceed.
type Quantile = link.Quantile

func newResult(solved *link.Result, opts Options) *Result {
	r := &Result{Horizon: opts.Horizon, Warnings: solved.Warnings}
	for _, p := range solved.Points {
		r.Points = append(r.Points, p.Figures)
	}
	return r
}
