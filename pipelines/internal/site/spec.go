// Package site reads site files, lays defaults and overrides over them, and
// checks the outcome.
package site

import (
	"fmt"
	"reflect"
	"strings"
)

// Spec is a site's settings as they were written. Every value is text, so that
// a file, a flag and a variable are read by the same rules. Names that users
// choose are values, never keys: viper folds the case of keys.
type Spec struct {
	Name      string      `json:"name,omitempty"`
	Inputs    []string    `json:"inputs,omitempty"`
	Timezone  string      `json:"timezone,omitempty"`
	Settle    string      `json:"settle,omitempty"`
	RedoLimit string      `json:"redo_limit,omitempty"`
	Trace     TraceSpec   `json:"trace,omitzero"`
	Direction string      `json:"direction,omitempty"`
	Local     []string    `json:"local,omitempty"`
	Filter    string      `json:"filter,omitempty"`
	Classes   []ClassSpec `json:"classes,omitempty"`
	Window    string      `json:"window,omitempty"`
	Methods   []string    `json:"methods,omitempty"`
	Fit       FitSpec     `json:"fit,omitzero"`
	Links     []LinkSpec  `json:"links,omitempty"`
	// QueueSpec gives what a link leaves out, and the only link if none is listed.
	QueueSpec
	Growth            string `json:"growth,omitempty"`
	Horizon           string `json:"horizon,omitempty"`
	Elastic           string `json:"elastic,omitempty"`
	CongestionControl string `json:"congestion_control,omitempty"`
}

// TraceSpec says how to read the inputs.
type TraceSpec struct {
	Kind       string `json:"kind,omitempty"`
	Unit       string `json:"unit,omitempty"`
	Interval   string `json:"interval,omitempty"`
	Column     string `json:"column,omitempty"`
	SizeColumn string `json:"size_column,omitempty"`
	SizeUnit   string `json:"size_unit,omitempty"`
	Decimal    string `json:"decimal,omitempty"`
	Interface  string `json:"interface,omitempty"`
	From       string `json:"from,omitempty"`
	To         string `json:"to,omitempty"`
	ERSPAN     string `json:"erspan,omitempty"`
	Dedup      string `json:"dedup,omitempty"`
	Outage     string `json:"outage,omitempty"`
	MTU        string `json:"mtu,omitempty"`
	CellSize   string `json:"cell_size,omitempty"`
	Overhead   string `json:"overhead,omitempty"`
}

// ClassSpec names a part of the traffic. Its direction and its links, if any,
// replace the site's.
type ClassSpec struct {
	Name      string     `json:"name,omitempty"`
	Direction string     `json:"direction,omitempty"`
	Filter    string     `json:"filter,omitempty"`
	Links     []LinkSpec `json:"links,omitempty"`
}

// FitSpec overrides what the methods would choose.
type FitSpec struct {
	States         string `json:"states,omitempty"`
	Frame          string `json:"frame,omitempty"`
	Iterations     string `json:"iterations,omitempty"`
	ShortGap       string `json:"short_gap,omitempty"`
	LongGap        string `json:"long_gap,omitempty"`
	BackgroundRate string `json:"background_rate,omitempty"`
	Alpha          string `json:"alpha,omitempty"`
	Phases         string `json:"phases,omitempty"`
}

// LinkSpec is a named queue.
type LinkSpec struct {
	Name string `json:"name,omitempty"`
	QueueSpec
}

// QueueSpec describes a link.
type QueueSpec struct {
	Rate       []string   `json:"rate,omitempty"`
	Load       []string   `json:"load,omitempty"`
	Buffer     []string   `json:"buffer,omitempty"`
	Queue      string     `json:"queue,omitempty"`
	Burst      string     `json:"burst,omitempty"`
	Service    string     `json:"service,omitempty"`
	Sources    string     `json:"sources,omitempty"`
	PacketSize string     `json:"packet_size,omitempty"`
	Target     TargetSpec `json:"target,omitzero"`
}

// TargetSpec bounds a link's figures.
type TargetSpec struct {
	Loss      string `json:"loss,omitempty"`
	Overflow  string `json:"overflow,omitempty"`
	MeanDelay string `json:"mean_delay,omitempty"`
	Delay     string `json:"delay,omitempty"`
	Quantile  string `json:"quantile,omitempty"`
	Risk      string `json:"risk,omitempty"`
	Slowdown  string `json:"slowdown,omitempty"`
}

// field is a key of one of the Spec types.
type field struct {
	key string
	reflect.StructField
}

func fields(t reflect.Type) []field {
	var all []field
	for _, f := range reflect.VisibleFields(t) {
		if key, _, _ := strings.Cut(f.Tag.Get("json"), ","); key != "" {
			all = append(all, field{key, f})
		}
	}
	return all
}

func join(path, key string) string { return strings.TrimPrefix(path+"."+key, ".") }

func item(path string, i int) string { return fmt.Sprintf("%s[%d]", path, i+1) }

// walk visits each text and each list of texts below v, with its full key.
func walk(v reflect.Value, path string, visit func(key string, leaf reflect.Value)) {
	switch {
	case v.Kind() == reflect.Struct:
		for _, f := range fields(v.Type()) {
			walk(v.FieldByIndex(f.Index), join(path, f.key), visit)
		}
	case isGroup(v.Type()):
		for i := range v.Len() {
			walk(v.Index(i), item(path, i), visit)
		}
	default:
		visit(path, v)
	}
}

// keys returns the full keys of the texts and lists of texts in a type.
func keys(t reflect.Type) []string {
	var all []string
	walk(reflect.Zero(t), "", func(key string, _ reflect.Value) { all = append(all, key) })
	return all
}
