package tcp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func senderWith(cwnd float64) *sender {
	return &sender{sim: &simulation{rng: rand.New(rand.NewPCG(1, 0))}, cwnd: cwnd}
}

// round gives HyStart the acknowledgements of one round trip, and returns the number of
// the one that ended slow start, or 0.
func round(c *cubic, s *sender, acks int, apart, rtt float64) int {
	for i := range acks {
		s.newRound = i == 0
		if c.hyStart(s, 1+float64(i)*apart, rtt); c.ssthresh > 0 {
			return i + 1
		}
	}
	return 0
}

func TestHyStartEndsSlowStartWhenTheRoundTripRises(t *testing.T) {
	for _, c := range []struct {
		cwnd, minRTT, rise float64
		endsAt             int
	}{
		{32, 0.080, 0.011, 9}, {32, 0.080, 0.009, 0}, // an eighth
		{32, 0.008, 0.005, 9}, {32, 0.008, 0.003, 0}, // but no less than 4 ms
		{32, 0.400, 0.017, 9}, {32, 0.400, 0.015, 0}, // and no more than 16
		{15, 0.080, 0.050, 0},
	} {
		control := &cubic{minRTT: c.minRTT}
		if got := round(control, senderWith(c.cwnd), 30, 2*trainGap, c.minRTT+c.rise); got != c.endsAt {
			t.Errorf("%+v: ends at %d", c, got)
		}
		if c.endsAt > 0 && control.ssthresh != c.cwnd {
			t.Errorf("%+v: ssthresh is %g", c, control.ssthresh)
		}
	}
}

// The twelfth of a train 1 ms apart is the first beyond half of 21 ms, and each may break it.
func TestHyStartEndsSlowStartOnALongTrain(t *testing.T) {
	const rounds = 4000
	s := senderWith(32)
	var ended float64
	for range rounds {
		switch at := round(&cubic{minRTT: 0.020}, s, 30, 0.001, 0.020); at {
		case 12:
			ended++
		case 0:
		default:
			t.Fatalf("ends at %d", at)
		}
	}
	near(t, "the share of trains that end it", ended/rounds, math.Pow(1-trainBreak, 12), 0.03)
}

// recoverFrom loses the first packets of a window of 20, with ssthresh at a half, and returns
// how many are sent on each acknowledgement. The cases are those of RFC 6937, §3.1.
func recoverFrom(lost int) (sent []int) {
	s := senderWith(20)
	c := &cubic{ssthresh: 10, priorCwnd: 20}
	for range 20 - lost {
		s.accepted.Push(packet{})
	}
	for range 20 - lost {
		s.accepted.Pop()
		s.delivered++
		c.prr(s, 0)
		n := int(s.cwnd) - s.pipe()
		for range n {
			s.accepted.Push(packet{})
			s.sent++
		}
		sent = append(sent, n)
	}
	return sent
}

func TestProportionalRateReduction(t *testing.T) {
	for lost, want := range map[int][]int{
		1:  {1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 0, 1, 1}, // every other one, down to ssthresh
		15: {1, 1, 1, 1, 1},                                           // one for each that is delivered
	} {
		if got := recoverFrom(lost); !slices.Equal(got, want) {
			t.Errorf("after %d losses it sends %v, want %v", lost, got, want)
		}
	}
}

// Once its least round-trip time is 10 s old, BBR keeps 4 packets in flight for 200 ms.
func TestProbeRTTDrainsThePipe(t *testing.T) {
	const rtt = 0.05
	s, b := senderWith(100), &bbr{mode: probeBW, minRTT: rtt, btlBw: 1000, fullBwCount: fullBwRounds}
	for range 100 {
		s.accepted.Push(packet{})
	}
	ack := func(now float64) {
		b.trackMinRTT(s, now, 1.1*rtt)
		b.setCwnd(s, 0)
	}
	if ack(9.9); b.mode != probeBW {
		t.Fatal("it probes before the time is stale")
	}
	before := s.cwnd
	if ack(10.1); b.mode != probeRTT || s.cwnd != minPipeCwnd {
		t.Fatalf("mode %d with a window of %g", b.mode, s.cwnd)
	}
	if ack(10.5); b.mode != probeRTT {
		t.Fatal("it ends before the pipe has drained")
	}
	for s.pipe() > minPipeCwnd {
		s.accepted.Pop()
	}
	ack(10.6)
	if ack(10.79); b.mode != probeRTT {
		t.Fatal("it ends early")
	}
	if ack(10.81); b.mode != probeBW || s.cwnd < before {
		t.Errorf("mode %d with a window of %g, which was %g", b.mode, s.cwnd, before)
	}
}
