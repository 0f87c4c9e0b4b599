package report

import (
	"cmp"
	"fmt"
	"math"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/internal/table"
)

// RemedyText names a remedy in a few words.
func RemedyText(r capacity.Remedy) string {
	l := r.Link
	rate, buffer := units.BitRate(l.BitRate), "a buffer of "+setting(l.Buffer)
	switch r.Change {
	case capacity.LargerBurst:
		return "a burst of " + setting(l.Burst)
	case capacity.AddShaper:
		return "a shaper in front, with " + buffer
	case capacity.UseFQCoDel:
		return "fq_codel" + render.Choose(l.Burst > 0, " behind a shaper", "")
	case capacity.UseFIFO:
		return "drop-tail, with " + buffer
	case capacity.FasterWithBuffer:
		return rate + " with " + render.Choose(l.Burst > 0, "a shaper and ", "") + buffer
	case capacity.FasterAlone:
		return rate + " and no other change"
	}
	return buffer
}

// setting gives a size as it is typed into a device.
func setting(bytes float64) string { return units.Count(int64(bytes)) + " bytes" }

// remedyClause says what to do, as an order.
func remedyClause(r capacity.Remedy) string {
	l := r.Link
	buffer := "a buffer of " + setting(l.Buffer) + " (" + units.Seconds(8*l.Buffer/l.BitRate) + ")"
	switch r.Change {
	case capacity.LargerBurst:
		return "have the policer's burst raised to " + setting(l.Burst)
	case capacity.AddShaper:
		return "put a shaper in front of the policer, with " + buffer
	case capacity.UseFQCoDel:
		return "switch to " + RemedyText(r)
	case capacity.UseFIFO:
		return "replace fq_codel with a drop-tail queue, with " + buffer
	case capacity.FasterWithBuffer:
		return "upgrade to " + units.BitRate(l.BitRate) + ", with " + render.Choose(l.Burst > 0, "a shaper and ", "") + buffer
	case capacity.FasterAlone:
		return "upgrade to " + units.BitRate(l.BitRate)
	}
	return "set " + buffer
}

// RemedyTable has a link as it is, and its remedies. It is empty if there is none.
func RemedyTable(l Link) *table.Table {
	if l.Today == nil {
		return remedyTable("", nil, nil)
	}
	advice, o := l.Advice(), l.Today
	if advice.ForGrowth {
		o = l.Grown
	}
	now := o.Judged().Point
	if o.Loss != nil {
		now.Loss = o.Loss.Value
	}
	name := "as it is"
	if l.BufferAssumed || l.OneOf != "" {
		name = "with " + now.Room()
	}
	return remedyTable(name, &now, advice.Remedies)
}

func remedyTable(name string, now *queue.Point, remedies []capacity.Remedy) *table.Table {
	t := table.New("Link").Numbers("Loss", "Mean delay", "Slowdown")
	add := func(name string, loss float64, delay, slowdown *float64) {
		t.Add(name, units.Share(loss), optional(delay, units.Seconds), optional(slowdown, units.Number))
	}
	if now != nil && len(remedies) > 0 {
		add(name, now.Loss, now.MeanDelay, now.Slowdown)
	}
	for _, r := range remedies {
		add(RemedyText(r), r.Loss, r.MeanDelay, r.Slowdown)
	}
	return t
}

// Commands returns the lines that set a link's first remedy up on Linux.
func (s *Site) Commands(l Link) []string {
	if l.Today == nil || len(l.Advice().Remedies) == 0 {
		return nil
	}
	return commands(l.Advice().Remedies[0].Link)
}

func commands(l capacity.RemedyLink) []string {
	// A plain queue gets the least bucket that keeps up with its rate: two frames, or 100 µs of it.
	const twoFrames, timerSlack = 3100, 1e-4
	rate := fmt.Sprintf("rate %gmbit burst %.0f", l.BitRate/1e6, cmp.Or(l.Burst, math.Max(twoFrames, timerSlack*l.BitRate/8)))
	switch l.Queue {
	case queue.Policer:
		return []string{
			"tc qdisc replace dev eth0 clsact",
			"tc filter add dev eth0 egress matchall action police " + rate + " mtu 64kb conform-exceed drop",
		}
	case queue.FQCoDel:
		return []string{
			"tc qdisc replace dev eth0 root handle 1: tbf " + rate + " limit 1",
			"tc qdisc replace dev eth0 parent 1:1 fq_codel",
		}
	}
	return []string{fmt.Sprintf("tc qdisc replace dev eth0 root tbf %s limit %.0f", rate, l.Buffer)}
}

func (p *page) remedies(t *table.Table, commands []string) {
	if len(commands) == 0 {
		return
	}
	p.section(t)
	p.linef("\nOn Linux, with your interface for eth0:")
	for _, line := range commands {
		p.linef("  %s", line)
	}
}

// probingText goes on from a sentence that says that no sensible link meets the target.
func probingText(p *capacity.Probing) string {
	text := " A few TCP transfers fill any link, and find its rate by losing packets."
	if s := p.Best.Slowdown; s != nil {
		text += render.Choose(p.Best.Purchase, " This one cannot even carry them. At ", " With ") + RemedyText(p.Best) +
			", it loses " + units.Share(p.Best.Loss) + ", and the slowest transfers take " +
			units.Number(*s) + " times as long as on a roomy link."
	}
	text += " A target that suits is --loss " + units.DecimalPercent(p.SuitableLoss) + ", or --slowdown for what users feel."
	if p.Deeper != nil {
		text += " If packets may wait " + units.Seconds(capacity.DeeperWait) + " (--delay), " + remedyClause(*p.Deeper) + "."
	}
	return text
}
