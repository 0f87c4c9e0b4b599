package tcp

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/internal/qdisc"
)

const payload, header = 1448, 66

var controls = []flows.Control{flows.CUBIC, flows.BBR}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got/want-1) <= tolerance) {
		t.Errorf("%s is %g, want %g within %g", what, got, want, tolerance)
	}
}

func atRate(bitsPerSecond, packets float64) qdisc.Link {
	return qdisc.Link{PerByte: 8 / bitsPerSecond, Limit: qdisc.Packets(packets)}
}

func download(start, roundTrip float64, packets int64) flows.Connection {
	return flows.Connection{Start: start, Handshake: true, RoundTrip: roundTrip, Header: header, Writes: []flows.Write{
		{Bytes: packets * payload, Segment: payload, Answers: true, Waits: true},
	}}
}

func alone(c flows.Connection) *flows.Demand {
	return &flows.Demand{Duration: 1, Hosts: []flows.Host{{}}, Connections: []flows.Connection{c}}
}

// web returns connections of heavy-tailed sizes at 10 Mbit/s, some with several writes and limits.
func web(rng *rand.Rand, seconds float64) *flows.Demand {
	d := &flows.Demand{Duration: seconds, Hosts: []flows.Host{{LinkRate: 100e6}, {LinkRate: 20e6, Control: flows.BBR}, {}}}
	for at := 0.0; at < seconds; at += rng.ExpFloat64() * 0.12 {
		c := flows.Connection{Host: rng.IntN(3), Start: at, Handshake: rng.IntN(4) > 0, RoundTrip: 0.002 + 0.08*rng.Float64(), Header: header}
		c.Window = int64(rng.IntN(2) * 64000)
		for i := range 1 + rng.IntN(3) {
			c.Writes = append(c.Writes, flows.Write{
				Start: at + 0.3*float64(i), Duration: 0.2, Segment: payload, Bytes: int64(min(20e3/math.Pow(1-rng.Float64(), 1/1.3), 3e6)),
				Waits: i == 0 && c.Handshake || rng.IntN(2) == 0, Continues: i > 0 && rng.IntN(3) == 0, Pause: 0.1 * rng.Float64(),
				Rate: float64(rng.IntN(2)) * 1e6, Burst: 30e3,
			})
		}
		d.Connections = append(d.Connections, c)
		d.Packets = append(d.Packets, flows.Packet{At: at, Size: 200, Fixed: true})
	}
	return d
}

func replayed(t testing.TB, d *flows.Demand, l qdisc.Link, senders Senders, watch qdisc.Fate) Outcome {
	t.Helper()
	o, err := Replay(t.Context(), d, l, senders, watch)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

// After the handshake, k round trips carry 10 (2ᵏ − 1) packets.
func TestSlowStartDoublesInEachRoundTrip(t *testing.T) {
	for packets, trips := range map[int64]float64{1: 1, 10: 1, 11: 2, 30: 2, 31: 3, 150: 4, 151: 5} {
		o := replayed(t, alone(download(0, 1, packets)), qdisc.Roomy, Senders{}, nil)
		near(t, "the time", o.TransferTimes[0], 1+trips, 0.002)
	}
}

func TestSendersKeepToTheirOwnLimits(t *testing.T) {
	const packets, roundTrip = 20_000, 0.02
	for _, control := range controls {
		for limit, set := range map[string]func(*flows.Demand){
			"window": func(d *flows.Demand) { d.Connections[0].Window = 20 * payload },
			"bucket": func(d *flows.Demand) { d.Connections[0].Writes[0].Rate = 20 * payload / roundTrip },
			"link":   func(d *flows.Demand) { d.Hosts[0].LinkRate = 8 * 20 * (payload + header) / roundTrip },
		} {
			d := alone(download(0, roundTrip, packets))
			set(d)
			near(t, string(control)+" under a "+limit, replayed(t, d, qdisc.Roomy, Senders{Control: control}, nil).TransferTimes[0], packets/20*roundTrip, 0.07)
		}
	}
}

// CUBIC regains the window W of its last loss after ∛(W (1 − β)/C) seconds, and with fast
// convergence stops short of it every other time (RFC 9438, §4.2 and §4.7). BBR leaves a deep
// buffer nearly empty. Both fill the link.
func TestLongTransfer(t *testing.T) {
	const rate, roundTrip, packets = 50e6, 0.1, 600_000
	pipe := rate * roundTrip / 8 / (payload + header)
	for _, control := range controls {
		var losses []float64
		o := replayed(t, alone(download(0, roundTrip, packets)), atRate(rate, pipe), Senders{Control: control}, func(p qdisc.Packet, departure float64) {
			if at := p.Arrival; departure == qdisc.Dropped && at > 20 && (losses == nil || at > losses[len(losses)-1]+1) {
				losses = append(losses, at)
			}
		})
		near(t, string(control)+"'s time", o.TransferTimes[0], packets*(payload+header)*8/rate, 0.05)
		delay := o.Delay / float64(o.Packets-o.Lost)
		if control == flows.BBR {
			if delay > roundTrip/4 || losses != nil {
				t.Errorf("BBR queues for %g s, and loses at %v", delay, losses)
			}
			continue
		}
		w := 2 * pipe
		full := math.Cbrt(w * (1 - cubicBeta) / cubicC)
		short := 2 * math.Cbrt(w*(1-cubicBeta)/2/cubicC)
		near(t, "the time between losses", (losses[len(losses)-1]-losses[0])/float64(len(losses)-1), (full+short)/2, 0.2)
	}
}

// Transfers that share a link fairly form a processor-sharing queue, in which the mean time
// is that alone over 1 − ρ.
func TestEqualWindowsShareTheLinkAsProcessorsDo(t *testing.T) {
	const rate, packets, load = 10e6, 200, 0.5
	solo := packets * (payload + header) * 8 / rate
	rng := rand.New(rand.NewPCG(1, 0))
	d := &flows.Demand{Hosts: []flows.Host{{}}}
	for range 4000 {
		d.Duration += rng.ExpFloat64() * solo / load
		c := download(d.Duration, 1e-4, packets)
		c.Window = 2 * payload
		d.Connections = append(d.Connections, c)
	}
	near(t, "the mean time", stat.Mean(replayed(t, d, atRate(rate, never), Senders{}, nil).TransferTimes, nil), solo/(1-load), 0.07)
}

func TestLostPacketsCostTheirTimers(t *testing.T) {
	// Fixed packets hold the one place in the queue while the connection sends.
	for name, c := range map[string]struct {
		busyAt []float64
		want   float64
	}{
		"nothing":           {nil, 0.2},
		"the SYN-ACK":       {[]float64{1}, 0.2 + handshakeTimeout},
		"the only packet":   {[]float64{1.11}, 0.2 + 0.1 + leastTimeout},
		"and then its copy": {[]float64{1.11, 1.44}, 0.2 + 2*(0.1+leastTimeout)},
	} {
		d := alone(download(1, 0.1, 1))
		for _, at := range c.busyAt {
			d.Packets = append(d.Packets, flows.Packet{At: at - 0.005, Size: 1, Fixed: true})
		}
		o := replayed(t, d, qdisc.Link{PerPacket: 0.01, Limit: qdisc.Packets(1)}, Senders{}, nil)
		near(t, "the time with the loss of "+name, o.TransferTimes[0], c.want+0.02, 0.09)
		if o.Lost != int64(len(c.busyAt)) {
			t.Errorf("%s: %d are lost", name, o.Lost)
		}
	}
}

func TestEveryByteArrivesOnceOnAnyLink(t *testing.T) {
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 0))
		d := web(rng, 10)
		var transfers int
		for _, c := range d.Connections {
			transfers += (&application{writes: c.Writes}).unsent()
		}
		d.Packets = nil
		l := atRate(5e6*math.Exp(3*rng.Float64()), float64(3+rng.IntN(200)))
		if seed%2 == 0 {
			l.Limit = qdisc.Bytes(l.Limit.Room * 1000)
		}
		switch l.Second = 1; seed % 5 {
		case 1:
			l.Limit, l.Burst = qdisc.Bytes(0), 3000+100e3*rng.Float64()
		case 2:
			l.Burst = 100e3
		case 3:
			l.FairQueue = true
		}
		var last float64
		o := replayed(t, d, l, Senders{Seed: seed}, func(p qdisc.Packet, _ float64) {
			at := p.Arrival
			if at < last && !l.FairQueue {
				t.Fatalf("seed %d: time runs back to %g", seed, at)
			}
			last = at
		})
		if packets, bytes := d.Offered(); o.Packets-o.Lost != packets || o.Bytes-o.LostBytes != bytes || len(o.TransferTimes) != transfers {
			t.Errorf("seed %d: %+v with %d transfers, want %d packets, %d bytes and %d", seed, o.Tally, len(o.TransferTimes), packets, bytes, transfers)
		}
	}
}

func TestSendersGiveUpWhereNothingFits(t *testing.T) {
	o := replayed(t, alone(download(0, 0.1, 5)), qdisc.Link{PerByte: 1e-6, Limit: qdisc.Bytes(100)}, Senders{}, nil)
	if len(o.TransferTimes) != 1 || o.TransferTimes[0] < 600 || o.Lost != o.Packets-1 {
		t.Errorf("got %+v", o)
	}
}

func TestScalingMultipliesTheBytesWithinThePeriod(t *testing.T) {
	long := download(0, 0.05, 50_000)
	long.Writes[0].Duration = 60
	rng := rand.New(rand.NewPCG(1, 0))
	for _, d := range []*flows.Demand{web(rng, 60), {Duration: 60, Hosts: []flows.Host{{}}, Connections: []flows.Connection{long}}} {
		_, once := d.Offered()
		for _, scale := range []float64{0.3, 1.5, 2, 4.2} {
			sum := scaled(d, scale, rng)
			if err := sum.Check(); err != nil {
				t.Fatal(err)
			}
			_, bytes := sum.Offered()
			near(t, "the bytes", float64(bytes), scale*float64(once), 0.005)
			for _, c := range sum.Connections {
				if w := c.Writes[len(c.Writes)-1]; w.Start+w.Duration > d.Duration+1 {
					t.Errorf("at scale %g a write ends at %g", scale, w.Start+w.Duration)
				}
			}
		}
	}
}

func TestMeterFindsTheBusiestWindows(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	var m meter
	slots := make([]int64, 10_000)
	for at := 0.0; at < 99; at += math.Pow(rng.ExpFloat64(), 4) / 500 {
		size := rng.Uint32N(1500)
		m.add(at, size)
		slots[int(at/slot)] += int64(size)
	}
	busiest := func(n int) (most int64) {
		for i := range len(slots) - n + 1 {
			var sum int64
			for _, bytes := range slots[i : i+n] {
				sum += bytes
			}
			most = max(most, sum)
		}
		return most
	}
	if got, want := m.profile(), (Profile{busiest(len(slots)), busiest(10), busiest(100)}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
