package model

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// Transfers is traffic whose senders back off, described by what they ask of a link.
// Connections arrive at random, and each sends some transfers with pauses between them.
// How fast those go is up to TCP and the link; see [DrawDemand].
//
// Only ConnectionRate, Sizes, RoundTrips, Segment and Header are needed.
type Transfers struct {
	ConnectionRate float64 `json:"connection_rate"`
	// PerConnection is the number of a connection's transfers; empty means 1.
	PerConnection Law           `json:"transfers_per_connection,omitzero"`
	Sizes         TransferSizes `json:"transfer_bytes"`
	// Pauses run from the acknowledgement of a transfer to the start of the next.
	Pauses Law `json:"pauses_s,omitzero"`
	// ThinkTimes are what a sender takes to answer a request.
	ThinkTimes Law `json:"think_times_s,omitzero"`
	// TimedShare is the share of a connection's later transfers that start on time even if the one
	// before is late. OpenShare is the share of connections that need no handshake.
	TimedShare float64 `json:"timed_share,omitempty"`
	OpenShare  float64 `json:"open_share,omitempty"`

	// The probabilities of these laws, like BBRShare, are shares of the bytes. A link rate
	// or a window of 0 is no limit. FirstFlights are the packets that a transfer may begin with.
	RoundTrips   Law     `json:"round_trips_s"`
	LinkRates    Law     `json:"sender_rates_bps,omitzero"`
	Windows      Law     `json:"windows_bytes,omitzero"`
	FirstFlights Law     `json:"first_flights_packets,omitzero"`
	BBRShare     float64 `json:"bbr_share"`
	// Senders is the number of equally busy hosts, whose connections share their links.
	// With 0 each connection has its own.
	Senders int `json:"senders,omitempty"`

	// Segment is the payload of a full packet, and Header the mean size of a packet's headers.
	Segment int     `json:"segment_bytes"`
	Header  float64 `json:"header_bytes"`
	// Period is the time that one draw of the traffic covers; 0 means 60 s.
	Period float64 `json:"period_s,omitempty"`

	// Rest is a model, with sizes, of the packets that keep their times. It may be nil.
	Rest *Model `json:"rest,omitempty"`
}

// TransferSizes is the law of a transfer's payload. A size may be listed several times,
// with different limits.
type TransferSizes struct {
	Law
	// RateLimits, if given, has for each size the payload's bits per second to which its
	// application or a bottleneck elsewhere holds it, or 0. Bursts has the bytes that such a
	// transfer sends at a time, or 0 if it sends evenly.
	RateLimits []float64 `json:"rate_limits_bps,omitempty"`
	Bursts     []float64 `json:"bursts_bytes,omitempty"`
	// TailIndex is α in P(size > x) ∝ x^−α, or nil for the reason in TailNote. Only
	// [Transfers.NBurst] reads it: the values hold the tail as far as it was seen.
	TailIndex *float64 `json:"tail_index"`
	TailNote  string   `json:"tail_note,omitempty"`
}

const (
	defaultPeriod = 60
	// mostDrawn bounds the packets of one draw, and so its memory.
	mostDrawn = 2e7
)

// Kind returns "transfers".
func (Transfers) Kind() string { return "transfers" }

// MeanRate returns the packets per second on a link that loses none.
func (p Transfers) MeanRate() float64 {
	rate := p.transferRate()*p.meanPackets() + p.handshakeRate()
	if p.Rest != nil {
		rate += p.Rest.Process.MeanRate()
	}
	return rate
}

func (p Transfers) meanSize() float64 {
	bytes := p.transferRate()*(p.Sizes.Mean()+p.meanPackets()*p.Header) + p.handshakeRate()*p.Header
	if p.Rest != nil {
		bytes += p.Rest.Process.MeanRate() * p.Rest.MeanSize()
	}
	return bytes / p.MeanRate()
}

func (p Transfers) transferRate() float64  { return p.ConnectionRate * p.PerConnection.or(1).Mean() }
func (p Transfers) handshakeRate() float64 { return p.ConnectionRate * (1 - p.OpenShare) }
func (p Transfers) meanPackets() float64   { return p.Sizes.meanOf(p.packets) }
func (p Transfers) period() float64        { return cmp.Or(p.Period, defaultPeriod) }

func (p Transfers) packets(bytes float64) float64 { return math.Ceil(bytes / float64(p.Segment)) }

var errNestedTransfers = errors.New("rest is of kind transfers; it takes a model of packets, such as poisson")

// decodeTransfers reads the rest first, so that its errors name their place.
func decodeTransfers(parameters json.RawMessage) (Process, error) {
	var outline struct{ Rest struct{ Kind string } }
	if json.Unmarshal(parameters, &outline); outline.Rest.Kind == (Transfers{}).Kind() { //nolint:errcheck // found again below
		return nil, fmt.Errorf("parameters.%w", errNestedTransfers)
	}
	var nested struct{ Rest *Model }
	if err := json.Unmarshal(parameters, &nested); err != nil && nested.Rest != nil {
		return nil, fmt.Errorf("in parameters.rest: %w", err)
	}
	return decodeProcess[Transfers](parameters)
}

func (p Transfers) check() error {
	switch {
	case len(p.Sizes.Values) == 0:
		return errors.New("transfer_bytes is missing; give its values and their probabilities")
	case len(p.RoundTrips.Values) == 0:
		return errors.New("round_trips_s is missing; give its values and their probabilities")
	}
	share, time := bounds{most: 1}, bounds{most: 1e7}
	err := cmp.Or(
		bounds{least: 1e-9, most: 1e9}.check("connection_rate", p.ConnectionRate),
		p.PerConnection.check("transfers_per_connection", bounds{least: 1, most: mostDrawn}),
		p.Sizes.check(),
		p.Pauses.check("pauses_s", time),
		p.ThinkTimes.check("think_times_s", time),
		share.check("timed_share", p.TimedShare),
		share.check("open_share", p.OpenShare),
		p.RoundTrips.check("round_trips_s", bounds{least: 1e-10, most: 1e4}),
		p.LinkRates.check("sender_rates_bps", bounds{1, 1e16, true}),
		p.Windows.check("windows_bytes", bounds{1, 1e12, true}),
		p.FirstFlights.check("first_flights_packets", bounds{least: 1, most: mostDrawn}),
		share.check("bbr_share", p.BBRShare),
		bounds{1, maxSources, true}.check("senders", float64(p.Senders)),
		count("segment_bytes", p.Segment, 1<<24),
		bounds{least: 1, most: 1 << 16}.check("header_bytes", p.Header),
		bounds{least: 1e-6, most: 1e9}.check("period_s", p.period()),
		p.checkRest(),
	)
	if err != nil {
		return err
	}
	if packets := p.MeanRate() * max(p.period(), 1/p.ConnectionRate); packets > mostDrawn {
		return fmt.Errorf("period_s is %g, and a period or a connection has %.3g packets, of which %g can be drawn; shorten it", p.period(), packets, mostDrawn)
	}
	return nil
}

func (p Transfers) checkRest() error {
	if p.Rest == nil {
		return nil
	}
	if _, nested := p.Rest.Process.(Transfers); nested {
		return errNestedTransfers
	}
	if err := p.Rest.CheckSample(1); err != nil {
		return fmt.Errorf("rest: %w", err)
	}
	if p.Rest.Sizes == nil {
		return errors.New("rest.sizes is missing; its packets need sizes to share a link with the transfers")
	}
	return nil
}

func (s TransferSizes) check() error {
	const name = "transfer_bytes"
	column := func(key string, values []float64, b bounds) error {
		if len(values) > 0 && len(values) != len(s.Values) {
			return fmt.Errorf("%s.%s has %d numbers; give one for each of the %d values, or leave it out", name, key, len(values), len(s.Values))
		}
		return b.check(name+"."+key, values...)
	}
	err := cmp.Or(s.Law.check(name, bounds{least: 1, most: 1e13}),
		column("rate_limits_bps", s.RateLimits, bounds{1e-3, 1e16, true}), column("bursts_bytes", s.Bursts, bounds{most: 1e13}))
	if err == nil && s.TailIndex != nil {
		err = positive(name+".tail_index", *s.TailIndex)
	}
	return err
}

// leastAlpha stands in for a tail index that leaves a burst no mean.
const leastAlpha = 1.05

// NBurst returns the source-level model of Schwefel (2000, §9.3) that has the same mean
// rate. Each sender is a source and each transfer a burst, at the median rate of the senders'
// links; if they have no limit, a mean transfer takes one round trip. The power tail reaches
// the largest transfer. Handshakes and the rest are the background.
func (p Transfers) NBurst() NBurst {
	packets := p.meanPackets()
	rate := p.transferRate() * packets
	n := NBurst{PeakRate: packets / p.RoundTrips.Mean(), BackgroundRate: max(0, p.MeanRate()-rate), Phases: 1}
	if link := p.medianLinkRate(); !math.IsInf(link, 1) {
		n.PeakRate = link / 8 / (p.Sizes.Mean()/packets + p.Header)
	}
	n.Sources = max(p.Senders, int(rate/n.PeakRate)+1) // so that they have time to be off
	n.MeanOn = packets / n.PeakRate
	n.MeanOff = float64(n.Sources)/p.transferRate() - n.MeanOn
	if p.Sizes.TailIndex != nil {
		n.Alpha = max(*p.Sizes.TailIndex, leastAlpha)
		for largest := p.packets(floats.Max(p.Sizes.Values)); n.Phases < maxPhases && n.MaxBurstSize() < largest; {
			n.Phases++
		}
	}
	return n
}

func (p Transfers) medianLinkRate() float64 {
	l := p.LinkRates.or(0)
	rates, shares := make([]float64, len(l.Values)), make([]float64, len(l.Values))
	for i, rate := range l.Values {
		rates[i], shares[i] = cmp.Or(rate, math.Inf(1)), l.Probabilities[i]
	}
	stat.SortWeighted(rates, shares)
	return stat.Quantile(0.5, stat.Empirical, rates, shares)
}
