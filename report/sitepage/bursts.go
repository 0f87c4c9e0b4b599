package sitepage

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/chart"
	"github.com/burstfit/burstfit/report/internal/bursttext"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/internal/table"
)

// BurstRemarks are the warnings about the bursts: either the notes on missing figures, or
// the reasons to doubt those that are given.
func (v view) BurstRemarks(notes bool) (all []string) {
	for _, w := range v.Bursts.Warnings {
		if diag.InAnswer.Is(w) == notes {
			all = append(all, report.Sentence(w.Message))
		}
	}
	if notes && slices.ContainsFunc(v.Bursts.Peaks, bursttext.FewPackets) {
		all = append(all, bursttext.FewPacketsNote)
	}
	return all
}

func (v view) PeakText() string {
	return strings.TrimSpace(bursttext.Peaks(v.Bursts) + " " + bursttext.Billing(v.Bursts.Billing))
}

func (v view) QueueText() string { return bursttext.Queue(v.Bursts) }

func (v view) BucketNote() string { return bursttext.BucketNote }

func (v view) PeakChart() figure { return v.peakChart(halfHeight) }

// BriefPeakChart stands on the first page where a link has no curve.
func (v view) BriefPeakChart() figure { return v.peakChart(thirdHeight) }

func (v view) peakChart(height float64) figure {
	b := v.Bursts
	if len(b.Peaks) < 2 {
		return figure{}
	}
	c := chart.Chart{X: windowAxis, Y: packetRateAxis, Width: halfWidth, Height: height}
	if b.BitRate != nil {
		c.Y = bitRateAxis
	}
	c.Y.Log = true
	peaks := chart.Series{Name: "busiest window", Style: curveStyle}
	for _, p := range b.Peaks {
		peaks.Add(p.Window, *cmp.Or(p.BitRate, &p.PacketRate))
	}
	from, to := peaks.X[0], peaks.X[len(peaks.X)-1]
	c.Series = []chart.Series{peaks, level("mean", meanStyle, *cmp.Or(b.BitRate, &b.PacketRate), from, to)}
	if l := b.Link; l != nil && (l.BitRate == nil) == (b.BitRate == nil) {
		c.Series = append(c.Series, level("link", limitStyle, *cmp.Or(l.BitRate, &l.PacketRate), from, to))
	}
	return wideFigure("Peak rate against window", "", c, c.Legend()...)
}

func (v view) QueueChart() figure {
	const mostHeadroom = 10 // a buffer that is further above the queue would flatten its line
	l := v.Bursts.Link
	y := chart.Axis{Label: "packets queued", Zero: true}
	if l.Unit == queue.Bytes {
		y = chart.Axis{Label: "bytes queued", Unit: chart.Bytes, Zero: true}
	}
	c := chart.Chart{X: timeAxis(v.Bursts.Duration), Y: y, Width: halfWidth, Height: halfHeight}
	depths, drops := overTime("queue", depthStyle, l.Step, l.Depths), chart.Series{Name: "drops", Style: dropStyle}
	for i, dropped := range l.Drops {
		if dropped > 0 {
			drops.Add(depths.X[i], depths.Y[i])
		}
	}
	c.Series = []chart.Series{depths, drops}
	title, room := "Queue over time", l.Buffer
	if l.Queue == queue.Policer {
		title, room, c.Y.Label, depths.Name = "Tokens used over time", &l.Burst, "bytes of tokens used", "tokens used"
		c.Series[0] = depths
	}
	if room != nil && *room <= mostHeadroom*slices.Max(l.Depths) {
		c.Series = []chart.Series{depths, level(report.RoomName(l.Queue), limitStyle, *room, 0, v.Bursts.Duration), drops}
	}
	return wideFigure(title, "the deepest in each "+units.Seconds(l.Step), c, c.Legend()...)
}

func (v view) PeakTable() *table.Table {
	t := table.New().Numbers("Window", "Peak rate")
	var title cell
	for _, p := range v.Bursts.Peaks {
		title = text(bursttext.WhenTitle(p.Time, true))
		when := text(bursttext.When(p.Time, p.At))
		if len(p.Senders) > 0 {
			title.Below, when.Below = "largest sender", bursttext.Sender(p.Senders[0])
		}
		rate := over(bursttext.Rate(p.BitRate, p.PacketRate), bursttext.Packets(p.Packets))
		t.AddCells(text(units.Seconds(p.Window)), rate, when)
	}
	t.Columns = append(t.Columns, table.Column{Cell: title})
	return t
}

func (v view) BucketTable() *table.Table {
	return bursttext.Buckets(v.Bursts.Buckets, "Rate", "Token bucket", "Delay in a shaper")
}

// WorstTable has the first few episodes in brief.
func (v view) WorstTable() *table.Table {
	const most = 4
	if v.Bursts == nil || len(v.Bursts.Episodes) == 0 {
		return table.New()
	}
	episodes := v.Bursts.Episodes
	t := table.New(bursttext.WhenTitle(episodes[0].Time, true)).Numbers("Volume", "Length")
	for _, e := range episodes[:min(most, len(episodes))] {
		when := text(bursttext.When(e.Time, e.Start))
		if len(e.Senders) > 0 {
			when.Below = bursttext.Sender(e.Senders[0])
		}
		t.AddCells(when, text(bursttext.Volume(e)), text(units.Seconds(e.Duration)))
	}
	return t
}

// EpisodeTable needs an episode.
func (v view) EpisodeTable() *table.Table {
	const mostSenders = 3
	t := table.New("#", bursttext.WhenTitle(v.Bursts.Episodes[0].Time, true)).Numbers("Dropped", "Volume", "Deepest queue")
	t.Stacked = true
	t.Columns[3].Below, t.Columns[4].Below = "length", "delay"
	policed := v.Bursts.Link.Queue == queue.Policer // it delays nothing
	if policed {
		t.Columns[4].Text, t.Columns[4].Below = "Tokens used", ""
	}
	for i, e := range v.Bursts.Episodes {
		var senders []string
		for _, s := range e.Senders[:min(mostSenders, len(e.Senders))] {
			senders = append(senders, bursttext.Sender(s))
			t.Columns[1].Below = "senders"
		}
		t.AddCells(text(strconv.Itoa(i+1)), over(bursttext.When(e.Time, e.Start), strings.Join(senders, "; ")),
			text(units.Count(e.Dropped)), over(bursttext.Volume(e), units.Seconds(e.Duration)),
			over(bursttext.Depth(v.Bursts.Link, e.Depth), render.Choose(policed, "", units.Seconds(e.Delay))))
	}
	return t
}
