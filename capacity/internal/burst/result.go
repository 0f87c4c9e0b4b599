package burst

import (
	"net/netip"
	"time"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/queue"
)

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
	Link *Link `json:"link"`
	// LosslessBytes and LosslessPackets are the least buffers with which the link
	// drops nothing of this trace. A policer has only the first, which is its least burst,
	// and fq_codel has neither.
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

// Link is a link and its queue over a whole trace.
type Link struct {
	// BitRate is nil where every packet takes the same time to send.
	BitRate    *float64 `json:"rate_bps"`
	PacketRate float64  `json:"rate_pps"`
	// Buffer, which is nil if it has no limit, and Depths count Unit: bytes or packets.
	Buffer *float64         `json:"buffer"`
	Unit   queue.BufferUnit `json:"buffer_unit"`
	// Queue and Burst are as in [queue.Point]. A policer's depths are the tokens that it lacks.
	Queue queue.Discipline `json:"queue,omitempty"`
	Burst float64          `json:"burst_bytes,omitempty"`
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
// the last that deepens it or is dropped, before it is empty again. A link with a
// token bucket counts as empty only when that is full.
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
