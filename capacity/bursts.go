package capacity

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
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

// BurstOptions describe the link whose queue [FindBursts] follows. The zero value
// asks only for what needs no link.
type BurstOptions struct {
	// Rates each get a token bucket. The first is the link's.
	Rates []queue.Rate
	// Buffer is the link's. The zero value has no limit.
	Buffer queue.Buffer
	// PacketSize is in bytes, for a trace without sizes.
	PacketSize float64
	// Top is the most episodes to list; 0 means 10.
	Top int
}

// Bursts says when a trace was busiest, and what that did to a link. Times are in
// seconds from the first arrival. Figures in bits or bytes are nil without sizes,
// and clock times are zero without dates.
type Bursts struct {
	// Duration includes any outages, and the mean rates do not.
	Duration   float64  `json:"duration_s"`
	PacketRate float64  `json:"mean_rate_pps"`
	BitRate    *float64 `json:"mean_rate_bps"`
	// Peaks has the windows that the trace's clock and length allow, shortest first.
	Peaks []Peak `json:"peaks"`
	// Billing is nil for a trace without five unbroken minutes.
	Billing *BillingRate `json:"five_minute_p95"`
	// Buckets are in order of rate.
	Buckets []TokenBucket `json:"token_buckets"`

	// Link and the fields below it are empty if no rate was given.
	Link *BurstLink `json:"link"`
	// LosslessBytes and LosslessPackets are the least buffers with which the link
	// drops nothing of this trace.
	LosslessBytes   *int64 `json:"lossless_buffer_bytes"`
	LosslessPackets *int64 `json:"lossless_buffer_packets"`
	// Episodes are the worst, first by their drops and then by their queues.
	Episodes []Episode `json:"bursts"`

	Warnings []ingest.Warning `json:"warnings"`
}

// Peak is the busiest window of one length, wherever it starts: by bytes, or by
// packets if they have no sizes.
type Peak struct {
	Window     float64  `json:"window_s"`
	BitRate    *float64 `json:"rate_bps"`
	PacketRate float64  `json:"rate_pps"`
	Packets    int64    `json:"packets"`
	// At and Time are those of the window's first packet.
	At      float64   `json:"at_s"`
	Time    time.Time `json:"time,omitzero"`
	Senders []Sender  `json:"senders"`
}

// BillingRate is the 95th percentile of the rates in consecutive five minutes.
type BillingRate struct {
	BitRate    *float64 `json:"rate_bps"`
	PacketRate float64  `json:"rate_pps"`
	Intervals  int      `json:"intervals"`
}

// TokenBucket is the least depth with which a policer of some rate passes the whole
// trace. It counts bytes, or packets if they have no sizes.
type TokenBucket struct {
	BitRate    *float64 `json:"rate_bps"`
	Bytes      *int64   `json:"depth_bytes"`
	PacketRate *float64 `json:"rate_pps,omitempty"`
	Packets    *int64   `json:"depth_packets,omitempty"`
	// Delay is the longest that a shaper of this rate, with no bucket, holds a packet.
	Delay float64 `json:"shaper_delay_s"`
}

// BurstLink is a link and its queue over a whole trace.
type BurstLink struct {
	// BitRate is nil where every packet takes the same time to send.
	BitRate    *float64 `json:"rate_bps"`
	PacketRate float64  `json:"rate_pps"`
	// Buffer, which is nil if it has no limit, and Depths count Unit: bytes or packets.
	Buffer *float64         `json:"buffer"`
	Unit   queue.BufferUnit `json:"buffer_unit"`
	// Dropped packets are the share Loss of all, and fell in LossyEpisodes episodes.
	Dropped       int64   `json:"dropped"`
	Loss          float64 `json:"loss"`
	LossyEpisodes int64   `json:"lossy_episodes"`
	// Depths and Drops hold the deepest queue and the drops in each Step of time.
	Step   float64   `json:"step_s"`
	Depths []float64 `json:"depths"`
	Drops  []int64   `json:"drops"`
}

// Episode is the filling of a link's queue: from a packet that finds it empty to
// the last that deepens it or is dropped, before it is empty again.
type Episode struct {
	Start    float64 `json:"start_s"`
	Duration float64 `json:"duration_s"`
	// Time and EndTime are those of its first and last packets.
	Time    time.Time `json:"time,omitzero"`
	EndTime time.Time `json:"end_time,omitzero"`
	// Busy is the time from its start until the queue is empty again.
	Busy float64 `json:"busy_s"`
	// Packets and Bytes include those that were dropped.
	Packets int64  `json:"packets"`
	Bytes   *int64 `json:"bytes"`
	Dropped int64  `json:"dropped"`
	// Depth is its deepest queue, in the link's Unit, and Delay its longest stay.
	Depth   float64  `json:"deepest_queue"`
	Delay   float64  `json:"longest_delay_s"`
	Senders []Sender `json:"senders"`
	// Filter is a Wireshark display filter for its time range and, if one sender has
	// most of its bytes, for that sender. It is empty without headers.
	Filter string `json:"filter,omitempty"`
}

// Sender is the traffic of one protocol, service port, DSCP and VLAN. A list of them
// has the largest first, and is empty for a trace without headers.
type Sender struct {
	Name string `json:"name"`
	// Share is of the bytes in the episode or the window.
	Share    float64 `json:"share"`
	Protocol string  `json:"protocol"`
	Port     int     `json:"port,omitempty"`
	DSCP     int     `json:"dscp"`
	VLAN     int     `json:"vlan,omitempty"`
	// Filter is a Wireshark display filter, and empty for what is not IP.
	Filter string `json:"filter,omitempty"`
	// Hosts are the largest, if the trace was read with [ingest.Options.Addresses].
	Hosts []HostPair `json:"hosts,omitempty"`
}

// HostPair is the part of a [Sender] that went from one address to another. Its
// Share is of the same whole.
type HostPair struct {
	Source      netip.Addr `json:"source"`
	Destination netip.Addr `json:"destination"`
	Share       float64    `json:"share"`
}

var (
	burstRateOption = option.Name{Go: "capacity.BurstOptions.Rates", Flag: "--rate"}
	burstTopOption  = option.Name{Go: "capacity.BurstOptions.Top", Flag: "--top"}
)

// Check reports an option that is wrong whatever the trace. FindBursts calls it.
func (o BurstOptions) Check() error {
	switch {
	case o.Top < 0:
		return diag.Usagef("%s cannot be negative", burstTopOption)
	case len(o.Rates) == 0 && o.Buffer != queue.Buffer{}:
		return diag.Usagef("a buffer needs the rate of its link; give %s", burstRateOption)
	case len(o.Rates) == 0:
		return nil
	}
	return o.replay(false).Check()
}

// FindBursts counts every packet, in memory that does not grow with the trace. The
// link is that of [queue.Replay], but its queue drains during an outage. Senders are
// named if the trace was read with [ingest.Options.Headers].
func FindBursts(ctx context.Context, t *ingest.Trace, opts BurstOptions) (*Bursts, error) {
	if err := opts.Check(); err != nil {
		return nil, err
	}
	s, err := newBurstSearch(t, opts.PacketSize)
	if err != nil {
		return nil, err
	}
	points, err := s.layOut(ctx, opts)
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
		group.Go(func() (err error) {
			b.LosslessPackets, err = s.mostPackets(ctx, link)
			return err
		})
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
	b.Warnings = append(s.gaps(b), s.caveats(b)...)
	return b, nil
}

// burstSearch is a trace whose packets weigh their sizes, or 1 each if they have none.
type burstSearch struct {
	trace    *ingest.Trace
	observed ingest.Summary // without outages
	sized    bool
	unit     float64       // the bytes in a weight of 1, or 0 if that is unknown
	tick     time.Duration // of the clock, or the interval of counts
}

func newBurstSearch(t *ingest.Trace, packetSize float64) (*burstSearch, error) {
	s := &burstSearch{trace: t, observed: t.WithoutOutages().Summary(), unit: packetSize}
	if s.observed.Rate == nil {
		return nil, errors.New("bursts need arrivals at two or more different times; check the time column and its unit, and any filter or time range")
	}
	if s.sized = t.HasSizes() && *s.observed.Bytes > 0; s.sized {
		if packetSize > 0 {
			return nil, diag.Usagef("%s is for a trace without sizes, and this one has its own; leave it out", burstSizeOption)
		}
		s.unit = 1
	}
	s.tick = cmp.Or(t.Interval(), time.Duration(*s.observed.Resolution*1e9+0.5))
	return s, nil
}

var burstSizeOption = option.Name{Go: "capacity.BurstOptions.PacketSize", Flag: "--packet-size"}

func (s *burstSearch) weight(c *ingest.Chunk, i int) int64 {
	if s.sized {
		return int64(c.Sizes[i])
	}
	return 1
}

// meanRate is in weight per second.
func (s *burstSearch) meanRate() float64 {
	if s.sized {
		return *s.observed.ByteRate
	}
	return *s.observed.Rate
}

func (s *burstSearch) bits(weight float64) *float64 {
	if s.unit == 0 {
		return nil
	}
	return new(8 * s.unit * weight)
}

func (s *burstSearch) offset(at int64) float64 { return float64(at-s.trace.Start()) / 1e9 }

func (s *burstSearch) clock(at int64) time.Time {
	const firstDate = 1e17 // ns; an earlier time than 1973 is no date
	if s.trace.Start() < firstDate {
		return time.Time{}
	}
	return time.Unix(0, at).UTC()
}

// gaps gives the reason for each figure that is missing.
func (s *burstSearch) gaps(b *Bursts) []diag.Warning {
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
		missingf("to see the episodes that fill a link's buffer, give its rate with %s", burstRateOption)
	}
	return warnings
}

// caveats gives the reasons for which a real link would see other bursts.
func (s *burstSearch) caveats(b *Bursts) (warnings []diag.Warning) {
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
	if share := s.observed.ElasticShare; share != nil && *share > flows.MostlyElastic && b.Link.Dropped > 0 {
		warnings = append(warnings, diag.Warnf(diag.ElasticTraffic,
			"%s of the bytes are TCP or QUIC, whose senders would slow down at the first drops: the episodes show when the link fills, but overstate the drops and the buffer that is needed",
			units.Percent(*share)))
	}
	if s.trace.Interval() == 0 && s.observed.Ties > 0 && len(b.Episodes) > 0 && s.tick.Seconds() > b.Episodes[0].Delay/10 {
		warnings = append(warnings, diag.Warnf(diag.FinerThanClock,
			"packets within one tick of the clock, %s, seem to come at once, which overstates queues as short as these; capture with finer timestamps", tick))
	}
	return warnings
}
