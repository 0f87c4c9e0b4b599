package queue

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/mg1"
	"github.com/burstfit/burstfit/queue/internal/network"
	"github.com/burstfit/burstfit/queue/internal/predict"
)

// layout is a network and its tallies in the solver's terms, on the clock of the traffic before growth.
type layout struct {
	network.Network
	given     *Network
	growth    float64
	index     map[string]int // of each node in Nodes
	offered   []float64      // the rate of each flow if nothing were lost
	rate      float64        // of all sources
	sizesVary map[int]bool   // at the nodes whose rate or buffer depends on sizes
	warnings  []Warning

	solution  network.Solution  // has no tallies without a prediction
	simulated [][]network.Tally // for each run
	packets   int64             // in a run
}

func (n *Network) layOut(growth float64) (*layout, error) {
	if err := n.check(); err != nil {
		return nil, diag.Usagef("%w", err)
	}
	order, err := n.order()
	if err != nil {
		return nil, diag.Usagef("%w", err)
	}
	l := &layout{given: n, growth: growth, index: map[string]int{}, sizesVary: map[int]bool{}}
	for at, name := range order {
		l.Nodes = append(l.Nodes, network.Node{Name: name})
		l.index[name] = at
	}
	var models []*model.Model
	for k, s := range n.Sources {
		l.Sources = append(l.Sources, network.Source{Name: s.Name, Model: s.Model, Copies: max(1, s.Copies)})
		models = append(models, s.Model)
		rate := float64(max(1, s.Copies)) * s.Model.Process.MeanRate()
		l.rate += rate
		for class, share := range []float64{1 - s.LowShare, s.LowShare} {
			first := network.Flow{Source: k, Node: l.index[s.entry()], High: class == 0, Parent: network.NoParent, Share: share}
			if err := l.addFlows(first, rate, 1); err != nil {
				return nil, err
			}
		}
	}
	for _, node := range n.Nodes {
		if err := l.size(node); err != nil {
			return nil, diag.Usagef("node %s: %w", node.Name, err)
		}
	}
	var fits link.Result
	predict.Qualify(&fits, models)
	l.warnings = slices.Concat(l.warnings, fits.Warnings, modelDoubts(models, nil))
	return l, nil
}

func (s NetworkSource) entry() string {
	if s.Path != nil {
		return s.Path[0]
	}
	return s.Node
}

// maxFlows bounds the ways, by source and priority, to come to a node.
const maxFlows = 2000

// addFlows adds a flow, which is the given hop of its path, and all that follow from it.
func (l *layout) addFlows(f network.Flow, before float64, hop int) error {
	if f.Share == 0 {
		return nil
	}
	source := l.given.Sources[f.Source]
	if len(l.Flows) == maxFlows {
		return fmt.Errorf("source %s: the network has more than %d ways to come to a node, which is too large to solve; "+
			"give the sources paths, or study a part of it", source.Name, maxFlows)
	}
	id, rate := len(l.Flows), before*f.Share
	l.Flows = append(l.Flows, f)
	l.offered = append(l.offered, rate)
	to := l.given.node(l.Nodes[f.Node].Name).To
	if source.Path != nil {
		to = map[string]float64{}
		if hop < len(source.Path) {
			to[source.Path[hop]] = 1
		}
	}
	for _, next := range slices.Sorted(maps.Keys(to)) {
		child := network.Flow{Source: f.Source, Node: l.index[next], High: f.High, Parent: id, Share: to[next]}
		if err := l.addFlows(child, rate, hop+1); err != nil {
			return err
		}
	}
	return nil
}

// size gives a node its service time and its places.
func (l *layout) size(node NetworkNode) error {
	at := &l.Nodes[l.index[node.Name]]
	o, err := l.offerTo(node)
	if err != nil {
		return err
	}
	if o.Rate == 0 {
		at.Places = 1
		return nil
	}
	capacity, err := node.Rate.carrying(o, l.growth)
	if err != nil {
		return err
	}
	packets := packetsIn(node.Buffer, o.MeanSize, capacity.PacketRate)
	at.Service = l.growth / capacity.PacketRate
	if at.Places, _ = mg1.Split(math.Min(packets, largestBuffer)); at.Places < 1 {
		return fmt.Errorf("a buffer of %s holds no packet; it includes the one in service", node.Buffer)
	}
	return nil
}

// offerTo returns the traffic of a node, with its mean size if the node needs that.
func (l *layout) offerTo(node NetworkNode) (o link.Offer, err error) {
	var sizes []float64
	for id, f := range l.Flows {
		if f.Node != l.index[node.Name] {
			continue
		}
		o.Rate += l.offered[id]
		if node.Rate.Unit != BitsPerSecond && node.Buffer.Unit != Bytes {
			continue
		}
		source := l.Sources[f.Source]
		size := cmp.Or(source.Model.MeanSize(), l.given.PacketSize)
		if size == 0 {
			return o, fmt.Errorf(
				"its rate or buffer needs packet sizes, and source %s has none; set packet_size, or use pps and packets",
				source.Name)
		}
		o.MeanSize += (size - o.MeanSize) * l.offered[id] / o.Rate
		if sizes = append(sizes, size); source.Model.Sizes != nil {
			sizes = append(sizes, source.Model.Sizes.Bytes...)
		}
	}
	if sizes != nil && slices.Min(sizes) < slices.Max(sizes) {
		l.sizesVary[l.index[node.Name]] = true
		l.warnings = diag.AddNew(l.warnings, diag.Warnf(diag.SizesAveraged,
			"each node takes all its packets to be of their mean size, which understates delay and loss where sizes vary"))
	}
	return o, nil
}

func (n *Network) node(name string) NetworkNode {
	return n.Nodes[slices.IndexFunc(n.Nodes, func(node NetworkNode) bool { return node.Name == name })]
}

func (n *Network) check() error {
	switch {
	case len(n.Nodes) == 0:
		return errors.New("the network has no nodes; list them under nodes")
	case len(n.Sources) == 0:
		return errors.New("the network has no sources; list them under sources")
	case !(n.PacketSize >= 0 && n.PacketSize <= math.MaxUint32):
		return fmt.Errorf("the packet size is %g; give bytes, above 0 and below 4 GiB", n.PacketSize)
	}
	var nodes, sources []string
	var err error
	for _, node := range n.Nodes {
		if nodes, err = addName(nodes, "node", node.Name); err != nil {
			return err
		}
	}
	for _, node := range n.Nodes {
		if err := node.check(nodes); err != nil {
			return fmt.Errorf("node %s: %w", node.Name, err)
		}
	}
	for _, s := range n.Sources {
		if sources, err = addName(sources, "source", s.Name); err != nil {
			return err
		}
		if err := s.check(nodes); err != nil {
			return fmt.Errorf("source %s: %w", s.Name, err)
		}
	}
	return nil
}

func addName(names []string, kind, name string) ([]string, error) {
	switch {
	case name == "":
		return nil, fmt.Errorf("%s %d has no name; give it one", kind, len(names)+1)
	case slices.Contains(names, name):
		return nil, fmt.Errorf("two %ss are named %s; give each its own name", kind, name)
	}
	return append(names, name), nil
}

func checkNodeName(key, name string, nodes []string) error {
	if !slices.Contains(nodes, name) {
		return fmt.Errorf("%s names %q, which is no node; %s", key, name, document.Suggest(name, nodes))
	}
	return nil
}

// shareTolerance admits the rounding of shares that add up to 1.
const shareTolerance = 1e-9

func (node NetworkNode) check(nodes []string) error {
	if err := cmp.Or(node.Rate.check(), checkBuffer(node.Buffer)); err != nil {
		return err
	}
	if node.Buffer.Unlimited() {
		return errors.New("a network needs a limit on each buffer; give one that is rarely reached")
	}
	var sum float64
	for _, next := range slices.Sorted(maps.Keys(node.To)) {
		if err := checkNodeName("to", next, nodes); err != nil {
			return err
		}
		if !(node.To[next] >= 0) {
			return fmt.Errorf("the share that goes to %s is %g; give one from 0 to 1", next, node.To[next])
		}
		sum += node.To[next]
	}
	if sum > 1+shareTolerance {
		return fmt.Errorf("its routing shares add up to %.10g; they may add up to 1 at most", sum)
	}
	return nil
}

func (s NetworkSource) check(nodes []string) error {
	switch {
	case s.Model == nil:
		return errors.New("model is missing; give a model file")
	case isTransfers(s.Model):
		return errors.New("its model is of kind transfers, whose senders back off, and a network takes only senders that " +
			"do not; predict its tightest link alone, or fit the capture by another method")
	case s.Copies < 0 || s.Copies > maxSources:
		return fmt.Errorf("copies is %d; give a whole number from 1 to %d", s.Copies, maxSources)
	case !(s.LowShare >= 0 && s.LowShare <= 1):
		return fmt.Errorf("low_share is %g; give a share from 0 to 1", s.LowShare)
	case (s.Node == "") == (len(s.Path) == 0) || (s.Node != "" && s.Path != nil):
		return errors.New("give either node, where it enters, or path, the nodes that it passes")
	case s.Node != "":
		return cmp.Or(checkNodeName("node", s.Node, nodes), s.Model.Check())
	}
	for _, name := range s.Path {
		if err := checkNodeName("path", name, nodes); err != nil {
			return err
		}
	}
	return s.Model.Check()
}

// feeders returns, for each node, those that send packets to it.
func (n *Network) feeders() map[string][]string {
	feeders := map[string][]string{}
	for _, node := range n.Nodes {
		for next, share := range node.To {
			if share > 0 {
				feeders[next] = append(feeders[next], node.Name)
			}
		}
	}
	for _, s := range n.Sources {
		for hop := 1; hop < len(s.Path); hop++ {
			feeders[s.Path[hop]] = append(feeders[s.Path[hop]], s.Path[hop-1])
		}
	}
	return feeders
}

// order returns the nodes, each after those that feed it.
func (n *Network) order() ([]string, error) {
	var order []string
	feeders := n.feeders()
	var visit func(name string, fed []string) error
	visit = func(name string, fed []string) error {
		if slices.Contains(order, name) {
			return nil
		}
		if k := slices.Index(fed, name); k >= 0 {
			return fmt.Errorf("the nodes %s → %s form a cycle; only feed-forward networks are solved",
				name, strings.Join(fed[:k+1], " → "))
		}
		for _, feeder := range feeders[name] {
			if err := visit(feeder, append([]string{name}, fed...)); err != nil {
				return err
			}
		}
		order = append(order, name)
		return nil
	}
	for _, node := range n.Nodes {
		if err := visit(node.Name, nil); err != nil {
			return nil, err
		}
	}
	return order, nil
}
