package flows

import (
	"cmp"
	"context"
	"slices"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/order"
	"github.com/burstfit/burstfit/internal/progress"
	"github.com/burstfit/burstfit/internal/units"
)

// Warning is something that the reader of a result should know.
type Warning = diag.Warning

// MostlyElastic is the share of the bytes, as in [ingest.Summary.ElasticShare], above which
// a link's loss is that of senders that back off.
const MostlyElastic = 0.5

// mostUncaptured is the share of the data that a capture may lack without a warning. Less
// changes no load by more than its rounding.
const mostUncaptured = 0.01

// Analysis is what a capture shows of its link and its senders.
type Analysis struct {
	// Saturation is nil if the trace has no ceiling.
	Saturation *Saturation `json:"saturation"`
	// Bottleneck is nil if no link is seen to have held the senders back.
	Bottleneck *Bottleneck `json:"bottleneck"`
	Loss       Loss        `json:"loss"`

	// The rest is of the Stretch, which is the whole capture unless that is very long.
	Stretch Stretch `json:"stretch"`
	// Connections counts the senders of data, so a connection may count twice in a trace
	// of both directions.
	Connections int `json:"connections"`
	Transfers   int `json:"transfers"`
	// RoundTrip is over the connections that show one, with the link's queue empty. Like
	// the two that follow, it is nil if there is nothing to take it over.
	RoundTrip    *Spread `json:"round_trip_s"`
	TransferSize *Spread `json:"transfer_bytes"`
	TransferTime *Spread `json:"transfer_time_s"`
	// BBRShare is the share of the connections' bytes whose senders pace as BBR does.
	BBRShare float64 `json:"bbr_share"`

	Demand   *Demand   `json:"-"`
	Warnings []Warning `json:"-"`

	sides [2]side
}

// Stretch is a part of a trace, in seconds from its first arrival.
type Stretch struct {
	Start    float64 `json:"start_s"`
	Duration float64 `json:"duration_s"`
}

// Spread sums up a distribution.
type Spread struct {
	Median float64 `json:"median"`
	P95    float64 `json:"p95"`
}

// SpreadOf returns the spread of some values, which it reorders, or nil if there are none.
func SpreadOf(values []float64) *Spread {
	if len(values) == 0 {
		return nil
	}
	return &Spread{order.Quantile(0.5, values), order.Quantile(0.95, values)}
}

// Congested reports whether a link that the traffic shared is seen to drop packets.
func (a *Analysis) Congested() bool {
	return a.Bottleneck.drops() && (!a.Bottleneck.Before || a.Loss.LostBefore > 0)
}

// Analyze follows the connections of a trace that was read with [ingest.Options.Headers].
// The packets that a direction or a filter left out serve as evidence.
func Analyze(ctx context.Context, t *ingest.Trace) (*Analysis, error) {
	if !t.HasHeaders() || !t.HasSizes() {
		return nil, diag.Usagef("the trace has no packet headers and sizes, which connections are found by; give the capture itself, as pcap, pcapng or ERF")
	}
	tr := &tracker{recording: newRecording(t)}
	for headers := range t.Headers() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for i := range headers {
			tr.add(&headers[i])
		}
		progress.Report(ctx, "following connections", headers[0].Time-t.Start(), t.End()-t.Start())
	}
	tr.retire()
	tr.retire()

	r := &tr.recording
	a := &Analysis{Saturation: FindSaturation(t), Loss: tr.loss, Stretch: Stretch{seconds(r.from - t.Start()), seconds(r.to - r.from)}}
	a.findLinks(r)
	if a.Stretch.Duration < t.Duration().Seconds() {
		a.warnf(diag.BusiestStretch, "the capture is long, so transfers and the elastic replay are those of a busy stretch: %s, from %s after its start",
			units.Seconds(a.Stretch.Duration), units.Seconds(a.Stretch.Start))
	}
	if a.Loss.Packets == 0 {
		a.warnf(diag.NoTCPData, "the trace has no TCP data, whose sequence numbers alone reveal loss")
	}
	if missing := a.Loss.of(a.Loss.Uncaptured); missing > mostUncaptured {
		a.warnf(diag.UncapturedPackets, "sequence numbers show that the capture lacks %s of the TCP data, so it understates the load; capture with a larger buffer (tcpdump -B) or on a faster mirror port",
			units.Percent(missing))
	}
	var tick float64
	if resolution := t.Summary().Resolution; resolution != nil {
		tick = *resolution
	}
	a.describe(r, tick)
	return a, nil
}

func (a *Analysis) warnf(kind diag.Kind, format string, args ...any) {
	a.Warnings = append(a.Warnings, diag.Warnf(kind, format, args...))
}

// shaping returns the bottleneck if it set the senders' pace. A queue after the capture point
// that drops nothing did not, since the search that found it began from loss elsewhere.
func (a *Analysis) shaping() *Bottleneck {
	if b := a.Bottleneck; b != nil && (b.Before || b.drops()) {
		return b
	}
	return nil
}

// describe makes the demand, and the figures of connections and transfers.
func (a *Analysis) describe(r *recording, tick float64) {
	a.RoundTrip = a.settleRoundTrips(r, tick)
	if b := a.Bottleneck; b != nil && b.Before && b.BufferAssumed { // the usual rule: what it sends in a round trip
		b.Buffer = max(b.Rate/8*cmp.Or(a.RoundTrip, &Spread{Median: usualRoundTrip}).Median, spanBytes)
	}
	c := newCutter(r.packets, a.shaping())
	d := &Demand{Packets: r.packets, Captured: true, Bottleneck: a.shaping()}
	if n := len(r.packets); n > 0 {
		d.Duration = r.packets[n-1].At
	}
	d.Hosts = c.hosts(r.senders, len(r.hosts), tick)
	var all, paced float64
	for _, s := range r.senders {
		conn := c.connection(s)
		for _, w := range conn.Writes {
			all += float64(w.Bytes)
			if d.Hosts[conn.Host].Control == BBR {
				paced += float64(w.Bytes)
			}
		}
		if len(conn.Writes) > 0 {
			d.Connections = append(d.Connections, conn)
		}
	}
	slices.SortStableFunc(d.Connections, func(a, b Connection) int { return cmp.Compare(a.Start, b.Start) })
	a.Demand = d
	a.Connections = len(d.Connections)
	a.Transfers = len(c.sizes)
	a.TransferSize = SpreadOf(c.sizes)
	a.TransferTime = SpreadOf(c.times)
	a.BBRShare = paced / max(all, 1)
}

// usualRoundTrip, in seconds, stands in where a capture shows none.
const usualRoundTrip = 0.03

// settleRoundTrips gives every sender a round-trip time, and returns the spread of those
// that the capture shows. All connections of a host share its way to the capture point. So the
// least time over that way replaces a connection's own, if that has no handshake to measure
// it by, or may have waited in a bottleneck.
func (a *Analysis) settleRoundTrips(r *recording, tick float64) *Spread {
	near := make([]float64, len(r.hosts))
	for _, s := range r.senders {
		if s.nearHalf > 0 && (near[s.host] == 0 || s.nearHalf < near[s.host]) {
			near[s.host] = s.nearHalf
		}
	}
	var shown []float64
	ofHost := make([]float64, len(r.hosts))
	for _, s := range r.senders {
		unsure := s.syn < 0 || a.shaping() != nil
		if unsure && s.farHalf > 0 && near[s.host] > 0 {
			s.nearHalf = near[s.host]
			s.roundTrip = s.nearHalf + s.farHalf
		}
		if s.farHalf == 0 && s.syn >= 0 {
			s.roundTrip = r.byFlights(s)
		}
		if s.roundTrip >= tick/2 {
			shown = append(shown, s.roundTrip)
		}
		if s.roundTrip > 0 {
			s.roundTrip = max(s.roundTrip, tick/10) // it passed within one tick of the clock
			ofHost[s.host] = s.roundTrip
		}
	}
	spread := SpreadOf(shown)
	usual := usualRoundTrip
	if spread != nil {
		usual = spread.Median
	}
	var all, guessed int
	for _, s := range r.senders {
		all += len(s.segments)
		if s.roundTrip == 0 {
			guessed += len(s.segments)
			s.roundTrip = cmp.Or(ofHost[s.host], usual)
		}
	}
	if 2*guessed > all {
		a.warnf(diag.RoundTripAssumed, "the connections that sent %s of the data show no round-trip time, so %s is assumed; capture both directions, and from before they begin",
			units.Percent(float64(guessed)/float64(all)), units.Seconds(usual))
	}
	return spread
}
