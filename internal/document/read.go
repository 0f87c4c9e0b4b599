// Package document reads JSON and YAML that people write, with errors that they
// can act on, and writes JSON that they can read.
package document

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"reflect"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"sigs.k8s.io/yaml"
)

// maxBytes is far above any model or network, and stops a capture given by mistake.
const maxBytes = 256 << 20

// ReadJSON reads a mapping in JSON or YAML, in UTF-8 or marked UTF-16, and
// returns it as JSON.
func ReadJSON(r io.Reader) ([]byte, error) {
	text, err := io.ReadAll(transform.NewReader(io.LimitReader(r, maxBytes+1), unicode.BOMOverride(unicode.UTF8.NewDecoder())))
	switch {
	case err != nil:
		return nil, err
	case len(text) > maxBytes:
		return nil, fmt.Errorf("the file is larger than %d MiB", maxBytes>>20)
	case len(bytes.TrimSpace(text)) == 0:
		return nil, errors.New("the file is empty")
	case bytes.IndexByte(text, 0) >= 0:
		return nil, errors.New("the file is binary, not JSON or YAML")
	}
	if !json.Valid(text) {
		text, err = yaml.YAMLToJSONStrict(text)
		if odd, ok := errors.AsType[*json.UnsupportedValueError](err); ok {
			return nil, fmt.Errorf("the file holds %s where it needs a finite number", odd.Str)
		}
		if err != nil {
			return nil, fmt.Errorf("the file is neither JSON nor YAML: %s", strings.Join(strings.Fields(strings.TrimPrefix(err.Error(), "yaml: ")), " "))
		}
	}
	if text = bytes.TrimSpace(text); text[0] != '{' {
		return nil, errors.New("the file holds no keys")
	}
	return text, nil
}

// Decode reads JSON into a T. An unknown key or a value of the wrong type is an
// error that gives its path, below the path of the text itself.
func Decode[T any](text []byte, path string) (T, error) {
	var value T
	if err := checkKeys(text, reflect.TypeFor[T](), path); err != nil {
		return value, err
	}
	err := json.Unmarshal(text, &value)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		err = fmt.Errorf("%s holds a value of the wrong type (%s); it takes %s", join(path, wrong.Field), wrong.Value, describe(wrong.Type))
	}
	return value, err
}

// checkKeys walks the text beside its type. Values of the wrong type are left
// for the decoder to report.
func checkKeys(text []byte, t reflect.Type, path string) error {
	switch t.Kind() {
	case reflect.Pointer:
		return checkKeys(text, t.Elem(), path)
	case reflect.Slice:
		var items []json.RawMessage
		if t.Elem().Kind() == reflect.Struct && json.Unmarshal(text, &items) == nil {
			for i, item := range items {
				if err := checkKeys(item, t.Elem(), fmt.Sprintf("%s[%d]", path, i+1)); err != nil {
					return err
				}
			}
		}
	case reflect.Struct:
		var members map[string]json.RawMessage
		if !reflect.PointerTo(t).Implements(reflect.TypeFor[json.Unmarshaler]()) && json.Unmarshal(text, &members) == nil {
			return checkMembers(members, t, path)
		}
	}
	return nil
}

func checkMembers(members map[string]json.RawMessage, t reflect.Type, path string) error {
	fields := map[string]reflect.Type{}
	for _, field := range reflect.VisibleFields(t) {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" && name != "-" {
			fields[name] = field.Type
		}
	}
	for _, key := range slices.Sorted(maps.Keys(members)) {
		field, ok := fields[key]
		if !ok {
			return fmt.Errorf("%s is not a known key; %s", join(path, key), Suggest(key, slices.Sorted(maps.Keys(fields))))
		}
		if err := checkKeys(members[key], field, join(path, key)); err != nil {
			return err
		}
	}
	return nil
}

func join(path, key string) string { return strings.Trim(path+"."+key, ".") }

func describe(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Int, reflect.Int64, reflect.Uint64:
		return "a whole number"
	case reflect.Float64:
		return "a number, without quotes or a unit"
	case reflect.String:
		return "text"
	case reflect.Bool:
		return "true or false"
	case reflect.Slice, reflect.Array:
		return "a list in brackets"
	default:
		return "keys with values"
	}
}
