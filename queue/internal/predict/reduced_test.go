package predict

import (
	"math"
	"slices"
	"testing"

	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/reduce"
)

// threeScales has long quiet and busy spells, and short bursts of large packets in the busy ones.
func threeScales() *model.Model {
	return &model.Model{
		Process: model.MMPP{Generator: [][]float64{{-0.02, 0.02, 0}, {0.1, -5.1, 5}, {0, 20, -20}}, Rates: []float64{200, 400, 1500}},
		Sizes:   &model.Sizes{Bytes: []float64{500, 1000}, Probabilities: [][]float64{{0.7, 0.3}, {0.7, 0.3}, {0.2, 0.8}}},
	}
}

func factorBetween(a, b float64) float64 { return max(a/b, b/a) }

// gridOf lays out every load with every limit.
func gridOf(d link.Discipline, loads, limits []float64) link.Grid {
	return func(o link.Offer) (*link.Result, []link.Server, error) {
		result := new(link.Result)
		var servers []link.Server
		for _, load := range loads {
			s := link.Server{Discipline: d, PacketRate: o.Rate / load, Load: load}
			for _, limit := range limits {
				p := &link.Point{Figures: link.Figures{Load: load, PacketRate: s.PacketRate}, Limit: limit}
				if d == link.SizedBytes {
					p.Buffer.Unit = link.Bytes
				}
				s.Points = append(s.Points, p)
			}
			result.Points = append(result.Points, s.Points...)
			servers = append(servers, s)
		}
		return result, servers, nil
	}
}

// bothWays solves a sum that is small enough, exactly and reduced.
func bothWays(t *testing.T, models []*model.Model, grid link.Grid, opts Options) (exact, reduced *link.Result) {
	t.Helper()
	opts.Service, _ = link.ParseService("")
	parts, _, _ := Parts(models, opts.Request)
	whole, err := sumOf(parts...)
	if err != nil {
		t.Fatal(err)
	}
	sum, err := reduce.New(parts)
	if err != nil {
		t.Fatal(err)
	}
	if sum.States != float64(whole.d0.Rows) || math.Abs(sum.Rate/whole.Rate-1) > 1e-9 {
		t.Errorf("%g states at %g pps, want %d at %g", sum.States, sum.Rate, whole.d0.Rows, whole.Rate)
	}
	opts.Rough, opts.Overflow = true, true
	if exact, err = solveGrid(t.Context(), grid, opts, whole.Offer, nil, whole.solve); err != nil {
		t.Fatal(err)
	}
	if reduced, err = solveGrid(t.Context(), grid, opts, link.Offer{Rate: sum.Rate, MeanSize: sum.MeanSize}, nil, manySources{Sum: sum}.solve); err != nil {
		t.Fatal(err)
	}
	return exact, reduced
}

func TestReducedSumsFollowExactOnes(t *testing.T) {
	talkers := &model.Model{Process: model.Minisources{Sources: 12, Rate1: 100, Switch1: 3, Switch2: 1.5}}
	smooth := &model.Model{Process: model.MAP{
		D0: [][]float64{{-600, 600, 0}, {0, -600, 0}, {5, 0, -5}},
		D1: [][]float64{{0, 0, 0}, {590, 0, 10}, {0, 0, 0}},
	}}
	for name, c := range map[string]struct {
		models     []*model.Model
		sources    int
		discipline link.Discipline
		limits     []float64
	}{
		"packets":     {[]*model.Model{threeScales()}, 8, link.EqualPackets, []float64{20, 200, 2000}},
		"bytes":       {[]*model.Model{threeScales()}, 5, link.SizedBytes, []float64{2e4, 2e5, 2e6}},
		"minisources": {[]*model.Model{talkers}, 5, link.EqualPackets, []float64{20, 200, 2000}},
		"even gaps":   {[]*model.Model{smooth}, 8, link.EqualPackets, []float64{20, 200, 2000}},
		"unlike":      {[]*model.Model{threeScales(), talkers}, 1, link.EqualPackets, []float64{20, 200, 2000}},
	} {
		t.Run(name, func(t *testing.T) {
			exact, reduced := bothWays(t, c.models, gridOf(c.discipline, []float64{0.6, 0.85}, c.limits), Options{Request: link.Request{Sources: c.sources}, Slope: true})
			var factors []float64
			for i, want := range exact.Points {
				got := reduced.Points[i]
				loss, delay := factorBetween(got.Loss, want.Loss), factorBetween(*got.MeanDelay, *want.MeanDelay)
				if factors = append(factors, loss); want.Loss > 1e-30 && !(loss < max(2, reductionUncertainty(got))) {
					t.Errorf("load %g, buffer %g: loss %.3g, exactly %.3g", want.Load, want.Limit, got.Loss, want.Loss)
				}
				if !(delay < 1.5) {
					t.Errorf("load %g, buffer %g: delay %.3g, exactly %.3g", want.Load, want.Limit, *got.MeanDelay, *want.MeanDelay)
				}
				if !(math.Abs(*got.DecaySlope / *want.DecaySlope - 1) < 0.02) {
					t.Errorf("load %g: slope %g, exactly %g", want.Load, *got.DecaySlope, *want.DecaySlope)
				}
			}
			if slices.Sort(factors); factors[len(factors)/2] > 1.3 {
				t.Errorf("error factors %.3g, want a median within 1.3", factors)
			}
		})
	}
}

func TestReducedSumsKeepRiskAndQuantiles(t *testing.T) {
	exact, reduced := bothWays(t, []*model.Model{threeScales()},
		gridOf(link.EqualPackets, []float64{0.7}, []float64{500}), Options{Request: link.Request{Sources: 6, Horizon: 60, Quantiles: []float64{0.5, 0.99}}})
	want, got := exact.Points[0], reduced.Points[0]
	for name, pair := range map[string][2]float64{
		"first overflow": {*got.FirstOverflow, *want.FirstOverflow},
		"chance":         {*got.OverflowWithinHorizon, *want.OverflowWithinHorizon},
		"median delay":   {got.DelayQuantiles[0].Delay, want.DelayQuantiles[0].Delay},
		"99% delay":      {got.DelayQuantiles[1].Delay, want.DelayQuantiles[1].Delay},
	} {
		if !(factorBetween(pair[0], pair[1]) < 2) {
			t.Errorf("%s is %.3g, exactly %.3g", name, pair[0], pair[1])
		}
	}
}
