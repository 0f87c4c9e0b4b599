package site

import (
	"bytes"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"go.yaml.in/yaml/v3"
	"golang.org/x/text/unicode/norm"

	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/internal/parallel"
)

// tree is a decoded file, in the form that viper takes.
type tree = map[string]any

// maxBytes is far above any site file, and stops a trace given by mistake.
const maxBytes = 1 << 20

var decoders = map[string]func([]byte) (any, error){
	".yaml": document.DecodeYAML, ".yml": document.DecodeYAML, ".toml": decodeTOML, ".json": decodeJSON,
}

// IsFile reports whether a path has the extension of a site file.
func IsFile(path string) bool { return decoders[strings.ToLower(filepath.Ext(path))] != nil }

var errModelFile = errors.New("this is a model file, not a site file; give it to burstfit predict")

// isModelFile is false for a file that makes the decoder panic. That fault then recurs when the
// file is loaded as a site, and costs only that site.
func isModelFile(path string) bool {
	var err error
	return parallel.Catch(func() { _, err = readTree(path) }) == nil && errors.Is(err, errModelFile)
}

// readTree returns a file's keys, checked against Spec, with text for values.
// It does not leave the decoding to viper, which would merge keys that differ in
// case and read the name 007 as 7.
func readTree(path string) (tree, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	defer f.Close() //nolint:errcheck // only read
	text, err := document.ReadText(f, maxBytes)
	if err != nil {
		return nil, err
	}
	return parseTree(text, strings.ToLower(filepath.Ext(path)))
}

func parseTree(text []byte, extension string) (tree, error) {
	value, err := decoders[extension](text)
	if err != nil || value == nil {
		return tree{}, err
	}
	members, ok := value.(tree)
	if !ok {
		return nil, errors.New("the file holds no keys; burstfit init writes a site file to start from")
	}
	if members["kind"] != nil && members["parameters"] != nil {
		return nil, errModelFile
	}
	delete(members, "$schema") // for editors
	return conformKeys(members, reflect.TypeFor[Spec](), "")
}

func decodeTOML(text []byte) (any, error) {
	var value tree
	err := toml.Unmarshal(text, &value)
	if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := syntax.Position()
		return nil, fmt.Errorf("not valid TOML: line %d: %s (a value with a unit goes in quotes)",
			line, strings.TrimPrefix(err.Error(), "toml: "))
	}
	return value, err
}

func decodeJSON(text []byte) (any, error) {
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text, new(json.RawMessage))); ok {
		return nil, fmt.Errorf("not valid JSON: line %d: %w", 1+bytes.Count(text[:syntax.Offset], []byte("\n")), syntax)
	}
	// JSON is YAML, whose decoder notices a key that is given twice.
	if twice, ok := errors.AsType[*yaml.TypeError](yaml.Unmarshal(text, new(any))); ok {
		return nil, errors.New(twice.Errors[0])
	}
	dec := json.NewDecoder(bytes.NewReader(text))
	dec.UseNumber()
	var value any
	err := dec.Decode(&value)
	return value, err
}

// conform gives a value the shape of its field. One item may stand for a list.
func conform(value any, t reflect.Type, path string) (any, error) {
	members, isMap := value.(tree)
	items, isList := value.([]any)
	switch {
	case t.Kind() == reflect.Struct && isMap:
		return conformKeys(members, t, path)
	case t.Kind() == reflect.Struct:
		return nil, fmt.Errorf("%s takes keys with values: %s", path, strings.Join(ownKeys(t), ", "))
	case t.Kind() == reflect.Slice && !isList:
		one, err := conform(value, t.Elem(), path)
		if isMap && t.Elem().Kind() == reflect.Struct {
			err = eachFault(err, func(fault error) error {
				return fmt.Errorf("%w (%s is a list, and an item's name goes under its key name)", fault, path)
			})
		}
		return []any{one}, err
	case t.Kind() == reflect.Slice:
		list := make([]any, len(items))
		for i := range items {
			var err error
			if list[i], err = conform(items[i], t.Elem(), item(path, i)); err != nil {
				return nil, err
			}
		}
		return list, nil
	case value == nil || reflect.TypeOf(value).Kind() == reflect.Map || isList:
		return nil, fmt.Errorf("%s takes a single value", path)
	}
	if text, ok := value.(encoding.TextMarshaler); ok { // a date in TOML
		b, err := text.MarshalText()
		return string(b), err
	}
	text := strings.TrimSpace(fmt.Sprint(value))
	switch key := path[strings.LastIndex(path, ".")+1:]; {
	case strings.HasPrefix(path, "inputs"):
		return text, nil
	case slices.Contains([]string{"name", "column", "size_column", "interface"}, key):
		// A name keeps its folder and its history whichever editor has saved it.
		return norm.NFC.String(strings.ReplaceAll(text, "\u00a0", " ")), nil
	}
	return document.Plain(text), nil
}

func conformKeys(members tree, t reflect.Type, path string) (tree, error) {
	known := fields(t)
	conformed := tree{}
	var errs []error
	for _, written := range slices.Sorted(maps.Keys(members)) {
		key := strings.ToLower(written)
		i := slices.IndexFunc(known, func(f field) bool { return f.key == key })
		switch {
		case i < 0:
			errs = append(errs, fmt.Errorf("%s is not a known key; %s", join(path, written), nearest(key, t, path)))
		case conformed[key] != nil:
			errs = append(errs, fmt.Errorf("%s is given twice, in different case", join(path, key)))
		case members[written] == nil && isGroup(known[i].Type): // its keys are all commented out
		case members[written] == nil:
			errs = append(errs, fmt.Errorf("%s has no value; give one, or remove the key", join(path, key)))
		default:
			value, err := conform(members[written], known[i].Type, join(path, key))
			conformed[key] = value
			errs = append(errs, err)
		}
	}
	return conformed, errors.Join(errs...)
}

func isGroup(t reflect.Type) bool {
	return t.Kind() == reflect.Struct || t.Kind() == reflect.Slice && isGroup(t.Elem())
}

func ownKeys(t reflect.Type) []string {
	var names []string
	for _, f := range fields(t) {
		names = append(names, f.key)
	}
	return names
}

// nearest also knows a key that stands at the wrong depth.
func nearest(key string, t reflect.Type, path string) string {
	for _, full := range keys(t) {
		if group, last, ok := strings.Cut(full, "."); ok && (last == key || full == key) {
			return fmt.Sprintf("did you mean %s, under %s?", last, join(path, group))
		}
	}
	if path != "" && slices.Contains(ownKeys(reflect.TypeFor[Spec]()), key) {
		return "it belongs at the top of the file"
	}
	return document.Suggest(key, ownKeys(t))
}
