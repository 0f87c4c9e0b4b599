package trend

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/standing"
	"github.com/burstfit/burstfit/report/result"
)

// status adds how a link stood to its target.
func (f *figures) status(l result.Link) {
	if l.Today != nil {
		f.add(result.CapacityFigure, l.Name, new(l.Today.Best().PacketRate))
		f.add(result.CapacityBitsFigure, l.Name, l.Today.Best().BitRate)
	}
	if l.TargetAssumed {
		return
	}
	if l.Status() == capacity.Unknown {
		f.add(result.UnjudgedFigure, l.Name, new(1.0))
	}
	missed := map[capacity.Status]*float64{capacity.Met: new(0.0), capacity.Missed: new(1.0)}
	if l.Today != nil {
		f.add(result.MissedFigure, l.Name, missed[l.Today.Status])
	}
	if l.Grown != nil {
		f.add("grown_"+result.MissedFigure, l.Name, missed[l.Grown.Status])
	}
}

// linkHistory is one link in the results of one class.
type linkHistory struct {
	// link is as the newest summary has it, or has only a name.
	link result.Link
	// nights have figures of the link, and are oldest first.
	nights []result.Night
	// quietDays are those on which its class had no traffic to fit, oldest first.
	quietDays []string
	unit      result.Unit
}

func (h linkHistory) last() result.Night { return h.nights[len(h.nights)-1] }

func (h linkHistory) value(n result.Night, figure string) (float64, bool) {
	return n.Value(figure, h.link.Name)
}

func (h linkHistory) required(n result.Night) (float64, bool) {
	return h.value(n, result.LinkForecast{Suited: h.suited(), Forecast: result.Forecast{Unit: h.unit}}.NeedFigure())
}

// suited reports whether the last result has advice, which the need must agree with. The need
// with the present buffer may be far above anything that is advised.
func (h linkHistory) suited() bool {
	_, advised := h.value(h.last(), result.RemedyFigure)
	return advised && h.unit == result.BitsPerSecond
}

// packetCapacity is worked out from the load in a result that does not record it.
func (h linkHistory) packetCapacity(n result.Night) float64 {
	if recorded, ok := h.value(n, result.CapacityFigure); ok {
		return recorded
	}
	rate, _ := n.Value(result.RateFigure, "")
	if load, _ := h.value(n, result.LoadFigure); load > 0 {
		return rate * float64(max(1, h.link.Sources)) / load
	}
	return 0
}

// capacity is in the history's unit, and 0 if the result does not tell it.
func (h linkHistory) capacity(n result.Night) float64 {
	if h.unit == result.PacketsPerSecond {
		return h.packetCapacity(n)
	}
	if recorded, ok := h.value(n, result.CapacityBitsFigure); ok {
		return recorded
	}
	bits, _ := h.value(n, result.RequiredBitsFigure)
	if packets, _ := h.value(n, result.RequiredFigure); packets > 0 {
		return math.Round(h.packetCapacity(n) * bits / packets)
	}
	return 0
}

// fixedCapacity is the last one known. It is 0 for a link that was given by its
// load, since such a link grows with its traffic. A history tells that only by the
// link's name, or by a load that stays while the capacity changes.
func (h linkHistory) fixedCapacity() float64 {
	if h.link.Example || strings.HasPrefix(h.link.Name, "load ") {
		return 0
	}
	if len(h.nights) > 1 {
		before := h.nights[len(h.nights)-2]
		same := func(a, b float64) bool { return math.Abs(a-b) <= 1e-9*a }
		load, _ := h.value(h.last(), result.LoadFigure)
		loadBefore, _ := h.value(before, result.LoadFigure)
		if load > 0 && same(load, loadBefore) && !same(h.capacity(h.last()), h.capacity(before)) {
			return 0
		}
	}
	for _, n := range slices.Backward(h.nights) {
		if c := h.capacity(n); c > 0 {
			return c
		}
	}
	return 0
}

// status is that of today's traffic, or with the prefix "grown_" that after growth.
func (h linkHistory) status(n result.Night, prefix string) capacity.Status {
	if missed, ok := h.value(n, prefix+result.MissedFigure); ok {
		return map[bool]capacity.Status{true: capacity.Missed, false: capacity.Met}[missed > 0]
	}
	if _, ok := h.value(n, result.UnjudgedFigure); ok {
		return capacity.Unknown
	}
	_, recorded := h.value(n, result.CapacityFigure)
	if _, solved := h.value(n, prefix+result.LoadFigure); recorded || !solved || h.link.TargetAssumed {
		return capacity.NoTarget
	}
	return h.inferredStatus(n, prefix)
}

// inferredStatus judges a result that does not record its status, by its losses
// and by the rate that it required.
func (h linkHistory) inferredStatus(n result.Night, prefix string) capacity.Status {
	predicted, _ := h.value(n, prefix+result.LossFigure)
	replayed, _ := h.value(n, prefix+result.ReplayedFigure)
	required, sized := h.value(n, prefix+result.RequiredFigure)
	loses := func(b capacity.Bound) bool { return b.Measure == capacity.Loss && max(predicted, replayed) > b.Limit }
	switch {
	case required > h.packetCapacity(n) || slices.ContainsFunc(h.link.Target, loses):
		return capacity.Missed
	case !sized:
		return capacity.Unknown
	}
	return capacity.Met
}

// weekEnds returns the first and the last of the seven days that end with the last
// that was run. Both are empty without dates.
func (h linkHistory) weekEnds() (from, to string) {
	to = slices.Max(append([]string{h.last().Day}, h.quietDays...))
	return standing.WeekStart(to), to
}

// lastWeek returns the results of those days. Without dates, that is the last one.
func (h linkHistory) lastWeek() []result.Night {
	from, _ := h.weekEnds()
	if from == "" {
		return h.nights[len(h.nights)-1:]
	}
	first, _ := slices.BinarySearchFunc(h.nights, from, func(n result.Night, day string) int { return strings.Compare(n.Day, day) })
	return h.nights[first:]
}

// week counts a day that has several windows by the worst of them.
func (h linkHistory) week() result.Week {
	from, to := h.weekEnds()
	w := result.Week{To: to}
	today, grown := map[string]capacity.Status{}, map[string]capacity.Status{}
	for _, n := range h.lastWeek() {
		today[n.Day] = capacity.Worst(today[n.Day], h.status(n, ""))
		grown[n.Day] = capacity.Worst(grown[n.Day], h.status(n, "grown_"))
		if required, ok := h.required(n); ok && required >= *cmp.Or(w.Required, &required) {
			w.Required = &required
			w.WorstDay = n.Day
		}
	}
	for day := range today {
		standing.CountDay(&w, today[day], grown[day])
	}
	if w.Days == 0 {
		w.HasTarget = h.status(h.last(), "") != capacity.NoTarget
	}
	for _, day := range slices.Compact(slices.Clone(h.quietDays)) {
		if _, hasResult := today[day]; day >= from && !hasResult {
			w.NoTraffic++
		}
	}
	return w
}
