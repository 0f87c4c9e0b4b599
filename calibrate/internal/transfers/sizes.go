package transfers

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/lrd"
	"github.com/burstfit/burstfit/model"
)

// transfer is a write and those that continue it.
type transfer struct {
	bytes, packets float64
	// If something other than the link held it back, took is the time that it needed for
	// that reason, and burst the bytes that it sent at a time.
	took, burst float64
}

// A transfer counts as held back if it takes heldFactor times as long as slow start needs.
const heldFactor = 1.5

func (c *census) measure(conn *flows.Connection, writes []flows.Write) (t transfer) {
	first, last := writes[0], writes[len(writes)-1]
	took := last.Start + last.Duration - first.Start
	whole := flows.Write{Flight: first.Flight}
	for _, w := range writes {
		whole.Segment = max(whole.Segment, w.Segment)
		t.bytes += float64(w.Bytes)
		t.packets += float64(w.Packets())
		if c.Bottleneck != nil && w.Rate == 0 {
			took -= w.Duration // the link set its pace
		}
	}
	if took <= heldFactor*c.SentAfter(conn, &whole, int64(t.packets)-1)+conn.RoundTrip {
		return t
	}
	t.took = took
	// A write's burst is what it sends ahead of the transfer's rate. The mean is weighted by bytes.
	for _, w := range writes {
		bytes := float64(w.Bytes)
		t.burst += bytes / t.bytes * min(bytes, max(w.Burst, bytes-w.Duration*t.bytes/took))
	}
	return t
}

// sizes gathers transfers in classes of their size and their rate limit.
type sizes struct {
	cells map[cellKey]cell
	all   []float64
}

type cellKey struct{ size, rate int }

type cell struct{ transfers, bytes, took, burstBytes float64 }

// Held transfers have wider classes, lest the table grow with the square of the range.
const (
	sizeRatio, leastSize = 2, 128
	rateRatio, leastRate = 8, 1000 // bytes per second
)

func (s *sizes) add(t transfer) {
	s.all = append(s.all, t.bytes)
	key := cellKey{classOf(t.bytes, sizeRatio, leastSize), -1}
	if t.took > 0 {
		key = cellKey{key.size &^ 1, classOf(t.bytes/t.took, rateRatio, leastRate)}
	}
	c := s.cells[key]
	s.cells[key] = cell{c.transfers + 1, c.bytes + t.bytes, c.took + t.took, c.burstBytes + t.burst*t.bytes}
}

func (s *sizes) law(ctx context.Context) (l model.TransferSizes, err error) {
	cells := slices.SortedFunc(maps.Values(s.cells), func(a, b cell) int {
		return cmp.Or(cmp.Compare(a.bytes/a.transfers, b.bytes/b.transfers), cmp.Compare(a.took, b.took), cmp.Compare(a.bytes, b.bytes))
	})
	for _, c := range cells {
		l.Values = append(l.Values, short(c.bytes/c.transfers))
		l.Probabilities = append(l.Probabilities, short(c.transfers/float64(len(s.all))))
		var limit float64
		if c.took > 0 {
			limit = short(8 * c.bytes / c.took)
		}
		l.RateLimits = append(l.RateLimits, limit)
		l.Bursts = append(l.Bursts, short(c.burstBytes/c.bytes))
	}
	if slices.Max(l.RateLimits) == 0 {
		l.RateLimits, l.Bursts = nil, nil
	}
	tail, err := lrd.AnalyzeTail(ctx, slices.Values([][]float64{s.all}), lrd.Options{})
	if err != nil {
		return l, err
	}
	l.TailNote = tail.Reason
	for _, e := range tail.Estimates {
		if e.Method == lrd.Hill && e.Alpha != nil {
			l.TailIndex = new(short(*e.Alpha))
		}
	}
	return l, nil
}
