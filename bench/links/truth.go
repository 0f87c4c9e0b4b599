package main

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/burstfit/burstfit/queue"
)

// scenario is one demand, and what real links did with it. The captures other than the roomy
// one are from the first run on the first link.
type scenario struct {
	folder, name string
	links        []trueLink
}

type trueLink struct {
	queue.Options
	packets float64
	losses  []float64 // of each run
	p95     float64   // of the transfer times
}

func (l trueLink) loss() float64 { return stat.Mean(l.losses, nil) }

func (l trueLink) kind() string {
	if l.Queue == queue.FIFO && l.Burst > 0 {
		return "shaper"
	}
	return string(l.Queue)
}

// row is a line of a table with a header. A column that the table lacks is empty.
type row struct {
	header, cells []string
	err           error
}

func (r *row) text(column string) string {
	if i := slices.Index(r.header, column); i >= 0 {
		return r.cells[i]
	}
	return ""
}

func (r *row) numbers(column string) (numbers []float64) {
	for field := range strings.SplitSeq(cmp.Or(r.text(column), "0"), ",") {
		x, err := strconv.ParseFloat(field, 64)
		r.err = errors.Join(r.err, err)
		numbers = append(numbers, x)
	}
	return numbers
}

func (r *row) number(column string) float64 { return r.numbers(column)[0] }

func eachRow(path string, visit func(*row) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // only read
	reader := csv.NewReader(file)
	reader.Comma = '\t'
	lines, err := reader.ReadAll()
	for i := 1; i < len(lines) && err == nil; i++ {
		r := &row{header: lines[0], cells: lines[i]}
		if err = errors.Join(visit(r), r.err); err != nil {
			err = fmt.Errorf("%s, line %d: %w", path, i+1, err)
		}
	}
	return err
}

// readTruth reads the columns scenario, queue, rate_mbit, burst_bytes, buffer_packets, packets,
// losses and p95_transfer_s. A drop-tail queue needs neither queue nor burst_bytes. The buffer
// is the packets that may wait, so one less than burstfit's.
func readTruth(path string) (scenarios []*scenario, err error) {
	err = eachRow(path, func(r *row) error {
		if name := r.text("scenario"); len(scenarios) == 0 || scenarios[len(scenarios)-1].name != name {
			scenarios = append(scenarios, &scenario{folder: filepath.Dir(path), name: name})
		}
		l := trueLink{packets: r.number("packets"), losses: r.numbers("losses"), p95: r.number("p95_transfer_s")}
		l.Rates = []queue.Rate{{Value: 1e6 * r.number("rate_mbit"), Unit: queue.BitsPerSecond}}
		l.Burst = r.number("burst_bytes")
		if l.Queue = cmp.Or(queue.Discipline(r.text("queue")), queue.FIFO); l.Queue != queue.Policer {
			l.Buffers = queue.Buffers(queue.Packets, r.number("buffer_packets")+1)
		}
		s := scenarios[len(scenarios)-1]
		s.links = append(s.links, l)
		return nil
	})
	return scenarios, err
}
