package judge

import (
	"context"
	"slices"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/queue"
)

var elasticOption = option.Name{Go: "capacity.ElasticSenders", Flag: "--elastic"}

// NoSlowdown says why a bound on slowdown is not judged.
func NoSlowdown() queue.Warning {
	return diag.Warnf(diag.NotJudged,
		"only senders that back off have a slowdown, and there is no reliable replay of them; give a capture of TCP traffic, with %s", elasticOption)
}

// Capture is what the connections of a trace show.
type Capture struct {
	flows.Analysis
	// SelfCheck is that of their elastic replay. It is nil if there is nothing to replay.
	SelfCheck *queue.SelfCheck `json:"self_check"`
	// Replayer is that of the Demand, and knows the replays that a Planner has made.
	Replayer *queue.ElasticReplayer `json:"-"`
}

func newCapture(found *flows.Analysis) *Capture {
	return &Capture{Analysis: *found, Replayer: queue.NewElasticReplayer(found.Demand)}
}

// StudySenders follows the connections. If they are to back off, their replay checks itself.
func (j *Judge) StudySenders(ctx context.Context, backOff bool) (err error) {
	if j.Connections, err = flows.Analyze(ctx, j.captured); err != nil || !backOff {
		return err
	}
	j.Capture = newCapture(j.Connections)
	j.Warnings = slices.Clone(j.Connections.Warnings)
	check, warnings, err := j.Capture.Replayer.SelfCheck(ctx, j.ForElastic(queue.Options{}))
	if err != nil {
		j.Warnings = append(j.Warnings, diag.Warnf(diag.NotElastic, "the senders are taken not to back off: %v", err))
		return ctx.Err()
	}
	j.Capture.SelfCheck = check
	j.Warnings = append(j.Warnings, warnings...)
	return nil
}

// mostElasticPackets bounds one elastic replay, of which a search takes some twenty.
const mostElasticPackets = 1e7

// BacksOff reports whether the elastic replay is to be relied on.
func (j *Judge) BacksOff() bool {
	return j.Capture != nil && j.Capture.SelfCheck != nil && j.Capture.SelfCheck.Passed
}

// whyFixed says what keeps a reliable elastic replay off a link, if anything does.
func (j *Judge) whyFixed(link queue.Options) string {
	switch {
	case link.Service != "" && link.Service != queue.Deterministic:
		return "its service times are not deterministic"
	case scaleOf(link)*float64(len(j.Capture.Demand.Packets)) > mostElasticPackets:
		return "its sources and growth make too many packets for an elastic replay"
	}
	return ""
}

// ElasticOn reports whether a link is judged with senders that back off.
func (j *Judge) ElasticOn(link queue.Options) bool { return j.BacksOff() && j.whyFixed(link) == "" }

// scaleOf returns the link's traffic over the trace's.
func scaleOf(link queue.Options) float64 {
	if link.Growth == 0 {
		return float64(max(link.Sources, 1))
	}
	return float64(max(link.Sources, 1)) * link.Growth
}

// ForElastic gives a link the senders' settings, and no horizon, since their replay gives no risk.
func (j *Judge) ForElastic(link queue.Options) queue.Options {
	link.Horizon = 0
	link.Control = j.Control
	link.Seed = j.Seed
	return link
}

// ReplayElastic replays a link with senders that back off.
func (j *Judge) ReplayElastic(ctx context.Context, link queue.Options) (*queue.Result, error) {
	return j.Capture.Replayer.Replay(ctx, j.ForElastic(link))
}
