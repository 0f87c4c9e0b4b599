package result

import (
	"cmp"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
)

// Link holds the answers for one rate and buffer.
type Link struct {
	// Name is unique within a result.
	Name string `json:"name"`
	// NamedIn is the unit of its rate if the Name was made of its rate and buffer. It is not stored.
	NamedIn queue.RateUnit `json:"-"`
	// Example marks a link that was made up from the trace, since none was given.
	Example bool `json:"example"`
	// BufferAssumed marks a link whose buffer was neither given nor shown by the capture.
	BufferAssumed bool `json:"buffer_assumed,omitempty"`
	// OneOf names the link of which this is one buffer, if several were given for it.
	OneOf string `json:"one_of,omitempty"`
	// FromCapture marks a link whose kind, buffer or burst is what the capture shows.
	FromCapture bool `json:"from_capture,omitempty"`
	Sources     int  `json:"sources"`
	// Target is assumed, for the sake of the required capacity, if none was given.
	Target        []capacity.Bound `json:"target"`
	TargetAssumed bool             `json:"target_assumed"`
	Today         *Outlook         `json:"today"` // nil if there is an Error
	Growth        float64          `json:"growth,omitempty"`
	Grown         *Outlook         `json:"after_growth,omitempty"`
	Error         string           `json:"error,omitempty"`
}

// Status is the worse of today's and that after growth.
func (l Link) Status() capacity.Status { return capacity.Worst(l.statuses()) }

// statuses takes a verdict that an error has cost for Unknown.
func (l Link) statuses() (today, grown capacity.Status) {
	today, grown = capacity.Unknown, capacity.NoTarget
	if l.Today != nil {
		today = l.Today.Status
	}
	if l.Grown != nil {
		grown = l.Grown.Status
	} else if l.Error != "" {
		grown = capacity.Unknown
	}
	return today, grown
}

// Advice returns what to do, for a link that has no error today.
func (l Link) Advice() capacity.Advice {
	needs := func(o *Outlook) *capacity.Verdict {
		if o == nil {
			return nil
		}
		v := &capacity.Verdict{
			Status: o.Status, Slow: o.Slow, LinuxOnly: o.LinuxOnly, Replayed: new(o.Best().Point), Remedies: o.Remedies, Probing: o.Probing,
			Required: o.Required, Recommended: o.Recommended, NoRate: o.NoRate, RequiredBuffer: o.RequiredBuffer,
		}
		if o.Conflict != nil {
			v.Conflict = &o.Conflict.Point
		}
		return v
	}
	return capacity.Advise(needs(l.Today), needs(l.Grown))
}

// Slow reports whether its transfers are, today or after growth.
func (l Link) Slow() bool { return l.either(func(o *Outlook) bool { return o.Slow }) }

// either reports whether something holds of today's outlook or of that after growth.
func (l Link) either(holds func(*Outlook) bool) bool {
	return slices.ContainsFunc([]*Outlook{l.Today, l.Grown}, func(o *Outlook) bool { return o != nil && holds(o) })
}

// RestsOnModel reports whether its verdict, its loss or its need is the model's.
func (l Link) RestsOnModel() bool { return l.either(restsOnModel) }

func restsOnModel(o *Outlook) bool {
	needs := func(r *capacity.Requirement) bool {
		if r == nil {
			return false
		}
		// Beyond the trace's reach, only the model says that the replay's need is enough.
		return r.Basis == capacity.Model || r.Extrapolated && r.Basis == capacity.Replay
	}
	// A result that records no basis was judged by the model.
	judged := cmp.Or(o.Basis, capacity.Model) == capacity.Model
	loses := o.Loss != nil && o.Loss.Basis == capacity.Model
	sized := needs(o.Required) || needs(o.RequiredBuffer)
	return judged || loses || sized
}

// NameTellsRate reports whether the name of a link that has no error gives its rate as its figures do.
func (l Link) NameTellsRate() bool {
	if l.Today.Best().ByteLoss != nil {
		return l.NamedIn == queue.BitsPerSecond
	}
	return l.NamedIn == queue.PacketsPerSecond
}

// Particulars lists the rate, the buffer and the sources of a link that has no
// error, unless its name tells them.
func (l Link) Particulars() string {
	var parts []string
	if !l.NameTellsRate() {
		parts = append(parts, l.Today.Best().RateText())
	}
	if p := l.Today.Best(); l.FromCapture || l.NamedIn == "" && p.Queue != "" {
		parts = append(parts, p.Kind())
	} else if l.NamedIn == "" {
		parts = append(parts, p.Buffer.String())
	}
	if l.Sources > 1 {
		parts = append(parts, units.Count(l.Sources)+" sources")
	}
	return strings.Join(parts, ", ")
}

// Outlook is a [capacity.Verdict] as summary.json holds it.
type Outlook struct {
	// Basis is empty in a result that is older than it.
	Basis        capacity.Basis           `json:"basis,omitempty"`
	Reason       string                   `json:"reason,omitempty"`
	Loss         *capacity.Estimate       `json:"loss"`
	Slow         bool                     `json:"slow,omitempty"`
	ObservedLoss *float64                 `json:"observed_loss,omitempty"`
	Conflict     *Point                   `json:"conflict,omitempty"`
	LinuxOnly    bool                     `json:"linux_only,omitempty"`
	Elastic      *Point                   `json:"elastic,omitempty"`
	Recommended  *capacity.Recommendation `json:"recommended"`
	NoRate       string                   `json:"no_rate,omitempty"`

	Predicted      Point                 `json:"predicted"`
	Replayed       *Point                `json:"replayed"`
	Disputed       bool                  `json:"disputed"`
	Status         capacity.Status       `json:"status"`
	Broken         []capacity.Breach     `json:"broken,omitempty"`
	Required       *capacity.Requirement `json:"required"`
	RequiredBuffer *capacity.Requirement `json:"required_buffer"`
	NoBufferHelps  string                `json:"no_buffer_helps,omitempty"`
	Remedies       []capacity.Remedy     `json:"remedies"`
	Probing        *capacity.Probing     `json:"probing,omitempty"`
	SuitedRate     *float64              `json:"suited_rate_bps,omitempty"`
	Warnings       []diag.Warning        `json:"warnings,omitempty"`
}

// Best returns the figures of the best replay, or else the model's.
func (o *Outlook) Best() Point { return *cmp.Or(o.Elastic, o.Replayed, &o.Predicted) }

// Judged returns the link that the verdict is for: the Conflict if that loses more, and else Best.
func (o *Outlook) Judged() Point {
	if o.Conflict != nil && o.Conflict.Loss >= o.Best().Loss {
		return *o.Conflict
	}
	return o.Best()
}

// Disagrees reports whether the loss in the capture rules out the link as it was described.
func (o *Outlook) Disagrees() bool {
	return o.ObservedLoss != nil && diag.ObservedDisagrees.In(o.Warnings)
}

// HasPrediction reports whether a model answers for the link. If none does, Predicted is zero.
func (o *Outlook) HasPrediction() bool { return o.Predicted.PacketRate > 0 }

// NewOutlook records a verdict.
func NewOutlook(v *capacity.Verdict) *Outlook {
	o := &Outlook{
		LinuxOnly: v.LinuxOnly, Disputed: v.Disputed, Status: v.Status, Broken: v.Broken,
		Required: v.Required, RequiredBuffer: v.RequiredBuffer, NoBufferHelps: v.NoBufferHelps, Warnings: v.Warnings,
		Basis: v.Basis, Reason: v.Reason, Loss: v.Loss, Slow: v.Slow, ObservedLoss: v.ObservedLoss, Recommended: v.Recommended, NoRate: v.NoRate,
		Remedies: append([]capacity.Remedy{}, v.Remedies...), Probing: v.Probing, SuitedRate: v.SuitedRate,
	}
	if v.Predicted != nil {
		o.Predicted = Point{*v.Predicted}
	}
	if v.Conflict != nil {
		o.Conflict = &Point{*v.Conflict}
	}
	if v.Elastic != nil {
		o.Elastic = &Point{*v.Elastic}
	}
	if v.Replayed != nil {
		o.Replayed = &Point{*v.Replayed}
	}
	return o
}
