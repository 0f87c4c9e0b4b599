// Package network solves and simulates feed-forward networks of queues with
// constant service times and two loss priorities (Fonseca and Silvester,
// "Approximate models for the output process of an ATM multiplexer with Markov
// modulated input", 1997). The solution is by decomposition into D-BMAP/D/1/K queues.
package network

import (
	"slices"

	"github.com/burstfit/burstfit/model"
)

// Network is nodes in an order that no route runs against, and the flows through them.
type Network struct {
	Nodes   []Node
	Sources []Source
	Flows   []Flow // each after its parent
}

// Node is a queue in which a packet of high priority that finds no room pushes
// out the latest waiting one of low priority.
type Node struct {
	Name    string
	Service float64 // seconds for a packet; 0 if no flow reaches the node
	Places  int     // the packet in service included
}

// Source is some independent copies of a model.
type Source struct {
	Name   string
	Model  *model.Model
	Copies int
}

// Flow is the packets of one source and priority that have come to a node by one path.
type Flow struct {
	Source, Node int
	High         bool
	Parent       int // the flow at the node before, or NoParent
	// Share is the part of the parent's output, or of the source's packets, that
	// makes this flow.
	Share float64
}

// NoParent marks a flow that comes straight from its source.
const NoParent = -1

// Tally has the figures of a flow. They are sums, over a second or over a
// simulation, so that those of flows add up.
type Tally struct {
	Lost, Sent float64
	// Delay is the time that the sent packets spent at the node, and Transit their
	// time in the network up to their departure from it.
	Delay, Transit float64
}

// Loss returns the share of packets that are lost.
func (t Tally) Loss() float64 {
	if t.Lost == 0 {
		return 0
	}
	return t.Lost / (t.Lost + t.Sent)
}

// Add adds a multiple of another tally.
func (t *Tally) Add(factor float64, u Tally) {
	*t = Tally{t.Lost + factor*u.Lost, t.Sent + factor*u.Sent, t.Delay + factor*u.Delay, t.Transit + factor*u.Transit}
}

// Group is some packets, as parts of flows.
type Group []part

// part takes a share of a flow's losses and, where the group ends, of what it sends.
type part struct {
	flow       int
	lost, sent float64
	endToEnd   bool
}

// Tally adds up the group's part of each flow's tally. The delay of a group that
// follows a path is that from end to end.
func (g Group) Tally(flows []Tally) (sum Tally) {
	for _, p := range g {
		t := flows[p.flow]
		if p.endToEnd {
			t.Delay = t.Transit
		}
		sum.Add(1, Tally{Lost: p.lost * t.Lost, Sent: p.sent * t.Sent, Delay: p.sent * t.Delay})
	}
	return sum
}

// AtNode returns the packets that reach a node.
func (n Network) AtNode(at int) (g Group) {
	for id, f := range n.Flows {
		if f.Node == at {
			g = append(g, part{flow: id, lost: 1, sent: 1})
		}
	}
	return g
}

// ByPriority divides a group.
func (n Network) ByPriority(g Group) (high, low Group) {
	for _, p := range g {
		if n.Flows[p.flow].High {
			high = append(high, p)
		} else {
			low = append(low, p)
		}
	}
	return high, low
}

// Path is the packets of a source that are bound for some nodes, and leave after the last.
type Path struct {
	Source int
	Nodes  []int
	Group  Group
}

// Paths returns every way through the network.
func (n Network) Paths() []Path {
	leaving := slices.Repeat([]float64{1}, len(n.Flows))
	for _, f := range n.Flows {
		if f.Parent != NoParent {
			leaving[f.Parent] -= f.Share
		}
	}
	var paths []Path
	for last, share := range leaving {
		if share < 1e-9 { // rounding
			continue
		}
		g := Group{{last, share, share, true}}
		for id := last; n.Flows[id].Parent != NoParent; id = n.Flows[id].Parent {
			share *= n.Flows[id].Share
			g = append(g, part{flow: n.Flows[id].Parent, lost: share})
		}
		path := Path{n.Flows[last].Source, n.route(last), g}
		same := func(p Path) bool { return p.Source == path.Source && slices.Equal(p.Nodes, path.Nodes) }
		if k := slices.IndexFunc(paths, same); k >= 0 {
			paths[k].Group = append(paths[k].Group, g...)
		} else {
			paths = append(paths, path)
		}
	}
	return paths
}

// route returns the nodes of a flow, from the first to its own.
func (n Network) route(id int) []int {
	if id == NoParent {
		return nil
	}
	return append(n.route(n.Flows[id].Parent), n.Flows[id].Node)
}

// Fork returns a node whose packets come to the given one through different
// neighbours, if there is such a node.
func (n Network) Fork(at int) (fork int, ok bool) {
	through := map[int]int{}
	for _, f := range n.Flows {
		if f.Node != at {
			continue
		}
		for _, before := range slices.Backward(n.route(f.Parent)) {
			neighbour := n.Flows[f.Parent].Node
			if other, seen := through[before]; seen && other != neighbour {
				return before, true
			}
			through[before] = neighbour
		}
	}
	return 0, false
}
