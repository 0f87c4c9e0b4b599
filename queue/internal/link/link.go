// Package link holds what every way of studying a link takes and gives: servers
// with their buffers, service times, and the figures to fill in.
package link

import (
	"context"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/parallel"
	"github.com/burstfit/burstfit/internal/progress"
	"github.com/burstfit/burstfit/internal/qdisc"
)

// Offer is the traffic that links are sized for, before growth.
type Offer struct {
	Rate     float64 // packets per second
	MeanSize float64 // bytes; 0 if packets have no size
	Largest  float64 // bytes; 0 if not known
}

// Queue is queue.Discipline.
type Queue string

// The kinds of queue.
const (
	FIFO    Queue = "fifo"
	Policer Queue = "policer"
	FQCoDel Queue = "fq_codel"
)

// Discipline is how a link treats packets.
type Discipline int

// The disciplines.
const (
	EqualPackets Discipline = iota // equal service times; the buffer counts packets
	SizedPackets                   // service in size/rate; the buffer counts packets
	SizedBytes                     // service in size/rate; the buffer counts bytes
)

// Server is a link's capacity and discipline, with the buffers to try on it.
type Server struct {
	Discipline Discipline
	PacketRate float64 // packets of the mean size per second
	MeanSize   float64 // as in the Offer
	Load       float64 // after growth
	Points     []*Point
}

// Link returns the link of one of the server's points, in seconds and bytes.
func (s Server) Link(p *Point) qdisc.Link {
	limit := qdisc.Limit{Room: p.Limit, Counts: s.Discipline != SizedBytes}
	if s.Discipline == EqualPackets {
		return qdisc.Link{PerPacket: 1 / s.PacketRate, Limit: limit}
	}
	return qdisc.Link{
		PerByte: 1 / (s.PacketRate * s.MeanSize), Limit: limit, Burst: p.Burst, FairQueue: p.Queue == FQCoDel, Second: 1,
	}
}

// Grid lays out the links to study for some traffic: a result with a point for
// each, and the servers that those points belong to.
type Grid func(Offer) (*Result, []Server, error)

// Request is the checked options that a prediction and a replay share.
type Request struct {
	Service             Service
	Queue               Queue   // that of the points
	Sources             int     // 1 or more
	Growth              float64 // above 0
	PacketSize, Horizon float64 // 0 if not given
	Quantiles           []float64
}

// HasSizes refuses a packet size for traffic that has its own.
func HasSizes() error {
	return diag.Usagef("%s is for traffic without sizes, and this traffic has its own; leave it out", PacketSizeOption)
}

// Solve has solve fill the points of each server, in parallel, and adds the
// warnings in the servers' order.
func (r *Result) Solve(
	ctx context.Context, stage string, servers []Server, solve func(context.Context, Server) ([]diag.Warning, error),
) error {
	warnings := make([][]diag.Warning, len(servers))
	err := ForEach(ctx, stage, len(servers), func(ctx context.Context, i int) (err error) {
		warnings[i], err = solve(ctx, servers[i])
		return err
	})
	r.Warn(slices.Concat(warnings...)...)
	return err
}

// ForEach runs n independent jobs on all processors.
func ForEach(ctx context.Context, stage string, n int, job func(ctx context.Context, i int) error) error {
	group, ctx := parallel.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	var done atomic.Int64
	for i := range n {
		group.Go(func() error {
			defer func() { progress.Report(ctx, stage, done.Add(1), int64(n)) }()
			return job(ctx, i)
		})
	}
	return group.Wait()
}

// The options that messages name.
var (
	PacketSizeOption = option.Name{Go: "queue.Options.PacketSize", Flag: "--packet-size"}
	SourcesOption    = option.Name{Go: "queue.Options.Sources", Flag: "--sources"}
	LoadOption       = option.Name{Go: "a queue.Load", Flag: "--load"}
)
