package bottleneck

import "github.com/burstfit/burstfit/internal/order"

const (
	// Rates are tried from somewhat below the mean, which a bucket that starts full allows, to
	// far above it. The level of a link that is full for long needs the fine step.
	lowestRate, highestRate = 0.7, 1000
	coarseStep, fineStep    = 1.07, 1.004

	// Ahead of a link its losses come within such a share of the depth from the top, or within
	// so many packets. That allows for a buffer that counts packets, and a clock that jitters.
	topShare, topPackets = 0.3, 3
)

// try returns the best test at a rate. Behind a queue, only a rate below its own has a level,
// which then tells how long the link has been busy. So any threshold may serve there.
func (e Evidence) try(rate float64) test {
	depth := e.depth(rate)
	var lowest float64
	if !e.Behind {
		lowest = depth - max(topShare*depth, topPackets*fullPacket)
	}
	return e.histogram(rate, depth).best(lowest)
}

// scan returns the tests at the rates between two.
func (e Evidence) scan(low, high, step float64) (tests []test) {
	for rate := low; rate <= high; rate *= step {
		tests = append(tests, e.try(rate))
	}
	return tests
}

func (e Evidence) near(rate, factor float64) []test {
	return e.scan(rate/factor, rate*factor, fineStep)
}

func bestOf(tests []test) (best test) {
	for _, t := range tests {
		if t.youden() > best.youden() || best.rate == 0 {
			best = t
		}
	}
	return best
}

// meanRate is that of the bytes that were let through.
func (e Evidence) meanRate() float64 {
	var bytes float64
	for i := range e.Packets {
		bytes += e.taken(&e.Packets[i])
	}
	return bytes / (e.Packets[len(e.Packets)-1].At - e.Packets[0].At)
}

// mark is an instant at which the link was busy, and the bytes that it had let through by then.
// It was busy from one mark to another if the first's until is not before the second's since.
type mark struct{ at, bytes, since, until float64 }

// fewestSpans give a median that one stall of the capture does not move. The quartiles of a
// link's spans were within 15% of each other, and those between losses at random 30% or more apart.
const fewestSpans, spansAgree = 10, 1.25

// rateOver returns the median rate over spans of so many packets in which the link was busy.
// It reports whether there are enough, and whether their middle half agrees.
func rateOver(marks []mark, packets float64) (float64, bool) {
	var rates []float64
	j := 0
	for _, from := range marks {
		for j < len(marks) && marks[j].bytes-from.bytes < packets*fullPacket {
			j++
		}
		if j < len(marks) && marks[j].since <= from.until && marks[j].at > from.at {
			rates = append(rates, (marks[j].bytes-from.bytes)/(marks[j].at-from.at))
		}
	}
	if len(rates) < fewestSpans {
		return 0, false
	}
	return order.Quantile(0.5, rates), order.Quantile(0.75, rates) < spansAgree*order.Quantile(0.25, rates)
}

// The level at a loss is known to one packet, so the rate over a span of ten is to a tenth.
const lossSpan = 10

// rateByLosses uses that the level is the same at each loss, so that the bytes between two are
// what the link sends in that time (Flach and others, "An Internet-wide analysis of traffic
// policing", 2016).
func (e Evidence) rateByLosses(t test) (float64, bool) {
	var marks []mark
	var bytes, busySince float64
	e.levels(t.rate, t.depth, func(p *Packet, level float64) {
		bytes += e.taken(p)
		if level <= float64(p.Size) {
			busySince = p.At
		}
		if p.Fate == Lost && level >= t.threshold {
			marks = append(marks, mark{p.At, bytes, busySince, p.At})
		}
	})
	return rateOver(marks, lossSpan)
}

// jitter is the seconds of a wait that may be the receiver's.
const jitter = 0.001

// rateByWaits uses that a queue sends packets back to back while one waits for another, and
// that their acknowledgements keep that spacing. Long spans are the more exact, but a small
// buffer has only short ones.
func (e Evidence) rateByWaits() (float64, bool) {
	var marks []mark
	var bytes float64
	for i := range e.Packets {
		p := &e.Packets[i]
		if bytes += e.taken(p); p.Fate == Passed && p.Wait >= 0 {
			left := p.At + float64(p.Wait)
			marks = append(marks, mark{left, bytes, p.At, left - jitter})
		}
	}
	for packets := float64(lossSpan); packets > 1; packets /= 2 {
		if rate, ok := rateOver(marks, packets); ok {
			return rate, true
		}
	}
	return 0, false
}

// asGood returns the lowest and the highest rate whose tests have an index within some slack of
// the best.
func asGood(tests []test, slack float64) (low, high float64) {
	best := bestOf(tests)
	low, high = best.rate, best.rate
	for _, t := range tests {
		if t.youden() >= best.youden()-slack {
			low, high = min(low, t.rate), max(high, t.rate)
		}
	}
	return low, high
}
