// Package burst finds when a trace was busiest, what that did to a link, and who sent it.
package burst

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"time"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/parallel"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
)

// Options describe the link whose queue [Find] follows. The zero value
// asks only for what needs no link.
type Options struct {
	// Rates each get a token bucket. The first is the link's.
	Rates []queue.Rate
	// Buffer is the link's. The zero value has no limit, unless the Queue implies one.
	Buffer queue.Buffer
	// Queue and Burst are as in [queue.Options].
	Queue queue.Discipline
	Burst float64
	// PacketSize is in bytes, for a trace without sizes.
	PacketSize float64
	// Top is the most episodes to list; 0 means 10.
	Top int
}

var (
	rateOption = option.Name{Go: "capacity.BurstOptions.Rates", Flag: "--rate"}
	topOption  = option.Name{Go: "capacity.BurstOptions.Top", Flag: "--top"}
	sizeOption = option.Name{Go: "capacity.BurstOptions.PacketSize", Flag: "--packet-size"}
)

// Check reports an option that is wrong whatever the trace.
func (o Options) Check() error {
	switch {
	case o.Top < 0:
		return diag.Usagef("%s cannot be negative", topOption)
	case len(o.Rates) == 0 && o.Buffer != queue.Buffer{}:
		return diag.Usagef("a buffer needs the rate of its link; give %s", rateOption)
	case len(o.Rates) == 0 && (o.Queue != "" || o.Burst != 0):
		return diag.Usagef("a queue or a burst needs the rate of its link; give %s", rateOption)
	case len(o.Rates) == 0:
		return nil
	}
	return o.replay(false).Check()
}

// Find is capacity.FindBursts.
func Find(ctx context.Context, t *ingest.Trace, opts Options) (*Bursts, error) {
	if err := opts.Check(); err != nil {
		return nil, err
	}
	s, err := newSearch(t, opts.PacketSize)
	if err != nil {
		return nil, err
	}
	points, remarks, err := s.layOut(ctx, opts)
	if err != nil {
		return nil, err
	}
	b := &Bursts{Duration: t.Duration().Seconds(), PacketRate: *s.observed.Rate, BitRate: s.bits(s.meanRate()), Episodes: []Episode{}}
	windows := s.windows()
	b.Peaks = make([]Peak, len(windows))

	group, ctx := parallel.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	if len(points) > 0 {
		link := s.server(points[0])
		group.Go(func() (err error) {
			b.Link, b.Episodes, err = s.follow(ctx, link, cmp.Or(opts.Top, 10))
			return err
		})
		if link.Queue == "" || link.Queue == queue.FIFO {
			group.Go(func() (err error) {
				b.LosslessPackets, err = s.mostPackets(ctx, link)
				return err
			})
		}
	}
	for i, window := range windows {
		group.Go(func() (err error) {
			b.Peaks[i], err = s.peak(ctx, window)
			return err
		})
	}
	group.Go(func() (err error) {
		b.Billing, err = s.billing(ctx)
		return err
	})
	group.Go(func() (err error) {
		b.Buckets, b.LosslessBytes, err = s.buckets(ctx, points)
		return err
	})
	if err := group.Wait(); err != nil {
		return nil, err
	}
	switch l := b.Link; {
	case l == nil:
	case l.Queue == queue.FQCoDel:
		b.LosslessBytes = nil
	case l.Queue == queue.FIFO:
		b.LosslessBytes = new(max(0, *b.LosslessBytes-int64(l.Burst)))
	}
	b.Warnings = append(append(s.gaps(b), remarks...), s.caveats(b)...)
	return b, nil
}

// search is a trace whose packets weigh their sizes, or 1 each if they have none.
type search struct {
	trace    *ingest.Trace
	observed ingest.Summary // without outages
	sized    bool
	unit     float64       // the bytes in a weight of 1, or 0 if that is unknown
	tick     time.Duration // of the clock, or the interval of counts
}

func newSearch(t *ingest.Trace, packetSize float64) (*search, error) {
	s := &search{trace: t, observed: t.WithoutOutages().Summary(), unit: packetSize}
	if s.observed.Rate == nil {
		return nil, errors.New("bursts need arrivals at two or more different times; check the time column and its unit, and any filter or time range")
	}
	if s.sized = t.HasSizes() && *s.observed.Bytes > 0; s.sized {
		if packetSize > 0 {
			return nil, diag.Usagef("%s is for a trace without sizes, and this one has its own; leave it out", sizeOption)
		}
		s.unit = 1
	}
	s.tick = cmp.Or(t.Interval(), time.Duration(*s.observed.Resolution*1e9+0.5))
	return s, nil
}

func (s *search) weight(c *ingest.Chunk, i int) int64 {
	if s.sized {
		return int64(c.Sizes[i])
	}
	return 1
}

// meanRate is in weight per second.
func (s *search) meanRate() float64 {
	if s.sized {
		return *s.observed.ByteRate
	}
	return *s.observed.Rate
}

func (s *search) bits(weight float64) *float64 {
	if s.unit == 0 {
		return nil
	}
	return new(8 * s.unit * weight)
}

func (s *search) offset(at int64) float64 { return float64(at-s.trace.Start()) / 1e9 }

func (s *search) clock(at int64) time.Time {
	const firstDate = 1e17 // ns; an earlier time than 1973 is no date
	if s.trace.Start() < firstDate {
		return time.Time{}
	}
	return time.Unix(0, at).UTC()
}

// gaps gives the reason for each figure that is missing.
func (s *search) gaps(b *Bursts) []diag.Warning {
	warnings := []diag.Warning{}
	missingf := func(format string, args ...any) {
		warnings = append(warnings, diag.Warnf(diag.NotShown, format, args...))
	}
	if len(b.Peaks) == 0 || b.Peaks[0].Window > peakWindows[0].Seconds() {
		missingf("the trace's times are in steps of %s, which hides the peaks of shorter windows", units.Seconds(s.tick.Seconds()))
	}
	if b.Billing == nil {
		missingf("there is no 95th percentile of five-minute rates, since the trace does not show five whole minutes")
	}
	if s.unit == 0 {
		missingf("the trace has no sizes, so figures are in packets")
	}
	if !s.trace.HasHeaders() {
		missingf("no senders are named, since no packet headers were read; the bursts command names them in any capture")
	}
	if b.Link == nil {
		missingf("to see the episodes that fill a link's buffer, give its rate with %s", rateOption)
	} else if b.Link.Queue == queue.FQCoDel {
		missingf("no buffer is sure to lose nothing under fq_codel, which drops packets for their wait")
	}
	return warnings
}

// caveats gives the reasons for which a real link would see other bursts.
func (s *search) caveats(b *Bursts) (warnings []diag.Warning) {
	if ceiling := flows.FindSaturation(s.trace); ceiling != nil {
		cause := "a full link"
		if ceiling.Steady() {
			cause = "a link that is always full, or by a sender of constant rate"
		}
		warnings = append(warnings, diag.Warnf(diag.ShapedTrace,
			"the peaks are capped at %s by %s: the trace shows what got through, and the bursts that were offered may be larger; capture ahead of the queue to see them",
			units.BitRate(ceiling.Rate), cause))
	}
	tick := units.Seconds(s.tick.Seconds())
	if s.trace.Interval() > 0 {
		warnings = append(warnings, diag.Warnf(diag.CountsHideBursts,
			"the counts hide the bursts within each %s, so real queues, drops and token buckets can be far larger; use a capture", tick))
	}
	if b.Link == nil {
		return warnings
	}
	room := "buffer"
	if b.Link.Queue == queue.Policer {
		room = "burst"
	}
	if share := s.observed.ElasticShare; share != nil && *share > flows.MostlyElastic && b.Link.Dropped > 0 {
		warnings = append(warnings, diag.Warnf(diag.ElasticTraffic,
			"%s of the bytes are TCP or QUIC, whose senders would slow down at the first drops: the episodes show when the link fills, but overstate the drops and the %s that is needed",
			units.Percent(*share), room))
	}
	tied := s.trace.Interval() == 0 && s.observed.Ties > 0
	var fill float64 // the time that a bucket takes
	if b.Link.Burst > 0 {
		fill = 8 * b.Link.Burst / *b.Link.BitRate
	}
	if tied && len(b.Episodes) > 0 && s.tick.Seconds() > (b.Episodes[0].Delay+fill)/10 {
		warnings = append(warnings, diag.Warnf(diag.FinerThanClock,
			"packets within one tick of the clock, %s, seem to come at once, which overstates queues as short as these; capture with finer timestamps", tick))
	}
	return warnings
}
