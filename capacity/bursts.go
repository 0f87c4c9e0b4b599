package capacity

import (
	"context"

	"github.com/burstfit/burstfit/capacity/internal/burst"
	"github.com/burstfit/burstfit/ingest"
)

type (
	// BurstOptions describe the link whose queue [FindBursts] follows, by its Rates, Buffer,
	// Queue and Burst. The zero value asks only for what needs no link.
	BurstOptions = burst.Options
	// Bursts says when a trace was busiest, and what that did to a link. It is the JSON of
	// the bursts command.
	Bursts = burst.Bursts
	// Peak is the busiest window of one length.
	Peak = burst.Peak
	// BillingRate is the 95th percentile of the rates in consecutive five minutes.
	BillingRate = burst.BillingRate
	// TokenBucket is the least depth with which a policer of some rate passes the whole trace.
	TokenBucket = burst.TokenBucket
	// BurstLink is a link and its queue over a whole trace.
	BurstLink = burst.Link
	// Episode is one filling of a link's queue.
	Episode = burst.Episode
	// Sender is the traffic of one protocol, service port, DSCP and VLAN.
	Sender = burst.Sender
	// HostPair is the part of a [Sender] that went from one address to another.
	HostPair = burst.HostPair
)

// FindBursts counts every packet, in memory that does not grow with the trace. The
// link is that of [queue.Replay], but its queue drains during an outage. Senders are
// named if the trace was read with [ingest.Options.Headers].
func FindBursts(ctx context.Context, t *ingest.Trace, opts BurstOptions) (*Bursts, error) {
	return burst.Find(ctx, t, opts)
}
