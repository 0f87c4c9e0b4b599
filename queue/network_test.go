package queue_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"strings"
	"testing"

	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

const forkedNetwork = `
nodes:
  - {name: edge, rate: 1000pps, buffer: 10, to: {core: 0.6, local: 0.3}}
  - {name: core, rate: 800pps, buffer: 10}
  - {name: local, load: 0.8, buffer: 20ms}
sources:
  - {name: office, node: edge, low_share: 0.3, model: {schema: 1, kind: poisson, parameters: {rate: 850}}}
  - {name: backup, path: [core], priority: low, model: {schema: 1, kind: poisson, parameters: {rate: 200}}}
`

func ExamplePredictNetwork() {
	poisson := &model.Model{Process: model.Poisson{Rate: 400}}
	link, buffer := queue.Rate{Value: 1000, Unit: queue.PacketsPerSecond}, queue.Buffer{Value: 100, Unit: queue.Packets}
	result, err := queue.PredictNetwork(context.Background(), &queue.Network{
		Nodes:   []queue.NetworkNode{{Name: "edge", Rate: link, Buffer: buffer, To: map[string]float64{"core": 1}}, {Name: "core", Rate: link, Buffer: buffer}},
		Sources: []queue.NetworkSource{{Name: "offices", Model: poisson, Copies: 2, Node: "edge"}},
	}, queue.NetworkOptions{})
	if err != nil {
		log.Fatal(err)
	}
	path := result.Paths[0]
	fmt.Printf("%v: %.2f ms\n", path.Nodes, 1000**path.Classes[0].MeanDelay)
	// Output: [edge core]: 4.00 ms
}

func TestNetworkLossesAddUp(t *testing.T) {
	n, err := queue.ReadNetwork(strings.NewReader(forkedNetwork), "")
	if err != nil {
		t.Fatal(err)
	}
	r, err := queue.PredictNetwork(t.Context(), n, queue.NetworkOptions{Growth: 1.1, Simulate: true, Packets: 1e6})
	if err != nil {
		t.Fatal(err)
	}
	lost := func(c queue.ClassResult) float64 { return c.PacketRate * *c.Loss }
	var atNodes, onPaths float64
	for _, node := range r.Nodes {
		atNodes += lost(node.Classes[0])
	}
	for _, path := range r.Paths {
		c := path.Classes[0]
		onPaths += lost(c)
		if math.Abs(*c.Loss/c.SimulatedLoss.Value-1) > 0.25 || math.Abs(*c.MeanDelay/c.SimulatedDelay.Value-1) > 0.07 {
			t.Errorf("%v: loss %g and delay %g, simulated %v and %v", path.Nodes, *c.Loss, *c.MeanDelay, *c.SimulatedLoss, *c.SimulatedDelay)
		}
	}
	for name, sum := range map[string]float64{"nodes": atNodes, "paths": onPaths, "classes": lost(r.Total[1]) + lost(r.Total[2])} {
		if math.Abs(sum/lost(r.Total[0])-1) > 1e-9 {
			t.Errorf("the %s lose %g a second, the network %g", name, sum, lost(r.Total[0]))
		}
	}
	if offered := r.Total[0].PacketRate; len(r.Paths) != 4 || math.Abs(offered/(1.1*1050)-1) > 1e-9 {
		t.Errorf("%d paths carry %g pps", len(r.Paths), offered)
	}
}

// The prediction for one queue of batches is exact.
func TestNetworkIntervalsCover(t *testing.T) {
	n := &queue.Network{
		Nodes:   []queue.NetworkNode{{Name: "only", Rate: queue.Loads(0.8)[0], Buffer: queue.Buffers(queue.Packets, 5)[0]}},
		Sources: []queue.NetworkSource{{Name: "s", Node: "only", Model: &model.Model{Process: model.DBMAP{Slot: 1, Transitions: [][]float64{{1}}, PoissonMeans: []float64{0.8}}}}},
	}
	var covered int
	for seed := range uint64(100) {
		r, err := queue.PredictNetwork(t.Context(), n, queue.NetworkOptions{Simulate: true, Packets: 20_000, Seed: seed})
		if err != nil {
			t.Fatal(err)
		}
		if c := r.Total[0]; c.SimulatedLoss.Low <= *c.Loss && *c.Loss <= c.SimulatedLoss.High {
			covered++
		}
	}
	if covered < 88 || covered == 100 {
		t.Errorf("%d of 100 intervals cover the loss", covered)
	}
}

// The sum of Poisson batches is known: the means add.
func TestSlottedSourcesAddUp(t *testing.T) {
	loss := func(mean float64, sources int) float64 {
		m := &model.Model{Process: model.DBMAP{Slot: 1, Transitions: [][]float64{{1}}, PoissonMeans: []float64{mean}}}
		r, err := queue.Predict(t.Context(), []*model.Model{m}, queue.Options{Rates: queue.Loads(0.7), Buffers: queue.Buffers(queue.Packets, 30), Sources: sources})
		if err != nil {
			t.Fatal(err)
		}
		return r.Points[0].Loss
	}
	if sum, one := loss(0.2, 7), loss(1.4, 1); math.Abs(sum/one-1) > 1e-9 {
		t.Errorf("seven sources lose %g, their sum %g", sum, one)
	}
}

func FuzzReadNetwork(f *testing.F) {
	f.Add(forkedNetwork)
	f.Add(`{"packet_size": 1, "nodes": [{"name": 1, "rate": "1Gbit/s", "buffer": "1ms", "to": null}, 3], "sources": [{"path": []}]}`)
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, text string) {
		if strings.ContainsAny(strings.NewReplacer("bit/s", "").Replace(text), `/\`) {
			t.Skip("a path could lead out of the folder")
		}
		if n, err := queue.ReadNetwork(strings.NewReader(text), dir); (n == nil) == (err == nil) {
			t.Errorf("got %v and %v", n, err)
		}
	})
}
