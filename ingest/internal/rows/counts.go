package rows

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"sort"

	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/segment"
	"github.com/burstfit/burstfit/ingest/internal/store"
	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
)

// maxCounted is ten times the busiest night. Packets from counts take no memory,
// but every pass over them takes time.
const maxCounted = 10_000_000_000

// countRows holds counts per interval, and computes their packets on demand. The
// n packets of an interval are evenly spaced from its start.
type countRows struct {
	ends                 []int64 // the number of packets up to the end of each row
	bytes                []int64 // of each row, if there are sizes
	runs                 []run
	end                  int64   // of the last row
	holes                []int64 // the number of packets before each time that no row covers
	hasPackets, hasBytes bool
	// closed puts the very last packet at the end of its interval, so that counters
	// last from reading to reading and keep their mean rate.
	closed bool
	// Bytes alone are cut into packets of size cut, of which the last is shorter
	// unless they are cells. With cut 0, a row's packets share its bytes.
	cut, overhead int64
	cells         bool
}

// run is rows of one length that follow each other without a break.
type run struct {
	row           int // the first
	start, length int64
}

func (c *countRows) begin(o *segment.Segmenter, plan *table.Plan) {
	c.hasPackets, c.hasBytes = plan.Has(table.Packets), plan.Has(table.Size)
	c.overhead, c.cells = int64(o.Overhead), o.Cell > 0
	// Cutting goes by bytes, whatever the number of packets was.
	if asked := o.MTU > 0 || c.cells; c.hasBytes && (!c.hasPackets || asked) {
		c.cut = int64(cmp.Or(o.Cell, o.MTU, packet.EthernetMTU))
		plan.Assume("the bytes of an interval are cut into packets of %d (%s or %s)", c.cut, option.MTU, option.CellSize)
	}
	plan.Assume("packets are evenly spaced within each interval")
}

// add appends a row of packets and bytes, which starts at c.end or later.
func (c *countRows) add(start, length int64, amounts [2]uint64) error {
	packets, bytes := int64(min(amounts[0], 1<<62)), int64(min(amounts[1], 1<<62))
	if c.cut > 0 {
		packets = (bytes + c.cut - 1) / c.cut
	}
	row := len(c.ends)
	before := c.before(row)
	switch {
	case before+packets > maxCounted && c.hasBytes:
		return fmt.Errorf("the counts add up to more than the limit of %s; read a shorter time, "+
			"or give the loads to burstfit forecast", tally.Plural(int64(maxCounted), "packet"))
	case before+packets > maxCounted:
		return fmt.Errorf("the counts add up to more than the limit of %s; if they are bytes, name their column with %s",
			tally.Plural(int64(maxCounted), "packet"), option.SizeColumn)
	case start < c.end || start > math.MaxInt64-length:
		return store.ErrSpan
	case bytes > 0 && (packets == 0 || bytes/packets > maxSize):
		return fmt.Errorf("%s cannot hold %s bytes; check %s and %s",
			tally.Plural(packets, "packet"), units.Count(bytes), option.Column, option.SizeColumn)
	}
	if start > c.end && before > 0 {
		c.holes = append(c.holes, before)
	}
	if row == 0 || start > c.end || length != c.runs[len(c.runs)-1].length {
		c.runs = append(c.runs, run{row, start, length})
	}
	c.ends, c.end = append(grown(c.ends, 1), before+packets), start+length
	if c.hasBytes {
		c.bytes = append(grown(c.bytes, 1), bytes)
	}
	return nil
}

// interval returns the time that a row covers.
func (c *countRows) interval(row int) (start, length int64) {
	r := c.runs[sort.Search(len(c.runs), func(k int) bool { return c.runs[k].row > row })-1]
	return r.start + int64(row-r.row)*r.length, r.length
}

// before returns the number of packets in the rows before a row.
func (c *countRows) before(row int) int64 {
	if row == 0 {
		return 0
	}
	return c.ends[row-1]
}

func (c *countRows) pieces() (pieces store.Pieces) {
	for from, total := int64(0), c.before(len(c.ends)); from < total; from += store.ChunkLen {
		to := min(from+store.ChunkLen, total)
		load := func() store.Chunk { return c.packets(from, to) }
		pieces = append(pieces, store.Computed(int(to-from), c.timeOf(from), c.timeOf(to-1), load))
	}
	return pieces
}

func (c *countRows) timeOf(packet int64) int64 { return c.packets(packet, packet+1).Times[0] }

// packets computes the packets from one index up to another.
func (c *countRows) packets(from, to int64) store.Chunk {
	out := store.Chunk{Times: make([]int64, to-from)}
	if c.bytes != nil {
		out.Sizes = make([]uint32, to-from)
	}
	row := sort.Search(len(c.ends), func(row int) bool { return c.ends[row] > from })
	for at := from; at < to; row++ {
		n, k := c.ends[row]-c.before(row), at-c.before(row)
		if n == 0 {
			continue
		}
		times := out.Times[at-from : min(to, c.ends[row])-from]
		start, length := c.interval(row)
		// Time k is ⌊k·length/n⌋, stepped without a division.
		step, excess := length/n, length%n
		hi, lo := bits.Mul64(uint64(k), uint64(length))
		offset, carried := bits.Div64(hi, lo, uint64(n))
		t, remainder := start+int64(offset), int64(carried)
		for i := range times {
			times[i] = t
			t += step
			remainder += excess
			if remainder >= n {
				t, remainder = t+1, remainder-n
			}
		}
		if c.bytes != nil {
			c.fillSizes(out.Sizes[at-from:][:len(times)], k, n, c.bytes[row])
		}
		at += int64(len(times))
		if c.closed && at == c.before(len(c.ends)) {
			times[len(times)-1] = start + length
		}
	}
	return out
}

// fillSizes gives the sizes from packet k on, of a row's n.
func (c *countRows) fillSizes(sizes []uint32, k, n, bytes int64) {
	// The first few packets have one size, and the others another.
	few, size, other := bytes%n, bytes/n+1, bytes/n
	if c.cells {
		few, size = n, c.cut
	} else if c.cut > 0 {
		few, size, other = n-1, c.cut, bytes-(n-1)*c.cut
	}
	for i := range sizes {
		sizes[i] = uint32(other + c.overhead)
		if k+int64(i) < few {
			sizes[i] = uint32(size + c.overhead)
		}
	}
}
