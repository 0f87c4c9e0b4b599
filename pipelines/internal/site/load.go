package site

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/go-viper/mapstructure/v2"
	"github.com/spf13/viper"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/internal/option"
)

// Site is a Spec and its place. It travels to a fleet's workers as JSON.
type Site struct {
	Spec Spec `json:"spec"`
	// Dir is the absolute folder that the inputs are relative to.
	Dir string `json:"dir"`
	// File is the site file as the user named it, and empty if there is none.
	File string `json:"file,omitempty"`
	// Bare marks one trace that was named directly. It is not split into days.
	Bare bool `json:"bare,omitempty"`

	// sources says where a key was set, for messages.
	sources map[string]source
	// partial marks a few keys that are checked without the others.
	partial bool
}

// source is the file that set a key, or the name of the override that did.
type source struct{ file, override string }

// Override sets one key in every site, whatever their files say.
type Override struct {
	// Key is as in a site file, with dots for depth: "window", "target.loss".
	Key string
	// Value is as in a site file, with commas between the items of a list.
	Value string
	// Source, such as "--loss", stands for the key in messages. It may be empty.
	Source string
}

const defaultsName = "defaults"

// Stem returns a file's name without its folder and its extension, nor that of
// its compression.
func Stem(path string) string {
	name := filepath.Base(path)
	if slices.Contains([]string{".gz", ".zst", ".xz", ".bz2", ".lz4"}, strings.ToLower(filepath.Ext(name))) {
		name = strings.TrimSuffix(name, filepath.Ext(name))
	}
	return cmp.Or(strings.TrimSuffix(name, filepath.Ext(name)), name)
}

// IsDefaults reports whether a path names the shared defaults of its folder.
func IsDefaults(path string) bool { return IsFile(path) && strings.EqualFold(Stem(path), defaultsName) }

// InFolder returns the site files directly in a folder, and its files of defaults.
// Model files, which people keep beside either sites or captures, are passed over.
func InFolder(dir string) (sites, defaults []string, err error) {
	sites, defaults, err = documentsIn(dir)
	return slices.DeleteFunc(sites, isModelFile), defaults, err
}

// documentsIn is InFolder by the files' names alone, so it keeps model files.
func documentsIn(dir string) (others, defaults []string, err error) {
	entries, err := os.ReadDir(dir)
	for _, e := range entries {
		forEditors := strings.HasPrefix(e.Name(), ".") || strings.HasSuffix(e.Name(), ".schema.json")
		switch path := filepath.Join(dir, e.Name()); {
		case e.IsDir(), !IsFile(path), forEditors:
		case IsDefaults(path):
			defaults = append(defaults, path)
		default:
			others = append(others, path)
		}
	}
	return others, defaults, err
}

// Loader reads site files, and lists each of their folders only once.
type Loader struct {
	Overrides []Override

	defaults map[string][]string // the files, by folder
}

// Load reads a site file over the defaults beside it, and checks it. Even with an
// error the site has its File and the best Name to be had.
func (l *Loader) Load(path string) (Site, error) {
	s := Site{Spec: Spec{Name: Stem(path)}, File: path, sources: map[string]source{}}
	own, err := readTree(path)
	if name, ok := own["name"].(string); ok && name != "" {
		s.Spec.Name = name
	}
	if err != nil {
		return s, inFile(path, err)
	}
	if s.Dir, err = filepath.Abs(filepath.Dir(path)); err != nil {
		return s, err
	}
	files, err := l.defaultsIn(filepath.Dir(path))
	if err != nil {
		return s, err
	}
	shared, err := s.defaults(files)
	if err != nil {
		return s, err
	}
	s.note(own, "", path)
	if own["rate"] != nil || own["load"] != nil { // two ways to give one thing
		delete(shared, "rate")
		delete(shared, "load")
	}
	if kind, _ := own["queue"].(string); isPolicer(kind) {
		delete(shared, "buffer")
	}
	err = s.merge(l.Overrides, tree{"window": "busy-hour"}, shared, own, tree{"name": s.Spec.Name})
	return s, err
}

// ForTraces returns a site that has no file. Its inputs are paths, not patterns.
func ForTraces(name string, paths []string, bare bool, overrides []Override) (Site, error) {
	s := Site{Spec: Spec{Name: name}, Bare: bare, sources: map[string]source{}}
	var err error
	if s.Dir, err = os.Getwd(); err != nil {
		return s, err
	}
	layer := tree{"name": name, "inputs": paths, "window": "busy-hour"}
	if bare {
		layer["window"] = "whole"
	}
	err = s.merge(overrides, layer)
	return s, err
}

func (l *Loader) defaultsIn(dir string) ([]string, error) {
	if files, listed := l.defaults[dir]; listed {
		return files, nil
	}
	_, files, err := documentsIn(dir)
	if err != nil {
		return nil, err
	}
	if l.defaults == nil {
		l.defaults = map[string][]string{}
	}
	l.defaults[dir] = files
	return files, nil
}

func (s *Site) defaults(files []string) (tree, error) {
	switch {
	case len(files) == 0:
		return tree{}, nil
	case len(files) > 1:
		return nil, diag.Usagef("%s all hold defaults; keep one", strings.Join(files, ", "))
	}
	shared, err := readTree(files[0])
	if err == nil && shared["name"] != nil {
		err = errors.New("name cannot be shared; move it to a site's file")
	}
	s.note(shared, "", files[0])
	return shared, inFile(files[0], err)
}

// inFile names the file in each fault of an error.
func inFile(path string, err error) error {
	return eachFault(err, func(fault error) error { return diag.Usagef("%s: %w", path, fault) })
}

// eachFault wraps each of the errors that err joins, or else err itself. It keeps nil.
func eachFault(err error, wrap func(error) error) error {
	switch joined := err.(type) { //nolint:errorlint // a join within another error is part of its sentence
	case nil:
		return nil
	case interface{ Unwrap() []error }:
		var faults []error
		for _, fault := range joined.Unwrap() {
			faults = append(faults, eachFault(fault, wrap))
		}
		return errors.Join(faults...)
	}
	return wrap(err)
}

func (s *Site) note(layer tree, path, file string) {
	for key, value := range layer {
		if group, ok := value.(tree); ok {
			s.note(group, key, file)
		} else {
			s.sources[join(path, key)] = source{file: file}
		}
	}
}

// merge sets the Spec from layers, of which later ones win, and checks it.
func (s *Site) merge(overrides []Override, layers ...tree) error {
	v := viper.New()
	for _, layer := range layers {
		if err := v.MergeConfigMap(layer); err != nil {
			return err
		}
	}
	var spec Spec
	byJSONKeys := func(c *mapstructure.DecoderConfig) { c.TagName, c.Squash = "json", true }
	if err := v.UnmarshalExact(&spec, byJSONKeys); err != nil {
		return inFile(s.File, err)
	}
	s.Spec = spec
	for _, o := range overrides {
		if err := s.override(o); err != nil {
			return err
		}
	}
	_, err := s.Config()
	return err
}

func (s *Site) override(o Override) error {
	valid := slices.DeleteFunc(keys(reflect.TypeFor[Spec]()), func(key string) bool { return key == "name" || key == "inputs" })
	if !slices.Contains(valid, o.Key) {
		return diag.Usagef("%s is not a key that can be overridden; %s", o.Key, document.Suggest(o.Key, valid))
	}
	s.sources[o.Key] = source{override: cmp.Or(o.Source, o.Key)}
	replaced := []string{o.Key}
	if o.Key == "rate" || o.Key == "load" {
		replaced = []string{"rate", "load"}
	} else if o.Key == "queue" && isPolicer(o.Value) && s.sources["buffer"].override == "" {
		replaced = append(replaced, "buffer")
	}
	walk(reflect.ValueOf(&s.Spec).Elem(), "", func(key string, leaf reflect.Value) {
		inLink := key
		if i := strings.LastIndex(key, "links["); i >= 0 {
			_, inLink, _ = strings.Cut(key[i:], "].")
		}
		switch {
		case key == o.Key && leaf.Kind() == reflect.Slice:
			leaf.Set(reflect.ValueOf(strings.FieldsFunc(o.Value, func(r rune) bool { return r == ',' })))
		case key == o.Key:
			leaf.SetString(strings.TrimSpace(o.Value))
		case slices.Contains(replaced, inLink):
			leaf.SetZero()
		}
	})
	return nil
}

// place names a key as its author knows it: by file and path, or by flag.
func (s *Site) place(key string) string {
	top, _, _ := strings.Cut(key, "[")
	from := s.sources[top]
	if file := cmp.Or(from.file, s.File); file != "" {
		key = file + ": " + key
	}
	return cmp.Or(from.override, key)
}

// CheckOverrides reports a mistake that would show in every site, once.
func CheckOverrides(overrides []Override) error {
	for _, o := range overrides {
		s := Site{Spec: Spec{Name: "-", Inputs: []string{"-"}}, sources: map[string]source{}, partial: true}
		if err := s.override(o); err != nil {
			return err
		}
		if _, err := s.Config(); err != nil {
			return err
		}
	}
	given := func(key string) bool {
		return slices.ContainsFunc(overrides, func(o Override) bool { return o.Key == key })
	}
	if given("rate") && given("load") {
		return diag.Usagef("%s both set the link's capacity; give one of them",
			option.Name{Go: "the overrides load and rate", Flag: "--load and --rate"})
	}
	return nil
}
