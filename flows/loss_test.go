package flows

import (
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/burstfit/burstfit/ingest"
)

func TestSequenceNumbersTellLossFromItsLookalikes(t *testing.T) {
	// Each case changes a flight of ten segments, which is followed by another after 5 s.
	for _, c := range []struct {
		name   string
		change func(s *script, sent []frame)
		want   Loss
	}{
		{"nothing", func(*script, []frame) {}, Loss{Packets: 20}},
		{"lost before", func(s *script, sent []frame) {
			for _, f := range sent[3:6] {
				s.remove(f)
				s.again(f, f.at+45*ms)
			}
		}, Loss{Packets: 20, LostBefore: 3}},
		{"lost after", func(s *script, sent []frame) { s.again(sent[4], sent[4].at+45*ms) }, Loss{Packets: 21, LostAfter: 1}},
		{"reordered", func(s *script, sent []frame) {
			late := sent[4]
			s.remove(late)
			late.at = sent[6].at + 0.05*ms
			s.frames = append(s.frames, late)
		}, Loss{Packets: 20, Reordered: 1}},
		{"mirrored", func(s *script, sent []frame) {
			for _, f := range sent {
				f.at += 0.15 * ms
				s.frames = append(s.frames, f)
			}
		}, Loss{Packets: 20, MirrorCopies: 10}},
		{"not captured", func(s *script, sent []frame) { s.remove(sent[4]) }, Loss{Packets: 19, Uncaptured: 1}},
		{"keep-alive", func(s *script, _ []frame) {
			s.add(frame{at: 2, client: 1000, seq: 10*mss - 1, ack: 200, payload: 1})
		}, Loss{Packets: 20}},
	} {
		for form, s := range forms {
			for _, midway := range []bool{false, true} {
				s := s
				at := 0.1
				if !midway {
					at = s.handshake(1000, 0, 10*ms, 30*ms)
				}
				c.change(&s, s.flight(1000, at, 0.1*ms, 0, 0, 10))
				s.flight(1000, 5, 0.1*ms, 30*ms, 10, 10)
				if got := s.analyze(t).Loss; got != c.want {
					t.Errorf("%s, %s, begun midway %v: got %+v, want %+v", c.name, form, midway, got, c.want)
				}
			}
		}
	}
}

func TestAcknowledgementsClearNeedlessRetransmissions(t *testing.T) {
	var s script
	sent := s.flight(1000, s.handshake(1000, 0, 10*ms, 30*ms), 0.1*ms, 30*ms, 0, 10)
	s.again(sent[0], 0.5)              // after its acknowledgement
	s.again(sent[9], sent[9].at+20*ms) // before it, and the receiver reports the duplicate
	s.add(frame{at: 0.2, client: 1000, fromClient: true, seq: 200, ack: 10 * mss, dsack: true})
	if got, want := s.analyze(t).Loss, (Loss{Packets: 12, Needless: 2}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestOffloadPacketsCountAsTheirSegments(t *testing.T) {
	var s script
	at := s.handshake(1000, 0, 0.1*ms, 30*ms)
	for i := range 4 {
		s.add(frame{at: at + float64(i)*ms, client: 1000, seq: int64(i) * 10 * mss, ack: 200, payload: 10 * mss})
	}
	s.add(frame{at: at + 40*ms, client: 1000, seq: 12 * mss, ack: 200, payload: 2 * mss})
	a := s.analyze(t)
	if want := (Loss{Packets: 42, LostAfter: 2}); a.Loss != want {
		t.Errorf("got %+v, want %+v", a.Loss, want)
	}
	if w := a.Demand.Connections[0].Writes; len(w) != 1 || w[0].Segment != mss || w[0].Bytes != 40*mss {
		t.Errorf("the writes are %+v", w)
	}
}

func TestPortsUsedAgainAreNoLoss(t *testing.T) {
	var s script
	s.flight(1000, s.handshake(1000, 0, 10*ms, 30*ms), 0.1*ms, 30*ms, 0, 10)
	first := len(s.frames)
	s.flight(1000, s.handshake(1000, 1, 10*ms, 30*ms), 0.1*ms, 30*ms, 0, 10)
	for i := range s.frames[first:] {
		s.frames[first+i].seq += 500
		s.frames[first+i].ack += 500
	}
	if a := s.analyze(t); a.Loss != (Loss{Packets: 20}) || a.Connections != 2 {
		t.Errorf("%d connections with %+v", a.Connections, a.Loss)
	}
}

// Each packet is lost before or after the capture point by chance, and sent again until it arrives.
func TestRandomLossIsCounted(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var s script
	var want Loss
	at := s.handshake(1000, 0, 10*ms, 30*ms)
	for _, f := range s.flight(1000, at, ms, 0, 0, 3000)[1:2900] {
		if rng.Float64() < 0.05 {
			s.remove(f)
			f = s.again(f, f.at+100*ms)
			want.LostBefore++
		}
		for ; rng.Float64() < 0.03; want.LostAfter++ {
			f = s.again(f, f.at+100*ms)
		}
	}
	want.Packets = 3000 + want.LostAfter
	if a := s.analyze(t); a.Loss != want || a.Bottleneck != nil && !a.Bottleneck.Before {
		t.Errorf("got %+v and %+v, want %+v and no queue after the capture point", a.Loss, a.Bottleneck, want)
	}
}

func TestScanTakesBoundedMemory(t *testing.T) {
	tr := new(tracker)
	data := ingest.Header{Flow: 1 << 63, Transport: ingest.TCP, Selected: true, Payload: mss, Flags: ingest.ACK}
	for i := range 6 * generation {
		tr.add(&ingest.Header{Time: int64(i + 1), Flow: uint64(i), Transport: ingest.TCP, Selected: true, Flags: ingest.SYN})
		if i%1000 == 999 { // a connection that goes on through the scan, and repeats each packet
			data.Time += 1e9
			tr.add(&data)
			data.Seq += uint32(i / 1000 % 2 * mss)
		}
	}
	var memory runtime.MemStats
	runtime.GC()
	if runtime.ReadMemStats(&memory); memory.HeapAlloc > 200<<20 {
		t.Errorf("the heap has %d MiB", memory.HeapAlloc>>20)
	}
	tr.retire()
	tr.retire()
	if tr.loss.LostAfter != tr.loss.Packets/2 || tr.loss.Packets != 6*generation/1000 {
		t.Errorf("the connection had %+v", tr.loss)
	}
}

// FuzzTracker feeds any headers through to a demand, which must be one that can be replayed.
func FuzzTracker(f *testing.F) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 50 {
		seed := make([]byte, 8*300)
		for i := range seed {
			seed[i] = byte(rng.Uint32())
		}
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, fields []byte) {
		tr := &tracker{recording: recording{to: 1 << 62, hosts: map[uint32]int{}}}
		var now int64
		for ; len(fields) >= 8; fields = fields[8:] {
			now += int64(fields[0]) * int64(fields[0]) * 1000
			h := ingest.Header{
				Time: now, Flow: uint64(fields[1] & 3), Host: uint32(fields[1] & 5), Side: fields[1] >> 2 & 1, Selected: fields[1]&0x38 != 0,
				Transport: ingest.Transport(fields[1] >> 6 % 3), Seq: uint32(fields[2]) << (fields[7] & 24), Ack: uint32(fields[3]) << 8,
				Payload: uint32(fields[4]) << (fields[7] & 7), Size: 60 + uint32(fields[4])<<3, Flags: ingest.TCPFlags(fields[5] & fields[6]),
				MSS: uint16(fields[6]) << 3, ID: uint16(fields[6]), Window: uint16(fields[7]), Partial: fields[7] > 250,
			}
			tr.add(&h)
		}
		tr.retire()
		tr.retire()
		a := &Analysis{Loss: tr.loss}
		a.findLinks(&tr.recording)
		a.describe(&tr.recording, 1e-6)
		if err := a.Demand.Check(); err != nil && a.Demand.Duration > 0 {
			t.Error(err)
		}
		if share := tr.loss.Share(); !(share >= 0 && share <= 1) {
			t.Errorf("the loss is %+v", tr.loss)
		}
	})
}
