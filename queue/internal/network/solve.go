package network

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"sort"

	"github.com/burstfit/burstfit/queue/internal/network/stream"
)

// Solution is a network's figures by decomposition.
type Solution struct {
	Tallies []Tally // for each flow, in a second
	// LostVariance has, for each node, the share of the differences between the states of
	// its input that was lost to keep it small.
	LostVariance []float64
}

// Solve takes the nodes one by one, each fed by models of the outputs before it.
// With twoStates those are the paper's; otherwise they remember the queue's length.
func (n Network) Solve(ctx context.Context, twoStates bool) (Solution, error) {
	s := Solution{make([]Tally, len(n.Flows)), make([]float64, len(n.Nodes))}
	for _, node := range n.Nodes {
		if err := checkSize(node.Places, fewestStates, 2, false); err != nil {
			return s, fmt.Errorf("node %s: %w", node.Name, err)
		}
	}
	outputs := make([]stream.Stream, len(n.Nodes))
	for at, node := range n.Nodes {
		if err := n.solveNode(ctx, at, twoStates, outputs, s); err != nil {
			return s, fmt.Errorf("node %s: %w", node.Name, err)
		}
	}
	for id, f := range n.Flows {
		t := &s.Tallies[id]
		if t.Transit = t.Delay; f.Parent != NoParent && t.Sent > 0 {
			t.Transit += t.Sent * s.Tallies[f.Parent].Transit / s.Tallies[f.Parent].Sent
		}
	}
	return s, nil
}

const (
	// streamStates bounds a stream between two operations.
	streamStates = 512
	// Batches are told apart at least up to this size.
	leastBatch = 256
)

func (n Network) solveNode(ctx context.Context, at int, twoStates bool, outputs []stream.Stream, s Solution) error {
	node := n.Nodes[at]
	limits := stream.Limits{Batch: max(node.Places+1, leastBatch), States: streamStates}
	inputs, err := n.inputs(ctx, at, outputs, limits)
	if err != nil || len(inputs) == 0 {
		return err
	}
	input, err := stream.Merge(ctx, inputs, node.Service, limits)
	if err != nil {
		return err
	}
	q, err := newQueue(ctx, input, node.Places)
	if err != nil {
		return err
	}
	tallies, err := q.tallies(ctx)
	if err != nil {
		return err
	}
	s.LostVariance[at] = q.LostVariance
	for k, f := range q.Flows {
		t := tallies[k]
		s.Tallies[f.ID] = Tally{Lost: t.Lost / node.Service, Sent: t.Sent / node.Service, Delay: t.Delay}
	}
	if !slices.ContainsFunc(n.Flows, func(f Flow) bool { return f.Parent != NoParent && n.Flows[f.Parent].Node == at }) {
		return nil
	}
	if outputs[at], err = q.output(ctx, tallies); err == nil && twoStates {
		outputs[at], err = matchTwoStates(outputs[at])
	}
	return err
}

// inputs returns a stream for each source and each node that feeds a node.
func (n Network) inputs(ctx context.Context, at int, outputs []stream.Stream, limits stream.Limits) ([]stream.Stream, error) {
	fromSources, fromNodes := map[int][]stream.Route{}, map[int][]stream.Route{}
	for id, f := range n.Flows {
		switch {
		case f.Node != at:
		case f.Parent == NoParent:
			fromSources[f.Source] = append(fromSources[f.Source], stream.Route{To: id, High: f.High, Share: f.Share})
		default:
			before := n.Flows[f.Parent].Node
			fromNodes[before] = append(fromNodes[before], stream.Route{From: f.Parent, To: id, High: f.High, Share: f.Share})
		}
	}
	var inputs []stream.Stream
	for _, k := range slices.Sorted(maps.Keys(fromSources)) {
		source := n.Sources[k]
		s, err := stream.FromModel(ctx, source.Model, n.Nodes[at].Service, limits)
		if err == nil {
			s, err = s.Times(ctx, source.Copies, limits)
		}
		if err != nil {
			return nil, fmt.Errorf("source %s: %w", source.Name, err)
		}
		inputs = append(inputs, s.Marked(fromSources[k]))
	}
	for _, before := range slices.Sorted(maps.Keys(fromNodes)) {
		if outputs[before].Batches != nil {
			inputs = append(inputs, outputs[before].Split(fromNodes[before]))
		}
	}
	return inputs, nil
}

const (
	// A node's input is reduced until it takes at most these multiplications and bytes.
	nodeWork, nodeBytes = 2e10, 256 << 20
	// It is not reduced below fewestStates.
	fewestStates = 8
)

// affordableStates returns the states that a node's input may keep.
func affordableStates(places, sizes int, pushOut bool) int {
	return streamStates - sort.Search(streamStates-fewestStates, func(fewer int) bool {
		work, bytes := nodeCost(places, streamStates-fewer, sizes, pushOut)
		return work <= nodeWork && bytes <= nodeBytes
	})
}

func nodeCost(places, states, sizes int, pushOut bool) (work, bytes float64) {
	k, m := float64(places), float64(states)
	up := math.Min(float64(sizes), k)
	work, bytes = 2*k*(up+2)*m*m*(m+4), 8*(2*k*m*m+k*(12*m+4*float64(sizes)))
	if pushOut {
		work, bytes = 2*work+k*up*(k+up)*m*(m+4), bytes+8*k*up*m
	}
	return work, bytes
}
