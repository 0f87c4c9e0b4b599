package site

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // a static binary may find no zones on its machine
	"unicode"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/pipelines/internal/analysis"
	"github.com/burstfit/burstfit/pipelines/internal/inputs"
	"github.com/burstfit/burstfit/pipelines/internal/window"
)

// Config is a site's settings in the form that the stages take.
type Config struct {
	Inputs []inputs.Pattern
	Zone   *time.Location
	Settle time.Duration
	// RedoDays is how many of the last days have outdated results redone. 0 means all.
	RedoDays int
	Window   window.Rule
	// Trace reads the inputs whole, with no filter and no direction.
	Trace ingest.Options
	// Classes has one class without a name if the site lists none. A class
	// for each direction appears twice.
	Classes []Class
}

// NoPackets words what an idle input holds, since its other interfaces may have some.
func (c *Config) NoPackets() string {
	if c.Trace.Interface == "" {
		return "no packets"
	}
	return "no packets of the interface " + c.Trace.Interface
}

// Class is a part of the traffic and what to do with it.
type Class struct {
	Name      string
	Filter    string
	Direction ingest.Direction
	Local     string
	Analysis  analysis.Settings
	// SharesLinks says that the class is only a part of what the site's links carry.
	SharesLinks bool

	listedAs string // its name in the site file
}

// Select returns options that keep the class's packets.
func (c Class) Select(opts ingest.Options) ingest.Options {
	opts.Filter = c.Filter
	opts.Direction = c.Direction
	opts.Local = c.Local
	return opts
}

// Config checks the site. An error lists every mistake, one to a line.
func (s Site) Config() (*Config, error) {
	c := &checker{site: &s}
	config := c.config()
	return config, errors.Join(c.errs...)
}

func (c *checker) config() *Config {
	spec := c.site.Spec
	c.fail("name", checkName(spec.Name))
	config := &Config{
		Inputs:   c.inputs(),
		Zone:     cmp.Or(read(c, "timezone", spec.Timezone, zone), time.UTC),
		Settle:   read(c, "settle", spec.Settle, settle),
		RedoDays: read(c, "redo_limit", spec.RedoLimit, redoDays),
		Window:   read(c, "window", spec.Window, window.Parse),
		Trace:    c.trace(spec.Trace),
	}
	settings := analysis.Settings{
		Methods: c.methods(spec.Methods),
		Links:   c.links("links", spec.Links),
		Growth:  read(c, "growth", spec.Growth, limited(c, positive, tryGrowth)),
		Horizon: read(c, "horizon", spec.Horizon, duration),
		Senders: read(c, "elastic", spec.Elastic, senders),
		Control: read(c, "congestion_control", spec.CongestionControl, control),
	}
	if slices.Contains(spec.Methods, string(calibrate.Transfers)) {
		if settings.Senders == capacity.FixedSenders {
			c.fail("methods", errors.New("transfers is a model of senders that back off; leave it out, or set elastic to auto"))
		}
		settings.Senders = capacity.ElasticSenders
	}
	settings.Options = c.fit(spec.Fit, settings.Methods)
	config.Classes = c.classes(settings)
	c.local(config.Classes)
	return config
}

func checkName(name string) error {
	switch {
	case name == "":
		return errors.New("a name is needed")
	case strings.ContainsFunc(name, unicode.IsControl):
		return fmt.Errorf("%q holds a control character", name)
	}
	return nil
}

func zone(name string) (*time.Location, error) {
	z, err := time.LoadLocation(name)
	if err != nil || name == "Local" { // which would differ between a fleet's machines
		return nil, fmt.Errorf("%q is not a time zone; write an IANA name, such as Europe/Berlin or UTC", name)
	}
	return z, nil
}

func settle(text string) (time.Duration, error) {
	if text == "0s" {
		return 0, nil
	}
	return duration(text)
}

func redoDays(text string) (int, error) {
	const day = 24 * time.Hour
	if text == "unlimited" {
		return 0, nil
	}
	limit, err := units.ParseDuration(text)
	if err != nil || limit < 0 || limit%day != 0 {
		return 0, fmt.Errorf("%q is not a number of whole days; write it as 14d, or write unlimited", text)
	}
	return max(1, int(limit/day)), nil // the newest day is always redone
}

// mostInputs bounds the list in a site file, since each item is tried on a whole folder.
const mostInputs = 10_000

func (c *checker) inputs() []inputs.Pattern {
	spec := c.site.Spec
	if len(spec.Inputs) == 0 {
		c.fail("inputs", errors.New(`none are given; list the site's captures, such as "captures/*.pcap"`))
	}
	if c.site.File != "" && len(spec.Inputs) > mostInputs {
		c.fail("inputs", fmt.Errorf(
			"%s are listed, and the limit is %s; name their folder, or write a pattern such as \"captures/*.pcap\"",
			units.Count(len(spec.Inputs)), units.Count(mostInputs)))
		return nil
	}
	if c.site.File != "" {
		return readList(c, "inputs", spec.Inputs, inputs.ParsePattern)
	}
	var literal []inputs.Pattern
	for _, path := range spec.Inputs {
		literal = append(literal, inputs.Literal(path))
	}
	return literal
}

func (c *checker) trace(t TraceSpec) ingest.Options {
	opts := ingest.Options{
		Kind: ingest.Kind(t.Kind), Unit: t.Unit, Column: t.Column, SizeColumn: t.SizeColumn,
		SizeUnit: t.SizeUnit, Decimal: t.Decimal,
		Interface: t.Interface, From: t.From, To: t.To, ERSPAN: ingest.ERSPAN(t.ERSPAN),
		Interval: read(c, "trace.interval", t.Interval, duration),
		Dedup:    read(c, "trace.dedup", t.Dedup, boolean),
		MTU:      read(c, "trace.mtu", t.MTU, size),
		CellSize: read(c, "trace.cell_size", t.CellSize, size),
		Overhead: read(c, "trace.overhead", t.Overhead, size),
		Outage:   -1,
	}
	if t.Outage != "none" {
		opts.Outage = read(c, "trace.outage", t.Outage, duration)
	}
	if opts.Kind == ingest.Series {
		c.fail("trace.kind", errors.New("a series has no time axis, so no model can be fitted to it; use burstfit lrd"))
	}
	if err := opts.Check(); err != nil && len(c.errs) == 0 {
		c.blame("trace", err)
	}
	return opts
}

// blame reports an error of another package under the key of the first option that it
// names and that the site sets.
func (c *checker) blame(group string, err error) {
	if c.site.partial {
		return
	}
	worded := diag.Usagef("%s", diag.WithFlags(err))
	for _, name := range diag.Options(err) {
		key := join(group, keyOf(name))
		if from, set := c.site.sources[key]; set && from.override == flagOf(name) {
			c.add(worded) // it names the flag already
			return
		} else if set {
			c.fail(key, worded)
			return
		}
	}
	c.fail(group, worded)
}

// flagOf leaves out the value that a name may have.
func flagOf(name option.Name) string { return strings.Fields(name.Flag)[0] }

func keyOf(name option.Name) string {
	return strings.ReplaceAll(strings.TrimPrefix(flagOf(name), "--"), "-", "_")
}

func (c *checker) methods(names []string) []calibrate.Method {
	var valid []string
	for _, m := range append(calibrate.Methods(), calibrate.Transfers) {
		valid = append(valid, string(m))
	}
	methods := readList(c, "methods", names, func(name string) (calibrate.Method, error) {
		if !slices.Contains(valid, name) {
			return "", fmt.Errorf("%q is not a method; %s", name, document.Suggest(name, valid))
		}
		return calibrate.Method(name), nil
	})
	// That model is compared with no other, and is fitted wherever senders back off.
	methods = slices.DeleteFunc(methods, func(m calibrate.Method) bool { return m == calibrate.Transfers })
	if len(methods) == 0 || slices.Equal(methods, []calibrate.Method{calibrate.Auto}) {
		return nil
	}
	return methods
}

// fit puts each override to the check that the comparison will make.
func (c *checker) fit(f FitSpec, methods []calibrate.Method) calibrate.Options {
	o := calibrate.Options{
		States:     read(c, "fit.states", f.States, count),
		Frame:      read(c, "fit.frame", f.Frame, duration),
		Iterations: read(c, "fit.iterations", f.Iterations, count),
		OneBurst: calibrate.OneBurstOptions{
			ShortGap:       read(c, "fit.short_gap", f.ShortGap, duration),
			LongGap:        read(c, "fit.long_gap", f.LongGap, duration),
			BackgroundRate: read(c, "fit.background_rate", f.BackgroundRate, packetRate),
			Alpha:          read(c, "fit.alpha", f.Alpha, positive),
			Phases:         read(c, "fit.phases", f.Phases, count),
		},
	}
	each := []calibrate.Options{{States: o.States}, {Frame: o.Frame}, {Iterations: o.Iterations}, {OneBurst: o.OneBurst}}
	for _, alone := range each {
		if err := (calibrate.CompareOptions{Methods: methods, Options: alone}).Check(); err != nil {
			c.blame("fit", err)
		}
	}
	return o
}

func (c *checker) classes(settings analysis.Settings) []Class {
	spec := c.site.Spec
	c.filter("filter", spec.Filter)
	direction := read(c, "direction", spec.Direction, parseDirection)
	if len(spec.Classes) == 0 {
		return c.directed(Class{Filter: spec.Filter, Analysis: settings}, direction)
	}
	var classes []Class
	for i, class := range spec.Classes {
		path := item("classes", i)
		c.fail(path+".name", checkName(class.Name))
		c.filter(path+".filter", class.Filter)
		next := Class{Name: class.Name, Filter: cmp.Or(class.Filter, spec.Filter), Analysis: settings, listedAs: class.Name}
		if class.Filter != "" && spec.Filter != "" {
			next.Filter = fmt.Sprintf("(%s) and (%s)", spec.Filter, class.Filter)
		}
		next.SharesLinks = class.Filter != "" && len(class.Links) == 0 && len(settings.Links) > 0
		if len(class.Links) > 0 {
			next.Analysis.Links = c.links(path+".links", class.Links)
		}
		added := c.directed(next, cmp.Or(read(c, path+".direction", class.Direction, parseDirection), direction))
		if slices.ContainsFunc(added, func(one Class) bool { return slices.ContainsFunc(classes, one.clashes) }) {
			c.fail(path+".name", fmt.Errorf("another class is named %q", class.Name))
		}
		classes = append(classes, added...)
	}
	return classes
}

func (c Class) clashes(other Class) bool {
	return strings.EqualFold(c.Name, other.Name) || strings.EqualFold(c.listedAs, other.listedAs)
}

func (c *checker) filter(key, text string) {
	if err := (ingest.Options{Filter: text}).Check(); err != nil {
		c.add(diag.Usagef("%s", diag.Naming(err, func(option.Name) string { return c.site.place(key) })))
	}
}
