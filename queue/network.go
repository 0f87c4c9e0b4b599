package queue

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/network"
)

// Network is links that feed each other, without a cycle, and their traffic.
type Network struct {
	Nodes   []NetworkNode
	Sources []NetworkSource
	// PacketSize, in bytes, is that of the packets of sources without sizes.
	PacketSize float64
}

// NetworkNode is a link with its buffer. It takes equally long to send each
// packet. One of high priority that finds the buffer full pushes out the latest
// waiting one of low priority.
type NetworkNode struct {
	Name   string
	Rate   Rate // a load is that of the node's traffic if none were lost before it
	Buffer Buffer
	// To gives the share of the packets that go on to each node; the rest leave
	// the network. It does not apply to sources with a path.
	To map[string]float64
}

// NetworkSource is traffic that enters a network. It has a Node or a Path.
type NetworkSource struct {
	Name   string
	Model  *model.Model
	Copies int      // independent ones; 0 means 1
	Node   string   // where it enters, to be routed by the nodes' shares
	Path   []string // the nodes that all its packets pass, in order
	// LowShare is the chance that a packet has low priority.
	LowShare float64
}

// OutputModel is how a node's departures are described to the nodes after it.
type OutputModel string

// The output models. The empty one is QueueLevels.
const (
	// QueueLevels remembers how long the queue is, and the state of its input.
	QueueLevels OutputModel = "levels"
	// TwoStates is Fonseca and Silvester's (1997). It is faster, and can halve the delay
	// and miss nearly all of the loss.
	TwoStates OutputModel = "two-state"
)

// NetworkOptions say how to study a network.
type NetworkOptions struct {
	Output OutputModel
	// Growth makes every source that much faster; 0 means 1.
	Growth float64

	// Simulate adds a simulation to the prediction, and SimulateOnly has nothing else.
	Simulate, SimulateOnly bool
	// Packets is the number to simulate; 0 means ten million.
	Packets int64
	Seed    uint64
}

// NetworkResult holds the figures of a network.
type NetworkResult struct {
	Nodes []NodeResult // in the order given
	Paths []PathResult
	// Total is for all packets, from their source to their exit.
	Total    []ClassResult
	Warnings []Warning
}

// NodeResult holds the figures of a node. Classes is empty if no traffic reaches it.
type NodeResult struct {
	Name       string
	PacketRate float64 // its capacity
	Buffer     int     // in packets
	Load       float64 // of the traffic that reaches it
	Classes    []ClassResult
	// SingleLinkLoss is what [Predict] gives, with each packet at its own size, for a
	// node that only sources feed. It is nil where that was not solved.
	SingleLinkLoss *float64
}

// PathResult holds the end-to-end figures of the packets of a source that are
// bound for one sequence of nodes.
type PathResult struct {
	Source  string
	Nodes   []string
	Classes []ClassResult
}

// Class is a loss priority, or all packets.
type Class string

// The classes. A list of them starts with AllPackets, and has the others if it
// covers both priorities.
const (
	AllPackets   Class = "all"
	HighPriority Class = "high"
	LowPriority  Class = "low"
)

// ClassResult holds the figures of some packets. One that it does not have is nil.
type ClassResult struct {
	Class      Class
	PacketRate float64 // offered
	// MeanDelay is in seconds, over the packets that are not lost.
	Loss, MeanDelay               *float64
	SimulatedLoss, SimulatedDelay *Interval
	// Unreliable marks a loss that can be off by orders of magnitude. A warning gives
	// the cause and the remedy.
	Unreliable bool
}

// Interval is an estimate with its 95% confidence interval.
type Interval struct {
	Value, Low, High float64
}

const (
	replications     = 10
	fewestRuns       = 3 // must have seen an event for its interval to mean anything
	simulatedPackets = 10_000_000
	fewestSimulated  = 1000
	mostSimulated    = 1e10 // some tens of minutes
)

func (o NetworkOptions) check() error {
	switch {
	case o.Output != "" && o.Output != QueueLevels && o.Output != TwoStates:
		return diag.Usagef("the output model is %q; write %s or %s", o.Output, QueueLevels, TwoStates)
	case o.Packets != 0 && (o.Packets < fewestSimulated || o.Packets > mostSimulated):
		return diag.Usagef("%d packets cannot be simulated; give from %d to %g", o.Packets, fewestSimulated, mostSimulated)
	}
	return checkGrowth(o.Growth)
}

// PredictNetwork returns the loss and delay at each node and along each path.
//
// It solves the nodes one by one, with a model of each one's departures (Fonseca
// and Silvester, "Approximate models for the output process of an ATM multiplexer
// with Markov modulated input", 1997). That is an approximation, which a simulation checks.
func PredictNetwork(ctx context.Context, n *Network, opts NetworkOptions) (*NetworkResult, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	l, err := n.layOut(cmp.Or(opts.Growth, 1))
	if err != nil {
		return nil, err
	}
	simulate, packets := opts.Simulate || opts.SimulateOnly, cmp.Or(opts.Packets, simulatedPackets)
	if simulate {
		if err := l.checkSimulation(packets); err != nil {
			return nil, err
		}
	}
	if !opts.SimulateOnly {
		if l.solution, err = l.Solve(ctx, opts.Output == TwoStates); err != nil {
			return nil, err
		}
		l.warnOfApproximations()
	}
	if simulate {
		l.simulated = make([][]network.Tally, replications)
		l.packets = packets / replications
		err := link.ForEach(ctx, "simulating", replications, func(ctx context.Context, i int) (err error) {
			l.simulated[i], err = l.Simulate(ctx, l.packets, opts.Seed*replications+uint64(i))
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	r := l.result()
	if err := l.markUnreliable(ctx, r, opts); err != nil {
		return nil, err
	}
	return r, nil
}

// checkSimulation refuses a source that would take too long to send its share of the packets.
func (l *layout) checkSimulation(packets int64) error {
	for _, s := range l.Sources {
		rate := float64(s.Copies) * s.Model.Process.MeanRate()
		if err := s.Model.CheckSample(int64(float64(packets) * rate / l.rate)); err != nil {
			return fmt.Errorf("source %s: %w", s.Name, err)
		}
	}
	return nil
}

// coarseNode is the share of the variance between a node's states whose loss is
// worth a warning.
const coarseNode = 0.05

func (l *layout) warnOfApproximations() {
	var merged []string
	for at, node := range l.Nodes {
		if l.solution.LostVariance[at] > coarseNode {
			merged = append(merged, node.Name)
		}
		if fork, ok := l.Fork(at); ok {
			l.warnings = append(l.warnings, diag.Warnf(diag.PathsRejoin,
				"traffic that parts after node %s meets again at node %s, where it is taken as independent; check it with %s",
				l.Nodes[fork].Name, node.Name, network.SimulateOption))
		}
	}
	if merged != nil {
		l.warnings = append(l.warnings, diag.Warnf(diag.StatesMerged,
			"the traffic at %s has more states than can be solved, and merging them may understate loss; check it with %s",
			strings.Join(merged, ", "), network.SimulateOption))
	}
}

// A prediction is questioned if it misses a simulated interval by these factors.
const lossSlack, delaySlack = 1.25, 1.07

func misses(predicted *float64, simulated *Interval, slack float64) bool {
	both := predicted != nil && simulated != nil
	return both && (*predicted > simulated.High*slack || *predicted < simulated.Low/slack)
}

// review adds what the reader should know about the figures.
func (r *NetworkResult) review() {
	warn := func(w Warning) { r.Warnings = diag.AddNew(r.Warnings, w) }
	classes := slices.Clone(r.Total)
	for _, node := range r.Nodes {
		classes = append(classes, node.Classes...)
		switch {
		case node.Classes == nil:
			warn(diag.Warnf(diag.IdleNode, "no traffic reaches node %s", node.Name))
		case node.Load >= 1:
			warn(diag.Warnf(diag.Overloaded, "node %s is offered %s of its capacity, so no buffer can stop its loss",
				node.Name, units.Percent(node.Load)))
		}
		if slices.ContainsFunc(node.Classes, func(c ClassResult) bool {
			return misses(c.Loss, c.SimulatedLoss, lossSlack) || misses(c.MeanDelay, c.SimulatedDelay, delaySlack)
		}) {
			warn(diag.Warnf(diag.SimulationDiffers, "at node %s the prediction lies well outside the simulated interval; "+
				"trust the simulation, unless the traffic has a longer memory than the run", node.Name))
		}
	}
	for _, path := range r.Paths {
		classes = append(classes, path.Classes...)
	}
	for _, c := range classes {
		if r.Total[0].SimulatedDelay != nil && (c.SimulatedLoss == nil || c.SimulatedDelay == nil) {
			warn(diag.Warnf(diag.TooFewSimulated, "a simulated figure is missing where fewer than %d of the %d runs saw a "+
				"packet lost, or one sent; more %s may show it",
				fewestRuns, replications, option.Name{Go: "queue.NetworkOptions.Packets", Flag: "--packets"}))
		}
		if c.Loss != nil && c.MeanDelay == nil {
			warn(diag.Warnf(diag.NothingFits, "some traffic is lost altogether, so it has no mean delay"))
		}
	}
}

func (l *layout) result() *NetworkResult {
	r := &NetworkResult{Warnings: l.warnings}
	for _, given := range l.given.Nodes {
		at := l.index[given.Name]
		node := NodeResult{Name: given.Name, Classes: l.classes(l.AtNode(at))}
		if node.Classes != nil {
			node.PacketRate, node.Buffer = l.growth/l.Nodes[at].Service, l.Nodes[at].Places
			node.Load = node.Classes[0].PacketRate / node.PacketRate
		}
		r.Nodes = append(r.Nodes, node)
	}
	var all network.Group
	for _, path := range l.Paths() {
		p := PathResult{Source: l.Sources[path.Source].Name, Classes: l.classes(path.Group)}
		for _, at := range path.Nodes {
			p.Nodes = append(p.Nodes, l.Nodes[at].Name)
		}
		r.Paths = append(r.Paths, p)
		all = append(all, path.Group...)
	}
	r.Total = l.classes(all)
	r.review()
	return r
}

func (l *layout) classes(all network.Group) []ClassResult {
	if len(all) == 0 {
		return nil
	}
	classes := []ClassResult{l.class(AllPackets, all)}
	if high, low := l.ByPriority(all); len(high) > 0 && len(low) > 0 {
		classes = append(classes, l.class(HighPriority, high), l.class(LowPriority, low))
	}
	return classes
}

func (l *layout) class(class Class, g network.Group) ClassResult {
	c := ClassResult{Class: class}
	if l.simulated != nil {
		var lost, offered, delay, sent []float64
		for _, run := range l.simulated {
			t := g.Tally(run)
			lost = append(lost, t.Lost)
			offered = append(offered, t.Lost+t.Sent)
			delay = append(delay, t.Delay/l.growth)
			sent = append(sent, t.Sent)
		}
		c.PacketRate = l.growth * l.rate * stat.Mean(offered, nil) / float64(l.packets)
		c.SimulatedLoss, c.SimulatedDelay = ratioInterval(lost, offered), ratioInterval(delay, sent)
		if c.SimulatedLoss != nil {
			c.SimulatedLoss.High = min(1, c.SimulatedLoss.High)
		}
	}
	if l.solution.Tallies != nil {
		t := g.Tally(l.solution.Tallies)
		c.PacketRate = l.growth * (t.Lost + t.Sent)
		c.Loss = new(link.Share(t.Loss()))
		if t.Sent > 0 {
			c.MeanDelay = new(t.Delay / t.Sent / l.growth)
		}
	}
	return c
}

// ratioInterval estimates Σy/Σx from independent runs, with Student's t on the
// residuals y − ratio·x.
func ratioInterval(y, x []float64) *Interval {
	if floats.Count(func(v float64) bool { return v != 0 }, y) < fewestRuns {
		return nil
	}
	runs, ratio := float64(len(y)), stat.Mean(y, nil)/stat.Mean(x, nil)
	residuals := floats.AddScaledTo(make([]float64, len(y)), y, -ratio, x)
	t := distuv.StudentsT{Sigma: 1, Nu: runs - 1}.Quantile(0.975)
	half := t * stat.StdDev(residuals, nil) / math.Sqrt(runs) / stat.Mean(x, nil)
	return &Interval{ratio, max(0, ratio-half), ratio + half}
}
