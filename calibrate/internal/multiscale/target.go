package multiscale

import (
	"context"
	"math"
	"slices"

	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/internal/errfactor"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

// target is what the trace does, and a model should: its loss over loads and
// buffers, and its IDC curve.
type target struct {
	arrivals float64
	classes  *model.Sizes // nil without sizes
	tiltable *model.Sizes // the classes, if they differ enough to matter
	meanSize float64

	// fastestLink is the capacity, in mean rates, that a batch must outrun.
	fastestLink float64

	loads    []float64 // rising
	surfaces []surface
	windows  []float64 // of the IDC curve, doubling, in mean gaps

	// One for each load and buffer of each surface, then one for each window.
	observed, weights []float64
	lossPoints        int
}

// surface is the part of the grid with one kind of buffer.
type surface struct {
	unit     queue.BufferUnit
	smallest float64 // buffer, in mean packets; each further one is twice the last
	buffers  int
}

func newTarget(ctx context.Context, p *profile.Profile, lightestLink float64) (*target, error) {
	classes := p.SizeClasses()
	t := &target{arrivals: float64(p.Trace().Len()), classes: classes}
	if err := t.chooseLoads(ctx, p, lightestLink); err != nil {
		return nil, err
	}
	candidates := []surface{{unit: queue.Packets, smallest: 4}}
	if classes != nil {
		if mean, square := moments(classes.Bytes, classes.Probabilities[0]); square >= mean*mean*(1+1e-4) {
			t.tiltable, t.meanSize = classes, mean
			// The least buffer holds the largest packet with room to spare, and is a power of two.
			least := max(4, 1.5*(slices.Max(classes.Bytes)/mean))
			candidates = append(candidates, surface{unit: queue.Bytes, smallest: math.Exp2(math.Ceil(math.Log2(least)))})
		}
	}
	for _, s := range candidates {
		if err := t.addSurface(ctx, p, s); err != nil {
			return nil, err
		}
	}
	t.lossPoints = len(t.observed)
	t.addDispersion(p)
	return t, nil
}

// addSurface replays buffers up to a tenth of the trace, and keeps them up to the
// first that loses nothing at any load.
func (t *target) addSurface(ctx context.Context, p *profile.Profile, s surface) error {
	s.buffers = min(16, max(2, 1+int(math.Log2(t.arrivals/10/s.smallest))))
	r, err := queue.Replay(ctx, p.Trace(), t.links(s))
	if err != nil {
		return err
	}
	byLoad := slices.Collect(slices.Chunk(r.Points, s.buffers))
	if k := slices.IndexFunc(byLoad[len(byLoad)-1], func(p queue.Point) bool { return p.Loss == 0 }); k >= 0 {
		s.buffers = k + 1
	}
	for _, points := range byLoad {
		for _, point := range points[:s.buffers] {
			w := t.weight(point)
			if point.Buffer == points[0].Buffer {
				w *= 0.6 // a few packets show how the shortest gaps are laid out, and little else
			}
			t.observed = append(t.observed, t.logLoss(point.Loss))
			t.weights = append(t.weights, w)
		}
	}
	t.surfaces = append(t.surfaces, s)
	return nil
}

// weight favours the losses that the trace shows clearly, at the loads that links run at.
// Rare losses count less, since they stop where the trace's largest burst fits, and other
// periods have larger ones. Near load 1 the loss depends mostly on this trace's slow drift.
// The numbers are empirical.
func (t *target) weight(p queue.Point) float64 {
	w := 0.2 + 0.8*min(1, p.Loss*t.arrivals/errfactor.ReliableLosses)
	switch {
	case p.Load > 0.9:
		return 0.3 * w
	case p.Load > 0.8 || p.Load < 0.25:
		return 0.55 * w
	}
	return w
}

// addDispersion takes the windows that hold a few packets or more. A weight is
// inverse to the error: the logarithm of a variance from n windows has the variance
// 2/n, beside a misfit of 0.2² that any model has, and 0.2² + 2/n ∝ 1 + 50/n. At 0.3
// the curve guides the fit without outvoting the losses.
func (t *target) addDispersion(p *profile.Profile) {
	for _, d := range p.IDC() {
		if window := d.Window * p.Rate(); window >= 2 {
			t.windows = append(t.windows, window)
			t.observed = append(t.observed, logDispersion(d.Index))
			t.weights = append(t.weights, 0.3/math.Sqrt(1+50/float64(d.Windows)))
		}
	}
}

func (t *target) links(s surface) queue.Options {
	opts := queue.Options{Rates: queue.Loads(t.loads...), Rough: true}
	for k := range s.buffers {
		b := queue.Buffer{Value: math.Ldexp(s.smallest, k), Unit: s.unit}
		if s.unit == queue.Bytes {
			b.Value *= t.meanSize
		}
		opts.Buffers = append(opts.Buffers, b)
	}
	return opts
}

// logLoss levels off at the least visible loss, so that smaller ones carry little weight.
func (t *target) logLoss(loss float64) float64 {
	return math.Log(loss + errfactor.VisibleLosses/t.arrivals)
}

// logDispersion levels off below the smoothest traffic that a model can make.
func logDispersion(idc float64) float64 { return math.Log(idc + 1.0/MaxStates) }
