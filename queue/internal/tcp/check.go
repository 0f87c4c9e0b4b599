package tcp

import (
	"context"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/internal/qdisc"
)

// Profile is the volume and the burstiness of traffic, in bytes.
type Profile struct {
	Total, Busiest100ms, Busiest1s int64
}

// Profiles returns the profile of a capture, and that of its replay on the link that it
// came from: its bottleneck if it had one, and else a link with room for everything.
func Profiles(ctx context.Context, d *flows.Demand, senders Senders) (captured, replayed Profile, err error) {
	var capture, again meter
	for _, p := range d.Packets {
		capture.add(p.At, p.Size)
	}
	l := qdisc.Roomy
	behind := false
	if b := d.Bottleneck; b != nil {
		l = qdisc.Link{PerByte: 8 / b.Rate, Limit: qdisc.Bytes(b.Buffer), Burst: b.Burst}
		if b.Buffer+b.Burst == 0 { // a demand that was made by hand need not say
			l.Limit = qdisc.Unlimited
		}
		behind = b.Before
	}
	_, err = Replay(ctx, d, l, senders, func(p qdisc.Packet, departure float64) {
		at := p.Arrival
		if behind {
			at = departure
		}
		if at <= d.Duration+slot {
			again.add(at, uint32(p.Size))
		}
	})
	return capture.profile(), again.profile(), err
}

// slot, in seconds, is the step by which the windows of a profile slide.
const slot = 0.01

// meter takes packets in order of time.
type meter struct {
	Profile
	totals [100]int64 // as they stood before each of the latest slots
	slot   int64
}

func (m *meter) add(at float64, size uint32) {
	if now := int64(at / slot); now > m.slot {
		m.profile()
		for s := max(m.slot+1, now-int64(len(m.totals))); s <= now; s++ {
			m.totals[s%int64(len(m.totals))] = m.Total
		}
		m.slot = now
	}
	m.Total += int64(size)
}

func (m *meter) profile() Profile {
	since := func(slots int64) int64 { return m.Total - m.totals[(m.slot+101-slots)%100] }
	m.Busiest100ms = max(m.Busiest100ms, since(10))
	m.Busiest1s = max(m.Busiest1s, since(100))
	return m.Profile
}
