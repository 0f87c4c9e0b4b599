package queue

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/burstfit/burstfit/queue/internal/network"
)

// evidence is the tallies of a network's flows, on the clock before growth.
type evidence struct {
	growth, rate float64
	solved       []network.Tally   // nil without a prediction
	simulated    [][]network.Tally // for each run
	packets      int64             // in a run
}

func (l *layout) result(e evidence) *NetworkResult {
	r := &NetworkResult{Warnings: l.warnings}
	for _, given := range l.given.Nodes {
		at := l.index[given.Name]
		node := NodeResult{Name: given.Name, Classes: l.classes(e, l.AtNode(at))}
		if node.Classes != nil {
			node.PacketRate, node.Buffer = e.growth/l.Nodes[at].Service, l.Nodes[at].Places
			node.Load = node.Classes[0].PacketRate / node.PacketRate
		}
		r.Nodes = append(r.Nodes, node)
	}
	var all network.Group
	for _, path := range l.Paths() {
		p := PathResult{Source: l.Sources[path.Source].Name, Classes: l.classes(e, path.Group)}
		for _, at := range path.Nodes {
			p.Nodes = append(p.Nodes, l.Nodes[at].Name)
		}
		r.Paths, all = append(r.Paths, p), append(all, path.Group...)
	}
	r.Total = l.classes(e, all)
	r.review()
	return r
}

func (l *layout) classes(e evidence, all network.Group) []ClassResult {
	if len(all) == 0 {
		return nil
	}
	classes := []ClassResult{e.class(AllPackets, all)}
	if high, low := l.ByPriority(all); len(high) > 0 && len(low) > 0 {
		classes = append(classes, e.class(HighPriority, high), e.class(LowPriority, low))
	}
	return classes
}

func (e evidence) class(class Class, g network.Group) ClassResult {
	c := ClassResult{Class: class}
	if e.simulated != nil {
		var lost, offered, delay, sent []float64
		for _, run := range e.simulated {
			t := g.Tally(run)
			lost, offered, delay, sent = append(lost, t.Lost), append(offered, t.Lost+t.Sent), append(delay, t.Delay/e.growth), append(sent, t.Sent)
		}
		c.PacketRate = e.growth * e.rate * stat.Mean(offered, nil) / float64(e.packets)
		if c.SimulatedLoss, c.SimulatedDelay = ratioInterval(lost, offered), ratioInterval(delay, sent); c.SimulatedLoss != nil {
			c.SimulatedLoss.High = min(1, c.SimulatedLoss.High)
		}
	}
	if e.solved != nil {
		t := g.Tally(e.solved)
		if c.PacketRate, c.Loss = e.growth*(t.Lost+t.Sent), new(share(t.Loss())); t.Sent > 0 {
			c.MeanDelay = new(t.Delay / t.Sent / e.growth)
		}
	}
	return c
}

// fewestRuns must have seen an event for its interval to mean anything.
const fewestRuns = 3

// ratioInterval estimates Σy/Σx from independent runs, with Student's t on the
// residuals y − ratio·x.
func ratioInterval(y, x []float64) *Interval {
	if len(slices.DeleteFunc(slices.Clone(y), func(v float64) bool { return v == 0 })) < fewestRuns {
		return nil
	}
	runs, ratio := float64(len(y)), stat.Mean(y, nil)/stat.Mean(x, nil)
	residuals := make([]float64, len(y))
	for i := range y {
		residuals[i] = y[i] - ratio*x[i]
	}
	half := distuv.StudentsT{Sigma: 1, Nu: runs - 1}.Quantile(0.975) * stat.StdDev(residuals, nil) / math.Sqrt(runs) / stat.Mean(x, nil)
	return &Interval{ratio, max(0, ratio-half), ratio + half}
}
