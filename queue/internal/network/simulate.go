package network

import (
	"container/heap"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/network/stream"
)

// ticksInService divides the shortest service time. Every number up to 16 divides
// it in turn, so that events of commensurate slots fall on one tick.
const ticksInService = 720720

// SimulateOption names the option that asks for a simulation.
var SimulateOption = option.Name{Go: "queue.NetworkOptions.Simulate", Flag: "--simulate"}

// maxCopies bounds the sources that are simulated, each with a stack of its own.
const maxCopies = 10_000

// Simulate follows packets in continuous time, and tallies so many of them after
// a fifth as many have filled the queues. Departures come before the arrivals of
// the same instant, and those come in random order.
func (n Network) Simulate(ctx context.Context, packets int64, seed uint64) ([]Tally, error) {
	s, err := n.newSimulation(seed)
	defer s.stop()
	if err != nil {
		return nil, err
	}
	s.warmUp, s.left = packets/5, packets+packets/5
	for instant := 0; len(s.events) > 0; instant++ {
		if instant%(1<<14) == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if s.now = s.events[0].time; s.now > math.MaxInt64/4 && s.left > 0 {
			return nil, errors.New("the simulation outlasts its clock, because some nodes are far faster than their traffic; " +
				"leave those out or simulate fewer packets")
		}
		for len(s.events) > 0 && s.events[0].time == s.now {
			if e := s.events[0]; e.next == nil {
				s.depart(e.index)
			} else {
				s.emit(e)
			}
		}
		s.rng.Shuffle(len(s.arriving), func(i, j int) { s.arriving[i], s.arriving[j] = s.arriving[j], s.arriving[i] })
		for _, p := range s.arriving {
			s.arrive(p)
		}
		s.arriving = s.arriving[:0]
	}
	return s.tallies, nil
}

type packet struct {
	flow          int
	born, arrived int64
	counted       bool
}

// station is a node while it is simulated.
type station struct {
	service int64
	packets []packet // the first is in service
	lows    int      // among them
}

// event is a node's next departure or, with next, a source's next packet.
type event struct {
	time  int64
	index int
	next  func() float64
}

type events []event

func (e events) Len() int           { return len(e) }
func (e events) Less(i, j int) bool { return e[i].time < e[j].time }
func (e events) Swap(i, j int)      { e[i], e[j] = e[j], e[i] }

// Push and Pop only complete heap.Interface: add and remove avoid their allocations.
func (e *events) Push(any) {}
func (e *events) Pop() any { return nil }

func (e *events) add(next event) {
	*e = append(*e, next)
	heap.Fix(e, len(*e)-1)
}

// postpone moves the first event to a later time.
func (e *events) postpone(by int64) {
	(*e)[0].time += by
	heap.Fix(e, 0)
}

func (e *events) remove() {
	last := len(*e) - 1
	(*e)[0] = (*e)[last]
	if *e = (*e)[:last]; last > 0 {
		heap.Fix(e, 0)
	}
}

type simulation struct {
	Network
	rng             *rand.Rand
	tick            float64 // seconds
	entries, onward [][]int // the flows of each source, and those that follow each flow
	stations        []station
	stops           []func()

	now, warmUp, left int64
	events            events
	arriving          []packet
	tallies           []Tally
}

func (n Network) newSimulation(seed uint64) (*simulation, error) {
	s := &simulation{
		Network: n, rng: rand.New(rand.NewPCG(seed, 0x6e6574)), tick: math.Inf(1), tallies: make([]Tally, len(n.Flows)),
		entries: make([][]int, len(n.Sources)), onward: make([][]int, len(n.Flows)),
	}
	for _, node := range n.Nodes {
		if node.Service > 0 {
			s.tick = min(s.tick, node.Service/ticksInService)
		}
	}
	for _, node := range n.Nodes {
		s.stations = append(s.stations, station{service: s.ticks(node.Service)})
	}
	for id, f := range n.Flows {
		if f.Parent == NoParent {
			s.entries[f.Source] = append(s.entries[f.Source], id)
		} else {
			s.onward[f.Parent] = append(s.onward[f.Parent], id)
		}
	}
	for index, source := range n.Sources {
		if len(s.stops)+source.Copies > maxCopies {
			return s, fmt.Errorf("source %s: at most %d copies of all sources together are simulated; "+
				"put the number into the model, or leave out %s", source.Name, maxCopies, SimulateOption)
		}
		for range source.Copies {
			if err := s.start(index, source.Model); err != nil {
				return s, fmt.Errorf("source %s: %w", source.Name, err)
			}
		}
	}
	return s, nil
}

func (s *simulation) ticks(seconds float64) int64 {
	return int64(math.Round(min(seconds/s.tick, math.MaxInt64/2)))
}

func (s *simulation) start(source int, m *model.Model) error {
	arrivals, err := (&model.Model{Process: m.Process}).Sample(s.rng.Uint64())
	if err != nil {
		return err
	}
	next, stop := pullGaps(arrivals)
	// A source with constant gaps must not start in step with its copies.
	first := next() * s.rng.Float64()
	if slot := stream.SlotOf(m); slot > 0 {
		first = slot * math.Floor(first/slot)
	}
	s.events.add(event{s.ticks(first), source, next})
	s.stops = append(s.stops, stop)
	return nil
}

// pullGaps is iter.Pull with a buffer, which saves most of its switches.
func pullGaps(arrivals iter.Seq[model.Arrival]) (next func() float64, stop func()) {
	pull, stop := iter.Pull(func(yield func([]float64) bool) {
		buffer := make([]float64, 0, 128)
		for a := range arrivals {
			if buffer = append(buffer, a.Gap); len(buffer) == cap(buffer) {
				if !yield(buffer) {
					return
				}
				buffer = buffer[:0]
			}
		}
	})
	var gaps []float64
	return func() (gap float64) {
		if len(gaps) == 0 {
			gaps, _ = pull() // a sample never ends
		}
		gap, gaps = gaps[0], gaps[1:]
		return gap
	}, stop
}

func (s *simulation) stop() {
	for _, stop := range s.stops {
		stop()
	}
}

func (s *simulation) emit(e event) {
	if s.left == 0 {
		s.events.remove()
		return
	}
	s.left--
	s.warmUp--
	s.route(packet{born: s.now, counted: s.warmUp < 0}, s.entries[e.index])
	s.events.postpone(s.ticks(e.next()))
}

// route sends a packet into one of the flows, or out of the network.
func (s *simulation) route(p packet, flows []int) {
	u := s.rng.Float64()
	for _, p.flow = range flows {
		if u -= s.Flows[p.flow].Share; u < 0 {
			p.arrived = s.now
			s.arriving = append(s.arriving, p)
			return
		}
	}
}

func (s *simulation) depart(node int) {
	at := &s.stations[node]
	p := at.packets[0]
	if at.packets = at.packets[1:]; len(at.packets) == 0 {
		s.events.remove()
	} else {
		s.events.postpone(at.service)
	}
	if !s.Flows[p.flow].High {
		at.lows--
	}
	if p.counted {
		s.tallies[p.flow].Add(1, Tally{Sent: 1, Delay: float64(s.now-p.arrived) * s.tick, Transit: float64(s.now-p.born) * s.tick})
	}
	s.route(p, s.onward[p.flow])
}

func (s *simulation) arrive(p packet) {
	f := s.Flows[p.flow]
	at := &s.stations[f.Node]
	if len(at.packets) == s.Nodes[f.Node].Places && (!f.High || !s.pushOut(at)) {
		s.lose(p)
		return
	}
	if at.packets = append(at.packets, p); len(at.packets) == 1 {
		s.events.add(event{time: s.now + at.service, index: f.Node})
	}
	if !f.High {
		at.lows++
	}
}

func (s *simulation) pushOut(at *station) bool {
	if at.lows == 0 || (at.lows == 1 && !s.Flows[at.packets[0].flow].High) {
		return false
	}
	k := len(at.packets) - 1
	for s.Flows[at.packets[k].flow].High {
		k--
	}
	s.lose(at.packets[k])
	at.packets = slices.Delete(at.packets, k, k+1)
	at.lows--
	return true
}

func (s *simulation) lose(p packet) {
	if p.counted {
		s.tallies[p.flow].Lost++
	}
}
