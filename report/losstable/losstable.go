// Package losstable writes each predicted loss of a run beside the replayed one,
// as CSV and as Parquet with the same columns.
package losstable

import (
	"cmp"
	"io"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/csv"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/internal/render"
)

// row is one model on one link.
type row struct {
	site               *report.Site
	part, link, method string
	sources            int
	growth             float64
	predicted          queue.Point // or a replay, for the link alone, if there is no method
	replayed           *queue.Point
}

func rowsOf(s *report.Site) (rows []row) {
	for _, l := range s.Headline.Links {
		add := func(o *report.Outlook, growth float64) {
			if o == nil {
				return
			}
			r := row{s, "link", l.Name, s.Headline.Method, l.Sources, growth, o.Predicted.Point, nil}
			if !o.HasPrediction() {
				r.method, r.predicted = "", o.Best().Point
			}
			if o.Replayed != nil {
				r.replayed = &o.Replayed.Point
			}
			rows = append(rows, r)
		}
		add(l.Today, 1)
		add(l.Grown, l.Growth)
	}
	for _, c := range s.Curves {
		for _, p := range c.Predicted {
			for i, point := range p.Points {
				r := row{s, "curve", c.Link, p.Method, c.Sources, 1, point, nil}
				if c.Replayed != nil {
					r.replayed = &c.Replayed[i]
				}
				rows = append(rows, r)
			}
		}
	}
	return rows
}

// column has one of its three functions. A nil number is a missing value.
type column struct {
	name   string
	text   func(row) string
	flag   func(row) bool
	number func(row) *float64
}

// pair returns the columns of a figure as predicted and as replayed.
func pair(name string, figure func(queue.Point) *float64) []column {
	return []column{
		{name: name, number: func(r row) *float64 {
			if r.method == "" {
				return nil
			}
			return figure(r.predicted)
		}},
		{name: "replay_" + name, number: func(r row) *float64 {
			if r.replayed == nil {
				return nil
			}
			return figure(*r.replayed)
		}},
	}
}

var columns = slices.Concat(
	[]column{
		{name: "site", text: func(r row) string { return r.site.Origin.Site }},
		{name: "label", text: func(r row) string { return r.site.Origin.Label }},
		{name: "part", text: func(r row) string { return r.part }},
		{name: "link", text: func(r row) string { return r.link }},
		{name: "method", text: func(r row) string { return r.method }},
		{name: "recommended", flag: func(r row) bool { return r.method == r.site.Headline.Method }},
		{name: "sources", number: func(r row) *float64 { return new(float64(r.sources)) }},
		{name: "growth", number: func(r row) *float64 { return &r.growth }},
		{name: "load", number: func(r row) *float64 { return &r.predicted.Load }},
		{name: "rate_pps", number: func(r row) *float64 { return &r.predicted.PacketRate }},
		{name: "rate_bps", number: func(r row) *float64 { return r.predicted.BitRate }},
		{name: "buffer", number: func(r row) *float64 {
			if r.predicted.Buffer.Unlimited() {
				return nil
			}
			return &r.predicted.Buffer.Value
		}},
		{name: "buffer_unit", text: func(r row) string { return string(r.predicted.Buffer.Unit) }},
		{name: "extrapolated", flag: func(r row) bool { return r.predicted.Extrapolated }},
	},
	pair("loss", func(p queue.Point) *float64 { return &p.Loss }),
	pair("loss_low", func(p queue.Point) *float64 { return p.LossLow }),
	pair("loss_high", func(p queue.Point) *float64 { return p.LossHigh }),
	pair("byte_loss", func(p queue.Point) *float64 { return p.ByteLoss }),
	pair("overflow", func(p queue.Point) *float64 { return p.Overflow }),
	pair("mean_delay_s", func(p queue.Point) *float64 { return p.MeanDelay }),
	pair("first_overflow_s", func(p queue.Point) *float64 { return p.FirstOverflow }),
	pair("overflow_within_horizon", func(p queue.Point) *float64 { return p.OverflowWithinHorizon }),
	[]column{ // last, for readers that count columns
		{name: "queue", text: func(r row) string { return string(cmp.Or(r.predicted.Queue, queue.FIFO)) }},
		{name: "burst_bytes", number: func(r row) *float64 {
			if r.predicted.Burst == 0 {
				return nil
			}
			return &r.predicted.Burst
		}},
	},
)

// CSV writes the table with a heading. A missing value is an empty cell.
func CSV(w io.Writer, s *report.Site) error {
	r := record(s, report.CSVText)
	return csv.NewWriter(w, r.Schema(), csv.WithHeader(true), csv.WithNullWriter("")).Write(r)
}

// Parquet writes the table. A missing value is null.
func Parquet(w io.Writer, s *report.Site) error {
	return render.Parquet(w, record(s, func(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }))
}

// record passes each text through clean, which makes it safe for the format.
func record(s *report.Site, clean func(string) string) arrow.Record {
	var fields []arrow.Field
	for _, c := range columns {
		fields = append(fields, c.field())
	}
	// Nothing needs a release, since the memory is the garbage collector's.
	b := array.NewRecordBuilder(memory.NewGoAllocator(), arrow.NewSchema(fields, nil))
	for _, r := range rowsOf(s) {
		for i, c := range columns {
			switch to := b.Field(i); {
			case c.text != nil:
				to.(*array.StringBuilder).Append(clean(c.text(r)))
			case c.flag != nil:
				to.(*array.BooleanBuilder).Append(c.flag(r))
			case c.number(r) == nil:
				to.AppendNull()
			default:
				to.(*array.Float64Builder).Append(*c.number(r))
			}
		}
	}
	return b.NewRecord()
}

func (c column) field() arrow.Field {
	switch {
	case c.text != nil:
		return arrow.Field{Name: c.name, Type: arrow.BinaryTypes.String}
	case c.flag != nil:
		return arrow.Field{Name: c.name, Type: arrow.FixedWidthTypes.Boolean}
	}
	return arrow.Field{Name: c.name, Type: arrow.PrimitiveTypes.Float64, Nullable: true}
}
