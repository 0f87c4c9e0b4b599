package queue

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/memo"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue/internal/tcp"
)

// ReplayElastic plays a demand through the links with senders that back off as TCP does,
// and gives transfer times beside loss and delay. Sources and growth both mean more
// connections. The interval of a loss is for this same demand on a real link.
//
// The demand of a capture is also replayed on the link that it came from, and the result
// has that [SelfCheck].
func ReplayElastic(ctx context.Context, d *flows.Demand, opts Options) (*Result, error) {
	return NewElasticReplayer(d).Replay(ctx, opts)
}

// PlanElastic is [Plan] by searching with [ReplayElastic]. A rate is a multiple of 5 in its
// third digit, and is one that carries the demand. TCP's loss does not always fall as the
// rate rises, so the answer is one that some faster links were also seen to pass. With
// [Options.Rough] there are fewer replays, and the rate is found to 10%. A buffer is found to 3%.
func PlanElastic(ctx context.Context, d *flows.Demand, opts PlanOptions) (*Answer, error) {
	return NewElasticReplayer(d).Plan(ctx, opts)
}

// ElasticReplayer answers many questions about one demand, and makes no replay twice. It is
// safe for concurrent use.
type ElasticReplayer struct {
	demand *flows.Demand
	study  func() (*tcp.Study, error)
	checks memo.Table[tcp.Senders, SelfCheck]
}

// NewElasticReplayer takes a demand that does not change afterwards.
func NewElasticReplayer(d *flows.Demand) *ElasticReplayer {
	return &ElasticReplayer{demand: d, study: sync.OnceValues(func() (*tcp.Study, error) {
		if err := d.Check(); err != nil {
			return nil, err
		}
		if len(d.Connections) == 0 {
			return nil, errors.New("the capture has no TCP or QUIC data, so no sender in it backs off; the plain replay is the one for it")
		}
		return tcp.NewStudy(d), nil
	})}
}

// Replay is [ReplayElastic].
func (r *ElasticReplayer) Replay(ctx context.Context, opts Options) (*Result, error) {
	if err := opts.Check(); err != nil {
		return nil, err
	}
	traffic, err := r.traffic(ctx, opts)
	if err != nil {
		return nil, err
	}
	return traffic.figures(ctx, opts)
}

// SelfCheck returns what every Replay with these options has, and the warning if it has not
// passed. It needs no link, and is nil for the demand of a model.
func (r *ElasticReplayer) SelfCheck(ctx context.Context, opts Options) (*SelfCheck, []Warning, error) {
	traffic, err := r.traffic(ctx, opts)
	if err != nil {
		return nil, nil, err
	}
	return traffic.check, traffic.warnings, nil
}

// Plan is [PlanElastic].
func (r *ElasticReplayer) Plan(ctx context.Context, opts PlanOptions) (*Answer, error) {
	if err := opts.Check(); err != nil {
		return nil, err
	}
	traffic, err := r.traffic(ctx, opts.Options)
	if err != nil {
		return nil, err
	}
	p := traffic.planner(opts)
	if r.demand.Captured && opts.sources() == 1 {
		p.fixedLoss = func(o Options) (float64, error) { return traffic.FixedLoss(r.demand.Packets, o.layOut, o.growth()) }
	}
	return p.plan(ctx)
}

// SelfCheck compares a capture with its elastic replay on the link that it came from. Each
// figure is the replay's over the capture's.
type SelfCheck struct {
	Bytes        float64 `json:"bytes_ratio"`
	Busiest100ms float64 `json:"busiest_100ms_ratio"`
	Busiest1s    float64 `json:"busiest_1s_ratio"`
	// Passed says that the bytes are within 5%, and the others within a factor of 1.5. A
	// replay that has not passed is not to be relied on, and a warning says why.
	Passed bool `json:"passed"`
}

const volumeTolerance, burstTolerance = 0.05, 1.5

// faults lists what fails the check.
func (c *SelfCheck) faults() (faults []string) {
	if !(math.Abs(c.Bytes-1) <= volumeTolerance) {
		faults = append(faults, fmt.Sprintf("%s of the capture's bytes", units.Percent(c.Bytes)))
	}
	if !(max(c.Busiest100ms, 1/c.Busiest100ms) <= burstTolerance) {
		faults = append(faults, fmt.Sprintf("%s times its busiest 100 ms", units.Number(c.Busiest100ms)))
	}
	if !(max(c.Busiest1s, 1/c.Busiest1s) <= burstTolerance) {
		faults = append(faults, fmt.Sprintf("%s times its busiest second", units.Number(c.Busiest1s)))
	}
	return faults
}

// elasticTraffic is traffic whose senders back off.
type elasticTraffic struct {
	*tcp.Study
	check    *SelfCheck
	warnings []Warning
	// shapedAt is the rate of a saturated link that hid the senders' own links, or 0.
	shapedAt float64
}

// hiddenSendersMatter is how much faster than that a link is when its loss starts to depend
// on theirs. A burst queues 1 − link/sender of itself, which for a link 4 times as fast is
// 0.6 if the senders are 10 times as fast, and 0.96 if they are 100 times.
const hiddenSendersMatter = 4

func (r *ElasticReplayer) traffic(ctx context.Context, opts Options) (*elasticTraffic, error) {
	if err := opts.checkElastic(); err != nil {
		return nil, err
	}
	study, err := r.study()
	if err != nil {
		return nil, err
	}
	d := r.demand
	t := &elasticTraffic{Study: study.Fork()}
	if !d.Captured {
		return t, nil
	}
	if b := d.Bottleneck; b != nil && b.Before && b.Burst == 0 {
		t.shapedAt = b.Rate
	}
	check, err := r.checks.Get(opts.senders(), func() (SelfCheck, error) { return checkReplay(ctx, d, opts.senders()) })
	if err != nil {
		return nil, err
	}
	if t.check = &check; !check.Passed {
		t.warnings = append(t.warnings, diag.Warnf(diag.SelfCheckFailed, "do not rely on the elastic replay: on the link that the capture came from it gives %s; %s",
			strings.Join(check.faults(), " and "), whyUnlike(d)))
	}
	return t, nil
}

func checkReplay(ctx context.Context, d *flows.Demand, senders tcp.Senders) (SelfCheck, error) {
	captured, replayed, err := tcp.Profiles(ctx, d, senders)
	check := SelfCheck{
		Bytes:        float64(replayed.Total) / float64(captured.Total),
		Busiest100ms: float64(replayed.Busiest100ms) / float64(captured.Busiest100ms),
		Busiest1s:    float64(replayed.Busiest1s) / float64(captured.Busiest1s),
	}
	check.Passed = check.faults() == nil
	return check, err
}

// whyUnlike names the likeliest cause of a failed check, and its remedy.
func whyUnlike(d *flows.Demand) string {
	var roundTrip float64
	for _, c := range d.Connections {
		roundTrip += c.RoundTrip / float64(len(d.Connections))
	}
	if trips := d.Duration / roundTrip; trips < 100 {
		return fmt.Sprintf("the capture lasts only %s round trips, too few to show what the senders asked for, so capture for %s or more",
			units.Number(trips), units.Seconds(max(60, 100*roundTrip)))
	}
	return "its senders are held back or driven in a way that the headers do not show, so capture both directions, whole connections and a finer clock if you can"
}

func (t *elasticTraffic) figures(ctx context.Context, opts Options) (*Result, error) {
	// A link given by its load sends bits too, since a transfer's time depends on them.
	given := opts.Rates
	opts.Rates = slices.Clone(given)
	for i, r := range given {
		if r.Unit == Load {
			opts.Rates[i] = Rate{8 * t.Offer.MeanSize * t.Offer.Rate * float64(opts.sources()) / r.Value, BitsPerSecond}
		}
	}
	t.LinuxOnly = opts.searching
	replayed, err := t.Run(ctx, opts.layOut, opts.request(), opts.senders())
	if err != nil {
		return nil, err
	}
	replayed.Warn(t.warnings...)
	for _, p := range replayed.Points {
		if t.shapedAt > 0 && *p.BitRate > hiddenSendersMatter*t.shapedAt && !p.Unlimited() {
			replayed.Warn(diag.Warnf(diag.SendersHidden,
				"a full link of %s hides how fast the senders' own links are, and ten times that is assumed; a link over %d times as fast as the full one loses more if they are faster, and less if slower; capture ahead of the queue to tell",
				units.BitRate(t.shapedAt), hiddenSendersMatter))
		}
	}
	result := newResult(replayed, opts)
	result.SelfCheck = t.check
	for i := range result.Points {
		if r := given[i/len(opts.buffers())]; r.Unit == Load {
			result.Points[i].Load = r.Value * opts.growth() // as given, to the last digit
		}
	}
	return result, nil
}

// planner keeps to links that carry the demand. A slower one may lose little, since its
// senders wait, but it never catches up.
func (t *elasticTraffic) planner(opts PlanOptions) planner {
	t.Rough = opts.Rough
	p := newPlanner(opts, t.figures)
	p.one = t.Offer
	p.heaviest = 0.95
	p.mostSources = t.MostScale / opts.growth()
	p.largest = tcp.MostPackets
	p.backsOff = true
	p.connections = true
	return p
}

func (o Options) senders() tcp.Senders { return tcp.Senders{Control: o.Control, Seed: o.Seed} }

// checkElastic refuses what has no meaning for senders that back off.
func (o Options) checkElastic() error {
	switch {
	case o.Horizon > 0 || o.Slope || o.Asymptotic:
		return diag.Usagef("senders that back off overflow any buffer in time, so they have no risk within a horizon, decay slope or asymptotic formulas; leave those out")
	case !o.Service.deterministic():
		return diag.Usagef("senders that back off need deterministic service, not %q", o.Service)
	case o.PacketSize > 0:
		return diag.Usagef("the connections have their own packet sizes; leave the packet size out")
	}
	return nil
}
