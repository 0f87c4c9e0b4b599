package queue

import (
	"context"
	"fmt"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/network"
	"github.com/burstfit/burstfit/queue/internal/predict"
)

// These come from comparing the decomposition with simulations and with single links.
const (
	// farOff is the factor from the exact loss of a link at which a node's is marked.
	farOff = 3
	// rareBehindQueue is the loss below which the model of a queue's departures is too coarse.
	rareBehindQueue = 1e-4
	// heavyLoss is set by overload more than by the details of the traffic.
	heavyLoss = 0.05
	// mostProbed bounds the sources that are listed one by one for a single link.
	mostProbed = 1000
)

var predictOption = option.Name{Go: "queue.Predict", Flag: "predict"}

// doubt is why a node's losses can be off by an order of magnitude.
type doubt struct {
	cause string  // with the remedy; empty if there is no doubt
	below float64 // only smaller losses are in doubt
	most  float64 // what the loss could be
}

// markUnreliable marks the losses of the nodes that the method serves badly, and those of the
// paths on which such a node can decide.
func (l *layout) markUnreliable(ctx context.Context, r *NetworkResult, opts NetworkOptions) error {
	most := map[string]float64{}
	for i := range r.Nodes {
		node := &r.Nodes[i]
		if node.Classes == nil {
			continue
		}
		if !opts.SimulateOnly {
			node.SingleLinkLoss = l.singleLinkLoss(ctx, node)
		}
		d := l.doubtAt(node, opts)
		if mark(node.Classes, d.below) {
			most[node.Name] = d.most
			r.Warnings = append(r.Warnings, diag.Warnf(diag.UnreliableLoss,
				"a loss at node %s can be off by orders of magnitude: %s", node.Name, d.cause))
		}
	}
	var anywhere float64
	for _, path := range r.Paths {
		var onPath float64
		for _, name := range path.Nodes {
			onPath = max(onPath, most[name])
		}
		mark(path.Classes, 2*onPath)
		anywhere = max(anywhere, onPath)
	}
	mark(r.Total, 2*anywhere)
	return ctx.Err()
}

// mark marks the losses below a bound, and reports whether there are any.
func mark(classes []ClassResult, below float64) (some bool) {
	for i, c := range classes {
		var loss float64
		switch {
		case c.Loss != nil:
			loss = *c.Loss
		case c.SimulatedLoss != nil:
			loss = c.SimulatedLoss.Value
		}
		classes[i].Unreliable = loss < below
		some = some || loss < below
	}
	return some
}

func (l *layout) doubtAt(node *NodeResult, opts NetworkOptions) doubt {
	const always = 2 // above any loss
	at := l.index[node.Name]
	loss := node.Classes[0].Loss
	simulate := fmt.Sprintf("check it with %s", network.SimulateOption)
	_, rejoins := l.Fork(at)
	switch exact := node.SingleLinkLoss; {
	case exact != nil && *exact <= farOff**loss && *loss <= farOff**exact:
		return doubt{}
	case exact != nil:
		cause := "time is counted in whole services"
		if l.sizesVary[at] {
			cause = "packets are taken to be of their mean size, in a simulation too"
		}
		return doubt{fmt.Sprintf("%s; %s gives %s for this link alone, so use that", cause, predictOption,
			units.PredictedShare(*exact)), always, max(*exact, *loss)}
	case opts.SimulateOnly && !l.sizesVary[at]:
		return doubt{}
	case rejoins && !opts.SimulateOnly:
		return doubt{
			"traffic that parted meets again there, " +
				"and its bursts come together more often than is assumed; " + simulate, always, 1}
	case opts.Output == TwoStates && l.behindQueue(at) && !opts.SimulateOnly:
		return doubt{fmt.Sprintf("two states cannot describe the departures before it; use the output model %s",
			QueueLevels), always, 1}
	case l.sizesVary[at]:
		return doubt{fmt.Sprintf("packets are taken to be of their mean size, in a simulation too; "+
			"size the link with %s, as if its sources fed it directly", predictOption), heavyLoss, heavyLoss}
	case l.solution.LostVariance[at] > coarseNode:
		return doubt{"states of its traffic were merged; " + simulate, heavyLoss, heavyLoss}
	case l.behindQueue(at) && *loss > 0: // none is lost behind a link that is no faster
		return doubt{fmt.Sprintf("the departures of the queue before it are too coarsely described for a loss below %s; %s",
			units.Share(rareBehindQueue), simulate),
			rareBehindQueue, 10 * rareBehindQueue}
	}
	return doubt{}
}

func (l *layout) behindQueue(at int) bool {
	return slices.ContainsFunc(l.Flows, func(f network.Flow) bool { return f.Node == at && f.Parent != network.NoParent })
}

// singleLinkLoss returns what [Predict] gives for a node that only sources feed, or nil if
// it gives nothing or would solve the same chain.
func (l *layout) singleLinkLoss(ctx context.Context, node *NodeResult) *float64 {
	at := l.index[node.Name]
	sources := slices.DeleteFunc(slices.Clone(l.given.Sources), func(s NetworkSource) bool { return s.entry() != node.Name })
	slotted := slices.ContainsFunc(sources, func(s NetworkSource) bool { return predict.IsSlotted(s.Model) })
	if l.behindQueue(at) || slotted && !l.sizesVary[at] {
		return nil
	}
	opts := Options{
		Rates: []Rate{{node.PacketRate, PacketsPerSecond}}, Buffers: Buffers(Packets, float64(node.Buffer)),
		Growth: l.growth, Rough: true,
	}
	if given := l.given.node(node.Name); l.sizesVary[at] {
		opts.Rates, opts.Buffers = []Rate{given.Rate}, []Buffer{given.Buffer}
	}
	if !slices.ContainsFunc(sources, func(s NetworkSource) bool { return s.Copies != sources[0].Copies }) {
		opts.Sources = sources[0].Copies
	}
	var models []*model.Model
	for _, s := range sources {
		models = append(models, slices.Repeat([]*model.Model{s.Model}, max(1, s.Copies)/opts.sources())...)
		if len(models) > mostProbed {
			return nil
		}
		if s.Model.Sizes == nil && l.sizesVary[at] {
			opts.PacketSize = l.given.PacketSize
		}
	}
	alone, err := Predict(ctx, models, opts)
	if err != nil || alone.Points[0].Asymptotic {
		return nil // the node is then judged by its kind
	}
	return &alone.Points[0].Loss
}
