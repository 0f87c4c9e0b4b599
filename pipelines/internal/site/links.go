package site

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/pipelines/internal/analysis"
	"github.com/burstfit/burstfit/queue"
)

// links fills each link up from the keys at the top of the file.
func (c *checker) links(path string, specs []LinkSpec) []analysis.Link {
	top := c.site.Spec.QueueSpec
	shared := c.link("", top, analysis.Link{})
	if len(specs) == 0 && !reflect.ValueOf(top).IsZero() {
		c.checkLink("target", shared)
		return []analysis.Link{shared}
	}
	var links []analysis.Link
	for i, spec := range specs {
		link := c.link(item(path, i), spec.QueueSpec, shared)
		link.Name = spec.Name
		if link.Name != "" {
			c.fail(item(path, i)+".name", checkName(link.Name))
			if slices.ContainsFunc(links, func(earlier analysis.Link) bool { return earlier.Name == link.Name }) {
				c.fail(item(path, i)+".name", fmt.Errorf("another link is named %q", link.Name))
			}
		}
		c.checkLink(item(path, i)+".target", link)
		links = append(links, link)
	}
	return links
}

func (c *checker) link(path string, q QueueSpec, l analysis.Link) analysis.Link {
	key := func(name string) string { return join(path, name) }
	if len(q.Rate) > 0 && len(q.Load) > 0 {
		c.fail(key("load"), errors.New("rate and load both set the link's capacity; give one of them"))
	}
	if len(q.Rate)+len(q.Load) > 0 {
		rates := readList(c, key("rate"), q.Rate, queue.ParseRate)
		loads := readList(c, key("load"), q.Load, limited(c, positive, tryLoad))
		l.Rates = slices.Concat(rates, queue.Loads(loads...))
	}
	// A policer takes no buffer from the top of the file, and gives its burst to no other kind.
	switch kind := read(c, key("queue"), q.Queue, discipline); {
	case kind == queue.Policer:
		l.Queue, l.Buffers = kind, nil
	case kind != "" && l.Queue == queue.Policer:
		l.Queue, l.Burst = kind, 0
	case kind != "":
		l.Queue = kind
	}
	if len(q.Buffer) > 0 {
		l.Buffers = readList(c, key("buffer"), q.Buffer, limited(c, queue.ParseBuffer, tryBuffer))
	}
	l.Burst = cmp.Or(read(c, key("burst"), q.Burst, burst), l.Burst)
	l.Service = cmp.Or(read(c, key("service"), q.Service, service), l.Service)
	l.Sources = cmp.Or(read(c, key("sources"), q.Sources, count), l.Sources)
	l.PacketSize = cmp.Or(float64(read(c, key("packet_size"), q.PacketSize, size)), l.PacketSize)
	l.Target = c.target(key("target"), q.Target, l.Target)
	if err := probe(l).Check(); err != nil {
		c.fail(cmp.Or(path, "the link"), errors.New(diag.Naming(err, keyOf)))
	}
	return l
}

// probe returns a link's options, with values that always work for what a run may choose.
func probe(l analysis.Link) queue.Options {
	o := queue.Options{
		Rates: append(queue.Loads(0.5), l.Rates...), Buffers: l.Buffers, Queue: l.Queue, Burst: l.Burst,
		Service: l.Service, Sources: l.Sources, PacketSize: l.PacketSize,
	}
	if l.Queue == queue.Policer {
		o.Burst = cmp.Or(l.Burst, trialSize)
	} else if o.Buffers == nil {
		o.Buffers = queue.Buffers(queue.Packets, 1)
	}
	return o
}

// target returns t with the limits that the spec gives.
func (c *checker) target(path string, spec TargetSpec, t queue.Target) queue.Target {
	set := func(limit *float64, key, text string, parse func(string) (float64, error)) {
		*limit = cmp.Or(read(c, join(path, key), text, parse), *limit)
	}
	set(&t.Loss, "loss", spec.Loss, limited(c, share, tryLimit(queue.MeasureLoss)))
	set(&t.Overflow, "overflow", spec.Overflow, limited(c, share, tryLimit(queue.MeasureOverflow)))
	set(&t.MeanDelay, "mean_delay", spec.MeanDelay, seconds)
	set(&t.Delay, "delay", spec.Delay, seconds)
	set(&t.DelayQuantile, "quantile", spec.Quantile, limited(c, share, tryQuantile))
	set(&t.Risk, "risk", spec.Risk, limited(c, share, tryLimit(queue.MeasureRisk)))
	set(&t.Slowdown, "slowdown", spec.Slowdown, slowdown)
	return t
}

func (c *checker) checkLink(target string, l analysis.Link) {
	if l.Target.DelayQuantile != 0 && l.Target.Delay == 0 && !c.site.partial {
		c.fail(target+".quantile", errors.New("it is the share of packets within the target's delay, which is not given"))
	}
	if chosen, _ := senders(c.site.Spec.Elastic); l.Target.Slowdown != 0 && chosen == capacity.FixedSenders {
		c.fail(target+".slowdown", errors.New("only senders that back off have a slowdown; leave it out, or set elastic to auto"))
	}
}

func discipline(text string) (queue.Discipline, error) {
	kind := queue.Discipline(strings.ToLower(text))
	if err := probe(analysis.Link{Queue: kind}).Check(); err != nil {
		return "", errors.New(diag.Naming(err, func(option.Name) string { return "the kind" }))
	}
	return kind, nil
}

// isPolicer reports whether a kind replaces the buffers that lower layers of settings give.
func isPolicer(kind string) bool {
	return strings.EqualFold(strings.TrimSpace(kind), string(queue.Policer))
}

func burst(text string) (float64, error) {
	n, err := units.ParseBytes(text)
	if err != nil || n < 1 {
		return 0, fmt.Errorf("%q is not the size of a token bucket; write bytes, such as 100kB", text)
	}
	return float64(n), nil
}

func service(text string) (queue.Service, error) {
	return queue.Service(text), probe(analysis.Link{Service: queue.Service(text)}).Check()
}
