package capacity

import (
	"slices"
	"testing"

	"github.com/burstfit/burstfit/internal/testenv/downloads"
	"github.com/burstfit/burstfit/queue"
)

// built returns a remedy as a link of its own, which the capture did not come from.
func built(r Remedy, target queue.Target) Options {
	link := Options{Rate: bits(r.Link.BitRate), Queue: r.Link.Queue, Burst: r.Link.Burst, Target: target, Hypothetical: true, RateOnly: true}
	if r.Link.Packets > 0 {
		link.Buffer = queue.Buffer{Value: r.Link.Packets, Unit: queue.Packets}
	} else if r.Link.Buffer > 0 {
		link.Buffer = bytes(r.Link.Buffer)
	}
	return link
}

func changes(remedies []Remedy) (all []Change) {
	for _, r := range remedies {
		all = append(all, r.Change)
	}
	return all
}

func TestEveryRemedyMeetsTheTargetAndTheMildestIsFirst(t *testing.T) {
	p, _ := captured(t, downloads.Path{Rate: 1e9, Buffer: 5000}, AutoSenders)
	delayed := bitLink(6e6, 20, 1e-3)
	delayed.Target.Delay = 1
	for name, c := range map[string]struct {
		link  Options
		first Change
	}{
		"a small buffer":           {bitLink(20e6, 20, 1e-3), OtherBuffer},
		"a slow link":              {bitLink(6e6, 20, 1e-3), FasterWithBuffer},
		"a slow link that may lag": {delayed, OtherBuffer},
		"an overloaded link":       {bitLink(3e6, 20, 1e-3), FasterWithBuffer},
		"a small burst":            {policer(20e6, 20e3, 1e-3), LargerBurst},
	} {
		v := expect(t, p, c.link, Missed, Elastic)
		if len(v.Remedies) == 0 || v.Remedies[0].Change != c.first || v.Probing != nil {
			t.Errorf("%s: the remedies are %v", name, changes(v.Remedies))
		}
		if c.link.Queue == queue.Policer && !slices.Contains(changes(v.Remedies), AddShaper) {
			t.Errorf("%s: no shaper among %v", name, changes(v.Remedies))
		}
		for i, r := range v.Remedies {
			again := expect(t, p, built(r, c.link.Target), Met, Elastic)
			wait := 8 * r.Link.Buffer / r.Link.BitRate
			switch {
			case again.Loss.Value != r.Loss || r.Purchase != (r.Link.BitRate > c.link.Rate.Value):
				t.Errorf("%s: %+v loses %g", name, r, again.Loss.Value)
			case r.Purchase && r.Margin < leastMargin, i > 0 && v.Remedies[i-1].Purchase && !r.Purchase:
				t.Errorf("%s: a purchase without a margin, or before a setting: %+v", name, v.Remedies)
			case r.Link.Queue == queue.FIFO && wait > 1.12*max(0.1, c.link.Target.Delay):
				t.Errorf("%s: %+v adds %g s", name, r, wait)
			}
		}
	}
}

func TestPlanGivesTheVerdictsRemedies(t *testing.T) {
	p, _ := captured(t, downloads.Path{Rate: 1e9, Buffer: 5000}, AutoSenders)
	link := bitLink(20e6, 20, 1e-3)
	plan, err := p.Plan(t.Context(), link.question())
	if err != nil {
		t.Fatal(err)
	}
	same := func(a, b Remedy) bool { return a.Link == b.Link }
	if want := assess(t, p, link).Remedies; len(want) == 0 || !slices.EqualFunc(plan.Remedies, want, same) {
		t.Errorf("got %+v, want %+v", plan.Remedies, want)
	}
}

func TestOnlyALinkWithItsMarginHasNothingToDo(t *testing.T) {
	p, _ := captured(t, downloads.Path{Rate: 1e9, Buffer: 5000}, AutoSenders)
	roomy := assess(t, p, bitLink(100e6, 100, 1e-3))
	bare := assess(t, p, bitLink(roomy.Required.rate(), 100, 1e-3))
	if !Advise(roomy, nil).NothingToDo || bare.Status != Met || Advise(bare, nil).NothingToDo || roomy.Remedies != nil {
		t.Errorf("got %+v and %+v", roomy, bare)
	}
}

func TestOneDownloadIsNoReasonToBuy(t *testing.T) {
	p := publicPlanner(t, "router/shaper-10000k-100000-pause1000.pcap.xz", "src host 10.0.0.4")
	link, _ := p.AsCaptured(t.Context(), bitLink(10e6, 0, 1e-3))
	a := Advise(expect(t, p, link, Missed, Observed), nil)
	if a.Remedies != nil || a.Upgrade != nil || a.AtLeast != nil || a.Probing == nil {
		t.Fatalf("got %+v", a)
	}
	expect(t, p, built(a.Probing.Best, queue.Target{Loss: a.Probing.SuitableLoss}), Met, Elastic)
}

func TestAnOverloadedLinkGetsARateThatCarriesIt(t *testing.T) {
	p := publicPlanner(t, "router/policer-3000k-1000000-pause1000.pcap.xz", "src host 10.0.0.4")
	link, _ := p.AsCaptured(t.Context(), bitLink(3e6, 0, 1e-3))
	a := Advise(expect(t, p, link, Missed, Observed), nil)
	if a.Probing == nil || !a.Probing.Best.Purchase {
		t.Fatalf("got %+v", a)
	}
	expect(t, p, built(a.Probing.Best, queue.Target{Loss: a.Probing.SuitableLoss}), Met, Elastic)
}

func TestTCPThatCannotBeReplayedIsNoReasonToBuy(t *testing.T) {
	p := publicPlanner(t, "router/policer-500k-1000000-pause1000.pcap.xz", "src host 10.0.0.4")
	link, _ := p.AsCaptured(t.Context(), bitLink(0.5e6, 0, 1e-3))
	a := Advise(expect(t, p, link, Missed, Observed), nil)
	if a.Remedies != nil || a.Upgrade != nil || a.AtLeast != nil || a.FarAbove == nil {
		t.Errorf("got %+v", a)
	}
}

func TestAFasterLinkKeepsItsFQCoDel(t *testing.T) {
	p, _ := captured(t, downloads.Path{Rate: 1e9, Buffer: 5000}, AutoSenders)
	v := expect(t, p, Options{Rate: bits(6e6), Queue: queue.FQCoDel, Target: queue.Target{Loss: 1e-3}}, Missed, Elastic)
	replaced := func(r Remedy) bool { return (r.Link.Queue == queue.FQCoDel) == (r.Change == UseFIFO) }
	if !slices.Contains(changes(v.Remedies), FasterAlone) || slices.ContainsFunc(v.Remedies, replaced) {
		t.Errorf("got %+v", v.Remedies)
	}
}
