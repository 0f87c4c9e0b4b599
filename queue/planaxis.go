package queue

import (
	"cmp"
	"math"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/search"
)

// axis numbers the values of an unknown so that a higher one is harder on the target.
type axis struct {
	lowest, highest, guess, step int64
	set                          func(o *Options, i int64)
	// easier, if the figures are not monotone, returns values that must also meet the target.
	easier func(i int64) []int64
}

// confirm searches again, on the easier side, for as long as an easier value misses the target.
func (x axis) confirm(excess search.Excess, b search.Bracket) (search.Bracket, error) {
	if b.Met < x.lowest {
		return b, nil
	}
	for _, i := range x.easier(b.Met) {
		if i < x.lowest {
			continue
		}
		e, err := excess(i)
		if err != nil {
			return b, err
		}
		if e > 0 {
			if b, err = search.Last(excess, x.lowest, i, i, x.step, 0); err != nil {
				return b, err
			}
			return x.confirm(excess, b)
		}
	}
	return b, nil
}

const (
	byteStep = 64 // of a buffer in bytes: the smallest Ethernet frame
	// A search starts at a usual buffer, in packets, or at a usual load with a step to a light one.
	usualBuffer, usualLoad, lightLoad = 100, 0.5, 0.3
)

func (p planner) axis() (axis, error) {
	one := p.one
	switch p.unknown() {
	case LeastRate:
		return p.rateAxis(one)
	case MostSources:
		alone, err := p.Rates[0].carrying(one, p.growth())
		// At load ρ a link loses 1 − 1/ρ or more, so this is twice the load at which the target must fail.
		most := 2 / (alone.Load * (1 - p.Target.Loss))
		if p.connections {
			most = p.heaviest / alone.Load
		} else if p.backsOff {
			most = p.mostSources
		}
		set := func(o *Options, i int64) { o.Sources = int(i) }
		return axis{lowest: 1, highest: int64(max(min(most, p.mostSources), 1)), guess: 1, step: 1, set: set}, err
	}
	unit, step, perPacket := p.roomUnit(), 1.0, 1.0
	if unit == Bytes {
		step, perPacket = byteStep, max(one.MeanSize/byteStep, 1)
	}
	most, guess := int64(p.largest), int64(usualBuffer*perPacket)
	if unit == Bytes {
		most = int64(min(one.MeanSize/byteStep, 1e3)*p.largest/2) + 1
	}
	if p.seeksLeastRoom() {
		least := 1.0
		set := func(o *Options, steps float64) { o.Buffers = Buffers(unit, steps*step) }
		if p.unknown() == LeastBurst {
			least = math.Ceil(leastBurst(one) / step)
			set = func(o *Options, steps float64) { o.Burst = steps * step }
		}
		all, err := p.Rates[0].carrying(link.Offer{Rate: one.Rate * float64(p.sources()), MeanSize: one.MeanSize}, p.growth())
		if err != nil {
			return axis{}, err
		}
		if p.connections {
			rungs := newLadder(least, float64(most), bufferRung, math.Ceil)
			x := p.guessed(rungs, float64(guess), 5, set)
			if p.unknown() == LeastBurst { // a larger burst lets TCP's window grow further before it drops
				x.easier = rungs.above(4, 2)
			}
			return x, nil
		}
		if p.overloadedBeyondHelp(all.Load) {
			most = guess // one buffer will do to show it
		}
		return axis{lowest: -most, highest: -int64(least), guess: -guess, step: 4 * guess, set: func(o *Options, i int64) {
			set(o, float64(-i))
		}}, nil
	}
	least := int64(math.Ceil(2 * perPacket))
	if unit == Packets {
		least = 1
	}
	return axis{lowest: least, highest: most, guess: guess, step: 4 * guess, set: func(o *Options, i int64) {
		if o.Buffers = Buffers(unit, float64(i)*step); i == most {
			o.Buffers[0].Value = math.Inf(1)
		}
	}}, nil
}

// seeksLeastRoom reports whether the unknown is the least buffer or burst.
func (o PlanOptions) seeksLeastRoom() bool {
	return o.unknown() == LeastBuffer || o.unknown() == LeastBurst
}

// roomUnit is that of an unknown buffer or burst.
func (o PlanOptions) roomUnit() BufferUnit {
	if o.BufferUnit == "" && (o.Queue == Policer || o.Burst > 0) {
		return Bytes
	}
	return cmp.Or(o.BufferUnit, Packets)
}

// overloadedBeyondHelp reports whether what a link cannot carry misses the target.
// A buffer in bytes favours small packets, and so may lose fewer than that.
func (p planner) overloadedBeyondHelp(load float64) bool {
	t := p.Target
	overloaded := load >= 1 && !p.backsOff
	losesTooMuch := t.Loss > 0 && t.Loss <= 1-1/load && p.roomUnit() != Bytes
	return overloaded && (t.Overflow > 0 || losesTooMuch)
}

func (p planner) rateAxis(one link.Offer) (axis, error) {
	unit, offered := p.RateUnit, one.Rate*float64(p.sources())*p.growth()
	if unit == "" {
		unit = PacketsPerSecond
		buffer := p.buffers()[0]
		timeInBytes := buffer.Unit == Seconds && one.MeanSize > 0 && p.Service.deterministic()
		if buffer.Unit == Bytes || timeInBytes || p.connections || p.discipline() != "" {
			unit = BitsPerSecond
		}
	}
	if unit == BitsPerSecond {
		if offered *= 8 * one.MeanSize; offered == 0 {
			return axis{}, diag.Usagef("a link in bit/s or a buffer in bytes needs packet sizes, and this traffic has none; "+
				"give %s, or count in packets", link.PacketSizeOption)
		}
	}
	if p.connections {
		return p.elasticRateAxis(offered, unit), nil
	}
	at := func(rate float64) int64 { return -search.Number(rate) }
	x := axis{lowest: at(offered / (10 * lightestLoad)), highest: at(offered / p.heaviest), guess: at(offered / usualLoad)}
	x.step = x.guess - at(offered/lightLoad)
	x.set = func(o *Options, i int64) { o.Rates = []Rate{{search.Decimal(-i), unit}} }
	return x, nil
}
