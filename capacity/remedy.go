package capacity

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/burstfit/burstfit/capacity/internal/judge"
	"github.com/burstfit/burstfit/capacity/internal/sizing"
	"github.com/burstfit/burstfit/internal/qdisc"
	"github.com/burstfit/burstfit/queue"
)

// Remedy is a complete link that meets a target, with its figures by the best evidence.
type Remedy struct {
	Link   RemedyLink `json:"link"`
	Change Change     `json:"change"`
	// Purchase says that it takes a faster link, whose rate includes the factor Margin. If its
	// Ground is [Nights], the figures are those of the slower link that this trace asks for.
	Purchase  bool     `json:"purchase"`
	Margin    float64  `json:"margin,omitempty"`
	Ground    Ground   `json:"ground,omitempty"`
	Loss      float64  `json:"loss"`
	MeanDelay *float64 `json:"mean_delay_s"`
	Slowdown  *float64 `json:"slowdown"`
}

// RemedyLink has its rate in bits per second, and its buffer and burst in bytes, or 0 for none.
type RemedyLink struct {
	Queue   queue.Discipline `json:"queue"`
	BitRate float64          `json:"rate_bps"`
	Buffer  float64          `json:"buffer_bytes"`
	Burst   float64          `json:"burst_bytes"`
	// Packets is set if the buffer counts those. Buffer is then so many of the mean size.
	Packets float64 `json:"buffer_packets,omitempty"`
}

// Change is what a [Remedy] alters.
type Change string

// The changes, the mildest first.
const (
	OtherBuffer      Change = "buffer"
	LargerBurst      Change = "burst"
	AddShaper        Change = "shaper" // in front of a policer
	UseFQCoDel       Change = "fq_codel"
	UseFIFO          Change = "fifo" // in place of fq_codel
	FasterWithBuffer Change = "rate-and-buffer"
	FasterAlone      Change = "rate"
)

// Probing says that no sensible link meets a target on loss. The senders fill any link that is
// not far above their demand, and they find its rate by losing packets.
type Probing struct {
	// Best is the link with the largest sensible buffer, at the present rate if that carries the
	// demand. It misses the target.
	Best Remedy `json:"best"`
	// SuitableLoss is a round target that Best meets with room to spare.
	SuitableLoss float64 `json:"suitable_loss"`
	// Deeper, if not nil, would be the first remedy if the target allowed a delay of [DeeperWait].
	Deeper *Remedy `json:"deeper,omitempty"`
}

// DeeperWait is a delay, in seconds, that bulk transfers tolerate, though calls and games do not.
const DeeperWait = 0.5

const (
	// longestWait, in seconds, is the most that a buffer may add unless the target allows more. It
	// is a usual round trip across a continent, and "about" it is up to a tenth more.
	longestWait, about = 0.1, 1.1
	// longestBurst, in seconds at a policer's rate, is the most that carriers usually grant.
	longestBurst = 1
	// settingMargin is the factor on the least buffer or burst. Loss falls steeply there, so a
	// small error of the replay would be a large one of the loss.
	settingMargin = 1.5
	// shaperShare of a policer's burst leaves room for the jitter between a shaper and it. TCP does
	// better with a bucket of only so many seconds, since it leaves slow start when it first waits.
	shaperShare, shaperBurstForTCP = 0.9, 0.01
	// farAbove times a link's rate, or its mean demand, is more than TCP's loss can justify.
	// It is also where that loss starts to depend on the senders' own links, which may be hidden.
	farAbove = 4
	// usualLoad gives a rate to a link that has none, or too little to carry its demand.
	usualLoad = 0.5
)

// remedier looks for the remedies of one link whose rate is in bits. Its rate or its buffer may be
// 0, which is unknown.
type remedier struct {
	*Planner
	link Options
	// buffer is the link's in bytes, and demand the traffic's mean rate.
	buffer, demand float64
}

// remedierFor takes a link and any of its points, and reports false if sizes play no part there.
func (p *Planner) remedierFor(link Options, point *queue.Point) (remedier, bool) {
	if point.ByteLoss == nil {
		return remedier{}, false
	}
	r := remedier{Planner: p, link: link, demand: point.Load * *point.BitRate}
	if r.link.Queue = cmp.Or(point.Queue, queue.FIFO); link.Rate.Value > 0 {
		r.link.Rate = bits(*point.BitRate)
	}
	if link.Buffer.Value > 0 {
		r.buffer = math.Round(judge.DrainTime(link.Buffer, point.PacketRate, point.BitRate) * *point.BitRate / 8)
	}
	return r, true
}

func bits(rate float64) queue.Rate { return queue.Rate{Value: rate, Unit: queue.BitsPerSecond} }

func bytes(n float64) queue.Buffer { return queue.Buffer{Value: math.Ceil(n), Unit: queue.Bytes} }

// wait returns the seconds of buffer that suit the target.
func (r remedier) wait() float64 {
	return cmp.Or(r.link.Target.Delay, max(longestWait, r.link.Target.MeanDelay))
}

// queued returns the link as a queue with a buffer. A policer gets a shaper in front.
func (r remedier) queued(buffer queue.Buffer) Options {
	link := r.link
	if link.Queue == queue.Policer {
		burst := shaperShare * link.Burst
		if r.judge.BacksOff() {
			burst = min(burst, shaperBurstForTCP*cmp.Or(link.Rate.Value, r.demand)/8)
		}
		link.Burst = max(math.Floor(burst), min(link.Burst, qdisc.MaxPacket))
	}
	link.Queue, link.Buffer = queue.FIFO, buffer
	return link
}

// queuedChange names what queued alters at the link's own rate.
func (r remedier) queuedChange() Change {
	switch r.link.Queue {
	case queue.Policer:
		return AddShaper
	case queue.FQCoDel:
		return UseFIFO
	}
	return OtherBuffer
}

// try returns a link as a remedy, and whether it is seen to meet the target. A link that cannot
// be solved is no remedy.
func (r remedier) try(ctx context.Context, change Change, link Options) (Remedy, bool) {
	q := link.question()
	f, err := r.judge.Measure(ctx, q, false)
	if err != nil {
		return Remedy{}, false
	}
	p, _ := f.Best()
	remedy := Remedy{Change: change, Loss: p.Loss, MeanDelay: p.MeanDelay, Slowdown: p.Slowdown, Link: RemedyLink{
		Queue: link.Queue, BitRate: link.Rate.Value, Buffer: p.Buffer.Value, Burst: link.Burst,
	}}
	if p.Buffer.Unit == queue.Packets {
		remedy.Link.Packets = p.Buffer.Value
		remedy.Link.Buffer = math.Round(p.Buffer.Value * *p.BitRate / 8 / p.PacketRate)
	}
	_, doubted := r.judge.DoubtOfPass(q, p)
	return remedy, !doubted && !p.Buffer.Unlimited() && r.judge.Passes(q.Target, f)
}

// resize looks for a buffer or a burst between the link's own, which fails, and some most. with
// makes the link of a size, where 0 leaves that open.
func (r remedier) resize(ctx context.Context, change Change, own, most float64, with func(size float64) Options) (Remedy, bool) {
	most = sizing.RoundedUp(about * most)
	largest, ok := r.try(ctx, change, with(most))
	if largest.Loss > r.link.Target.Loss && r.link.Target.Loss > 0 { // a smaller one loses more
		return largest, false
	}
	found, err := r.searchOnce(ctx, with(0))
	if err != nil || found.Point == nil {
		return largest, false
	}
	least := cmp.Or(found.Point.Buffer.Value, found.Point.Burst)
	sizes := []float64{least}
	if found.Unknown != queue.LargestBuffer {
		if own > most/about {
			return largest, false
		}
		sizes = []float64{max(least, min(settingMargin*max(least, own), most)), least}
	}
	for _, size := range sizes {
		changes := size > own || found.Unknown == queue.LargestBuffer
		if remedy, ok := r.try(ctx, change, with(sizing.RoundedUp(size))); ok && changes && size <= most {
			return remedy, true
		}
	}
	return largest, ok
}

// settings returns the remedies at the link's own rate.
func (r remedier) settings(ctx context.Context) (remedies []Remedy) {
	add := func(remedy Remedy, ok bool) {
		if ok {
			remedies = append(remedies, remedy)
		}
	}
	perSecond := r.link.Rate.Value / 8
	own := r.buffer
	switch r.link.Queue {
	case queue.Policer:
		add(r.resize(ctx, LargerBurst, r.link.Burst, longestBurst*perSecond, func(burst float64) Options {
			link := r.link
			link.Burst = math.Ceil(burst)
			return link
		}))
	case queue.FQCoDel: // a plain queue may lose less, at the price of waits
		own = 0
	}
	if r.link.Queue == queue.Policer && r.link.Burst == 0 {
		return remedies
	}
	if target, _ := r.link.target(); own > r.wait()*perSecond && target.MeanDelay+target.Delay > 0 {
		own = 0 // it may be too large
	}
	add(r.resize(ctx, r.queuedChange(), own, r.wait()*perSecond, func(size float64) Options { return r.queued(bytes(size)) }))
	if r.link.Queue != queue.FQCoDel {
		fair := r.queued(queue.Buffer{})
		fair.Queue = queue.FQCoDel
		add(r.try(ctx, UseFQCoDel, fair))
	}
	return remedies
}

// suited returns the link with a buffer that suits whatever rate it has, as that of fq_codel does.
func (r remedier) suited() Options {
	link := r.link
	if link.Queue != queue.FQCoDel {
		link = r.queued(queue.Buffer{Value: r.wait(), Unit: queue.Seconds})
	}
	link.Rate, link.Rough = bits(0), true
	return link
}

// need returns the least rate of a link, or 0 if there is none that is sensible.
func (r remedier) need(ctx context.Context, link Options) float64 {
	required, err := r.LeastRate(ctx, link)
	if err != nil || required.BitRate == nil {
		return 0
	}
	rate := *required.BitRate
	if r.judge.Capture != nil && rate > farAbove*r.base() { // even if its senders could not be replayed
		return 0
	}
	return rate
}

// base is the rate that a purchase is measured against. Behind a full queue it is that queue's,
// since the senders' own links are only assumed there.
func (r remedier) base() float64 {
	base := max(cmp.Or(r.link.Rate.Value, r.demand/usualLoad), r.demand)
	if c := r.judge.Capture; c != nil && c.Bottleneck != nil && c.Bottleneck.Before && c.Bottleneck.Burst == 0 {
		return min(base, c.Bottleneck.Rate)
	}
	return base
}

// purchase returns the link at the rate that it needs, with a margin.
func (r remedier) purchase(ctx context.Context, change Change, link Options) (Remedy, bool) {
	const leastStep = 1.05 // above a rate that is seen to fail
	need := r.need(ctx, link)
	if need == 0 {
		return Remedy{}, false
	}
	logs, err := r.partNeeds(ctx, link)
	if err != nil {
		return Remedy{}, false
	}
	margin := min(r.recommend(&Requirement{}, logs).Margin, sensibleMargin)
	link.Rate = bits(sizing.RoundedUp(margin * max(need, leastStep*r.link.Rate.Value)))
	if link.Buffer.Unit == queue.Seconds {
		link.Buffer = bytes(sizing.RoundedUp(link.Buffer.Value * link.Rate.Value / 8))
	}
	remedy, ok := r.try(ctx, change, link)
	remedy.Purchase, remedy.Margin, remedy.Ground = true, margin, Parts
	return remedy, ok
}

// remedies returns the settings and then the purchases, the slowest of those first. If there is
// none, and only because TCP probes, it says that.
func (r remedier) remedies(ctx context.Context) (remedies []Remedy, probing *Probing) {
	if r.link.Rate.Value > 0 {
		remedies = r.settings(ctx)
	}
	alone := r.link.withoutRate()
	if alone.Rate.Unit = queue.BitsPerSecond; alone.Buffer.Unit == queue.Seconds { // a device keeps its bytes
		alone.Buffer = bytes(r.buffer)
	}
	var purchases []Remedy
	isFair := alone.Queue == queue.FQCoDel
	hasBuffer := alone.Buffer.Value > 0 && !alone.Buffer.Unlimited()
	if isFair || hasBuffer || alone.Queue == queue.Policer && alone.Burst > 0 {
		if remedy, ok := r.purchase(ctx, FasterAlone, alone); ok {
			purchases = append(purchases, remedy)
		}
	}
	if !isFair { // another buffer is worth the trouble only if it saves some rate
		remedy, ok := r.purchase(ctx, FasterWithBuffer, r.suited())
		if ok && (purchases == nil || about*remedy.Link.BitRate < purchases[0].Link.BitRate) {
			purchases = slices.Insert(purchases, 0, remedy)
		}
	}
	if remedies = append(remedies, purchases...); remedies == nil {
		probing = r.probing(ctx)
	}
	return remedies, probing
}

func (r remedier) probing(ctx context.Context) *Probing {
	target, _ := r.link.target()
	if r.link.Rate.Value == 0 || !r.judge.ElasticOn(r.link.question().Options) {
		return nil
	}
	best := r.deepest(ctx)
	if !(best.Loss > target.Loss && target.Loss > 0) {
		return nil
	}
	suitable := settingMargin * best.Loss
	power := math.Pow(10, math.Floor(math.Log10(suitable)))
	step := slices.IndexFunc(roundSteps, func(step float64) bool { return step*power >= suitable })
	p := &Probing{Best: best, SuitableLoss: min(roundSteps[step]*power, 0.5)}
	if target.Delay+target.MeanDelay == 0 {
		r.link.Target.Delay = DeeperWait
		if deeper, _ := r.remedies(ctx); deeper != nil {
			p.Deeper = &deeper[0]
		}
	}
	return p
}

// deepest returns the link with the largest sensible buffer, and a rate that carries its demand.
func (r remedier) deepest(ctx context.Context) Remedy {
	change := r.queuedChange()
	if r.demand >= r.link.Rate.Value {
		change, r.link.Rate = FasterWithBuffer, bits(sizing.RoundedUp(r.demand/usualLoad))
	}
	size := sizing.RoundedUp(r.wait() * r.link.Rate.Value / 8)
	if r.link.Queue != queue.FQCoDel && !r.link.Buffer.Unlimited() {
		size = max(size, r.buffer)
	}
	best, _ := r.try(ctx, change, r.queued(bytes(size)))
	best.Purchase = change == FasterWithBuffer
	return best
}

var roundSteps = []float64{1, 2, 5, 10, 20}
