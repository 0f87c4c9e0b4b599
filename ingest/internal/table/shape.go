package table

import (
	"math"
	"slices"
	"sync"

	"github.com/burstfit/burstfit/ingest/internal/tally"
)

const (
	epochFloor = tally.FirstEpoch / 1e9 // 1973, in seconds since 1970; no gap is so long
	fewValues  = 12                     // fewer may rise or fall by chance
	headValues = 99                     // enough for a median, and quick to sort
	// disorder is how many steps go the main way for each that may go the other. Times that were merged
	// from several sources keep to it, while gaps and sizes fall as often as they rise.
	disorder = 8
	jitter   = 0.3 // of a polling interval; well short of the whole one that a missed reading adds
)

// shape is what the first values of a column look like.
type shape struct {
	values   []float64
	whole    bool // all are written as integers
	counts   bool // all are whole numbers from 0, however written
	negative bool
	median   float64
	// These are computed when first needed.
	sorted  func() []float64
	spacing func() spacing
}

func shapeOf(c *Column) shape {
	s := shape{whole: true, counts: c.Type == Numbers}
	var days dayClock
	for _, n := range c.Sample {
		if n.Form == Missing {
			continue
		}
		if c.OfDay {
			n = days.runOn(n)
		}
		_, isCount := n.Count(math.MaxInt64)
		s.values = append(s.values, n.Float())
		s.whole = s.whole && n.Form == Whole
		s.counts = s.counts && isCount
		s.negative = s.negative || n.BelowZero()
	}
	if head := s.values[:min(len(s.values), headValues)]; len(head) > 0 {
		s.median = slices.Sorted(slices.Values(head))[len(head)/2]
	}
	s.sorted = sync.OnceValue(func() []float64 { return slices.Sorted(slices.Values(s.values)) })
	s.spacing = sync.OnceValue(func() spacing { return spacingOf(s.sorted()) })
	return s
}

func (s shape) long() bool { return len(s.values) >= fewValues }

// steps counts how often a value is above, and below, the one lag rows earlier.
func (s shape) steps(lag int) (up, down int) {
	for i := lag; i < len(s.values); i++ {
		if s.values[i] > s.values[i-lag] {
			up++
		} else if s.values[i] < s.values[i-lag] {
			down++
		}
	}
	return up, down
}

// rowNumbers reports whether the values are 0, 1, 2… or 1, 2, 3….
func (s shape) rowNumbers() bool {
	for i, v := range s.values {
		if v != s.values[0]+float64(i) {
			return false
		}
	}
	return s.whole && len(s.values) > 1 && slices.Contains([]float64{0, 1}, s.values[0])
}

// likeTimes is true of values that never fall, of epoch times in any order, and of
// values that mostly rise over a distance of a quarter of the sample.
func (s shape) likeTimes() bool {
	likeEpoch := s.median >= epochFloor && s.spread() < s.median/10 // today a tenth is five years
	if up, down := s.steps(1); likeEpoch || up > 0 && down == 0 {
		return true
	}
	up, down := s.steps(max(1, len(s.values)/4))
	return s.long() && up > 0 && down <= up/disorder
}

func (s shape) surelyRises() bool { return s.long() && s.likeTimes() }

// likeCounts is true of whole numbers that are too small for epoch times.
func (s shape) likeCounts() bool { return s.counts && s.median < epochFloor }

// likeGaps is false for a few values that are close together and may as well be
// times out of order, and for times that run backwards.
func (s shape) likeGaps() bool {
	up, down := s.steps(1)
	backwards := s.long() && up == 0 && down > len(s.values)/4
	if s.negative || s.likeTimes() || backwards {
		return false
	}
	return up+down == 0 || s.long() || s.spread() > s.median/100
}

// spread is the range of the middle half of the first values.
func (s shape) spread() float64 {
	sorted := slices.Sorted(slices.Values(s.values[:min(len(s.values), headValues)]))
	if len(sorted) < fewValues {
		return sorted[len(sorted)-1] - sorted[0]
	}
	return sorted[3*len(sorted)/4] - sorted[len(sorted)/4]
}

// quartiles returns the ends of the middle half of all the values.
func (s shape) quartiles() (low, high float64) {
	if len(s.values) == 0 {
		return 0, 0
	}
	sorted := s.sorted()
	return sorted[len(sorted)/4], sorted[3*len(sorted)/4]
}

func (s shape) inOrder() bool {
	up, down := s.steps(1)
	return min(up, down) <= max(up, down)/disorder
}

// spacing describes the distances between distinct values.
type spacing struct {
	least, usual float64 // usual is the lower quartile, as missing rows add only long ones
	mean         float64 // of those near the usual one, in which jitter cancels
	perValue     float64 // rows
	regular      bool    // four in five are near the usual one
}

func spacingOf(sorted []float64) spacing {
	distinct := slices.Compact(slices.Clone(sorted))
	if len(distinct) < 2 {
		return spacing{}
	}
	distances := make([]float64, len(distinct)-1)
	for i := range distances {
		distances[i] = distinct[i+1] - distinct[i]
	}
	slices.Sort(distances)
	found := spacing{least: distances[0], usual: distances[len(distances)/4]}
	found.perValue = float64(len(sorted)) / float64(len(distinct))
	alike := slices.DeleteFunc(distances, func(d float64) bool { return !near(d, found.usual) })
	for _, d := range alike {
		found.mean += d / float64(len(alike))
	}
	found.regular = len(distinct) > 2 && len(distances)-len(alike) <= len(distinct)/5
	return found
}

// near allows for the jitter of polling.
func near(x, y float64) bool { return math.Abs(x-y) <= jitter*y }

// onlyRises is true of a running counter, which falls only to start again from under half its
// value, and does so once in twenty readings at most.
func (s shape) onlyRises() bool {
	up, down := s.steps(1)
	for i := 1; i < len(s.values); i++ {
		if v, before := s.values[i], s.values[i-1]; v < before && v > before/2 {
			return false
		}
	}
	return s.long() && up >= fewValues/2 && down <= 1+up/20
}

// wrapsOften is true of a 32-bit counter on a busy link: it reaches the last quarter of its
// range, and every fall is over an eighth of that range.
func (s shape) wrapsOften() bool {
	const limit = 1 << 32
	for i := 1; i < len(s.values); i++ {
		if fall := s.values[i-1] - s.values[i]; fall > 0 && fall < limit/8 || s.values[i] >= limit {
			return false
		}
	}
	up, down := s.steps(1)
	return up > 0 && down > 0 && slices.Max(s.values) > limit*3/4
}

// risesUnevenly tells a counter of traffic from a ramp or a curve of growth, which never
// slows down. Traffic slows at about every other step, so one in ten is ample.
func (s shape) risesUnevenly() bool {
	var rises, slower int
	var last, rounding float64
	if s.counts {
		rounding = 1
	}
	for i := 1; i < len(s.values); i++ {
		if rise := s.values[i] - s.values[i-1]; rise > 0 {
			if rises++; rise < 0.999*last-rounding { // by more than the last digit
				slower++
			}
			last = rise
		}
	}
	return rises >= 2*fewValues && slower > rises/10
}

func (s shape) reversed() shape {
	s.values = slices.Clone(s.values)
	slices.Reverse(s.values)
	return s
}
