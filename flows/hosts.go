package flows

import (
	"cmp"
	"slices"
)

// hiddenLinkFactor is the rate of a sender's link over that of a bottleneck which hides it.
// Ethernet's rates go in steps of ten, and loss changes little beyond that.
const hiddenLinkFactor = 10

const (
	// The first window of ten packets makes a short train, and the second or third a long one.
	shortTrain, longTrain = 8, 24 // gaps
	// A sender whose packets come at this share of a bottleneck's rate may be faster than that.
	hiddenShare = 0.8
	// A long train below this share of a short one's rate was paced, or waited for acknowledgements.
	unpacedShare = 0.6
	// Timestamps jitter, so that trains at one link's rate differ by up to this factor.
	trainSpread = 2.5
	// A train has packets of this mean size, in bytes, and lasts so many ticks of the clock.
	// Framing and rounding then change its rate by a fifth at most.
	trainPacket, trainTicks = 1000, 5
)

// hosts infers each host's link and congestion control from its senders.
func (c *cutter) hosts(senders []*sender, count int, tick float64) []Host {
	sent := make([][]segment, count)
	votes := make([]int, count) // for BBR, less those against
	var all int
	for _, s := range senders {
		sent[s.host] = append(sent[s.host], s.segments...)
		vote := c.paces(s)
		votes[s.host] += vote
		all += vote
	}
	hosts := make([]Host, count)
	for i := range hosts {
		slices.SortFunc(sent[i], func(a, b segment) int { return cmp.Compare(a.packet, b.packet) })
		hosts[i] = Host{Control: CUBIC}
		// A host whose own connections do not show it follows the majority.
		if cmp.Or(votes[i], all) > 0 {
			hosts[i].Control = BBR
		}
		hosts[i].LinkRate = c.linkRate(sent[i], hosts[i].Control, tick)
	}
	return hosts
}

// linkRate returns the rate of a host's fastest trains of packets, or 0 if it has none.
// Long trains are the more exact, since shapers let the first packets through at once, but
// a sender that paces makes only short ones.
func (c *cutter) linkRate(sent []segment, control Control, tick float64) float64 {
	short, fastest := c.trainRate(sent, shortTrain, tick)
	if b := c.bottleneck; b != nil && b.Before && b.Burst < longTrain*stampedPayload { // a deeper bucket lets trains through
		if hidden := short == 0 || fastest > hiddenShare*b.Rate; hidden {
			return hiddenLinkFactor * b.Rate
		}
	}
	if long, _ := c.trainRate(sent, longTrain, tick); control != BBR && short > 0 && long > unpacedShare*short {
		return long
	}
	return short
}

// trainRate looks at every run of a host's packets with so many gaps, and returns the rate of
// its trains and of the fastest run. A train is a run of large packets in which no gap takes
// half the time. The highest rate is one of jitter, so the upper quartile is taken.
func (c *cutter) trainRate(sent []segment, gaps int, tick float64) (rate, fastest float64) {
	var rates []float64
	for i := gaps; i < len(sent); i += gaps / shortTrain {
		var bytes, longest float64
		for k := i - gaps + 1; k <= i; k++ {
			bytes += float64(c.packets[sent[k].packet].Size)
			longest = max(longest, c.at(sent[k])-c.at(sent[k-1]))
		}
		took := c.at(sent[i]) - c.at(sent[i-gaps])
		rate := 8 * bytes / (took + tick)
		fastest = max(fastest, rate)
		if bytes > trainPacket*float64(gaps) && longest < took/2 && took > trainTicks*tick {
			rates = append(rates, rate)
		}
	}
	rates = slices.DeleteFunc(rates, func(rate float64) bool { return rate < fastest/trainSpread })
	if len(rates) == 0 {
		return 0, fastest
	}
	slices.Sort(rates)
	return rates[len(rates)*3/4], fastest
}

// paces returns 1 if a connection's second flight shows BBR, −1 if it shows a sender that
// does not pace, and else 0. Both send the first flight at once. CUBIC sends the second as
// the acknowledgements come, within about the same time. BBR spreads it, at 2/ln 2 first
// flights to the round trip.
func (c *cutter) paces(s *sender) int {
	const (
		startupGain = 2.885
		// The first flight has passed within this share of a round trip.
		firstTrips = 0.9
		// The two kinds can be told apart if pacing takes this many times as long.
		leastContrast = 1.5
		// A flight was not paced if it took less than the first share of BBR's time, and was if
		// it took between the other two, which allow for an error in the round-trip time.
		unpaced, earliest, latest = 0.6, 0.8, 1.4
		// Above this load it may be the bottleneck that spread the flight.
		mostLoad = 0.8
	)
	data := s.segments
	first := 0
	for first < len(data) && c.at(data[first])-c.at(data[0]) < firstTrips*s.roundTrip {
		first++
	}
	second := min(2*first-1, len(data)-first-1) // its gaps
	if s.syn < 0 || first < shortTrain || second < first {
		return 0
	}
	var longest float64 // of the gaps in the second flight
	for i, seg := range data[:first+second] {
		if i >= first {
			longest = max(longest, c.at(data[i+1])-c.at(seg))
		}
		if seg.kind != fresh || s.short(seg) || seg.seq-data[0].seq > uint32(first+second)*s.segment {
			return 0
		}
	}
	took := c.at(data[first+second]) - c.at(data[first])
	paced := s.roundTrip * float64(second) / (startupGain * float64(first))
	clocked := (c.at(data[first-1])-c.at(data[0]))*float64(second)/float64(first-1) + writeGap
	queued := c.bottleneck != nil && c.bottleneck.Kind != Policer && !(c.load(data[first], data[first+second]) < mostLoad)
	switch {
	case paced < leastContrast*clocked:
	case took < unpaced*paced:
		return -1
	case queued:
	case took > latest*paced, longest > took/2: // the flight was shorter, and the next had to wait
		return -1
	case took > earliest*paced:
		return 1
	}
	return 0
}
