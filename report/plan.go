package report

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report/internal/table"
	"github.com/burstfit/burstfit/report/result"
)

// PlanJSON writes the answer to a plan. The figures of its link stand at the top
// level, and the main ones are null if there is no such link.
func PlanJSON(w io.Writer, a *queue.Answer) error { return planJSON(w, a, nil) }

// TracePlanJSON is [PlanJSON] with what the evidence of a trace adds.
func TracePlanJSON(w io.Writer, p *capacity.Plan) error {
	return planJSON(w, &p.Answer, &evidenceJSON{p.Basis, p.Undecided, p.Required, p.Recommended, append([]capacity.Remedy{}, p.Remedies...), p.Probing})
}

type evidenceJSON struct {
	Basis       capacity.Basis           `json:"basis"`
	Undecided   bool                     `json:"undecided"`
	Required    *capacity.Requirement    `json:"required"`
	Recommended *capacity.Recommendation `json:"recommended"`
	Remedies    []capacity.Remedy        `json:"remedies"`
	Probing     *capacity.Probing        `json:"probing,omitempty"`
}

func planJSON(w io.Writer, a *queue.Answer, evidence *evidenceJSON) error {
	// The main figures come first, and are null without a link.
	figures := document.Object{{Key: "load"}, {Key: "rate_pps"}, {Key: "buffer"}, {Key: "loss"}}
	if a.Unknown == queue.LeastBurst {
		figures = append(figures, document.Member{Key: "burst_bytes"})
	}
	var sources *int
	if a.Point != nil {
		for _, m := range result.PointObject(*a.Point, false) {
			figures.Set(m)
		}
		sources = &a.Sources
	}
	question := struct {
		header
		Unknown  queue.Unknown `json:"unknown"`
		Target   queue.Target  `json:"target"`
		Horizon  float64       `json:"horizon_s,omitempty"`
		Growth   float64       `json:"growth"`
		Feasible bool          `json:"feasible"`
	}{newHeader(a.Warnings), a.Unknown, a.Target, a.Horizon, a.Growth, a.Point != nil}
	rest := struct {
		Sources            *int             `json:"sources"`
		EffectiveBandwidth *float64         `json:"effective_bandwidth_pps"`
		MultiplexingGain   *float64         `json:"multiplexing_gain"`
		Shaping            *queue.Shaping   `json:"shaping,omitempty"`
		SelfCheck          *queue.SelfCheck `json:"self_check,omitempty"`
		*evidenceJSON
	}{sources, a.EffectiveBandwidth, a.MultiplexingGain, a.Shaping, a.SelfCheck, evidence}
	return document.WriteJSON(w, document.Object{{Value: question}, {Value: figures}, {Value: rest}})
}

// PlanText writes the answer to a plan, and then the figures of its link.
func PlanText(w io.Writer, a *queue.Answer) error { return planText(w, a, "") }

// TracePlanText is [PlanText] with the basis of the answer, and the rate to plan for.
func TracePlanText(w io.Writer, p *capacity.Plan) error {
	if p.Undecided {
		_, err := io.WriteString(w, "The trace cannot tell which link meets the target: "+p.Target.String()+".\n")
		return err
	}
	notes := "Basis: " + string(p.Basis) + ". " + basisNotes[p.Basis] + "\n"
	if p.Recommended != nil {
		notes += RecommendationText(p.Recommended) + "\n"
	}
	if err := planText(w, &p.Answer, notes); err != nil {
		return err
	}
	var out page
	if len(p.Remedies) > 0 {
		out.linef("\nComplete links that meet the target, the mildest first:")
		out.remedies(remedyTable("", nil, p.Remedies), commands(p.Remedies[0].Link))
	} else if p.Probing != nil {
		out.linef("\n%s", strings.TrimSpace(folded("Only a rate far above the demand meets this target."+probingText(p.Probing))))
	}
	return out.writeTo(w)
}

func planText(w io.Writer, a *queue.Answer, notes string) error {
	var out page
	target := a.Target.String()
	if a.Target.Risk > 0 {
		target += " (horizon " + units.Seconds(a.Horizon) + ")"
	}
	if a.Point == nil {
		none := map[queue.Unknown]string{
			queue.LeastRate: "No rate meets", queue.LeastBurst: "No burst can meet", queue.MostSources: "Not even one source meets",
		}
		out.linef("%s the target: %s.", cmp.Or(none[a.Unknown], "No buffer can meet"), target)
		return out.writeTo(w)
	}
	p := *a.Point
	out.linef("%s\nTarget: %s\n%s", planHeadline(a), target, notes)
	t := table.New()
	for i, column := range pointColumns([]queue.Point{p}, a.Horizon) {
		cell := column.cell(p)
		if i == loadColumn && a.Growth != 1 {
			cell += " after growth, " + units.Number(p.Load/a.Growth) + " today"
		}
		if inHeadline := i == rateColumn && a.Unknown == queue.LeastRate; cell != "" && !inHeadline {
			t.Add(column.title, cell)
		}
	}
	if a.Sources > 1 {
		share := units.PacketRate(*a.EffectiveBandwidth)
		if p.ByteLoss != nil {
			share = units.BitRate(*p.BitRate / float64(a.Sources))
		}
		t.Add("effective bandwidth", share+" for each of "+units.Count(a.Sources)+" sources")
	}
	if a.MultiplexingGain != nil {
		t.Add("multiplexing gain", units.Number(*a.MultiplexingGain)+
			" (separate links would need that many times this rate)")
	}
	out.table(t)
	if a.Shaping != nil {
		out.shaping(*a.Shaping)
	}
	out.selfCheck(a.SelfCheck)
	return out.writeTo(w)
}

// planHeadline gives the answer with all its digits, in a form that predict's flags take.
func planHeadline(a *queue.Answer) string {
	switch a.Unknown {
	case queue.LeastRate:
		return "Least rate: " + exactRate(a.Rate)
	case queue.LeastBurst:
		return "Least burst: " + strconv.FormatFloat(a.Point.Burst, 'f', 0, 64) + " B"
	case queue.MostSources:
		return "Most sources: " + units.Count(a.Sources)
	}
	b := a.Point.Buffer
	size := b.String()
	if b.Unit == queue.Bytes && !b.Unlimited() {
		size = strconv.FormatFloat(b.Value, 'f', 0, 64) + " B"
	}
	if a.Unknown == queue.LargestBuffer {
		return "Largest buffer: " + size
	}
	return "Least buffer: " + size
}

func exactRate(r queue.Rate) string {
	value, prefix := r.Value, ""
	for _, next := range []string{"k", "M", "G", "T"} {
		if r.Unit == queue.BitsPerSecond && value >= 1000 {
			value, prefix = value/1000, next
		}
	}
	digits := max(0, 3-int(math.Floor(math.Log10(value))))
	return strconv.FormatFloat(value, 'f', digits, 64) + " " + prefix + string(r.Unit)
}

func (p *page) shaping(s queue.Shaping) {
	packets := func(n float64) string { return units.Number(n) + " packets" }
	t := table.New()
	if s.PeakForNextRegion > s.PeakForNoBlowUp {
		t.Add("for the next better region", "shape to "+units.PacketRate(s.PeakForNextRegion))
	}
	t.Add("to leave all blow-up regions", "shape to "+units.PacketRate(s.PeakForNoBlowUp))
	if s.PeakForSafeBuffer != nil {
		t.Add("to keep long bursts in the buffer", "shape to "+units.PacketRate(*s.PeakForSafeBuffer)+",")
		t.Add("", "or police bursts to "+packets(*s.MaxBurstForSafeBuffer)+",")
		t.Add("", "or buffer "+packets(s.SafeBuffer))
	}
	if s.MaxBurstForMeanDelay != nil {
		t.Add("to keep the mean delay with any buffer", "police bursts to "+packets(*s.MaxBurstForMeanDelay))
	}
	p.titled(fmt.Sprintf("Sources now peak at %s, with a maximum burst size of %s. As a guideline:",
		units.PacketRate(s.PeakRate), packets(s.MaxBurst)), t)
}
