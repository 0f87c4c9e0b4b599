package document

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/burstfit/burstfit/internal/units"
)

// Decode reads JSON into a T. A key that is unknown or given twice, a value of the
// wrong type, and a blank that would become 0 or false, is an error that gives its path,
// below the path of the text itself. Any other blank is as if its key were left out.
// Numbers may be written in any form that [units.ParseNumber] takes.
func Decode[T any](text []byte, path string) (value T, err error) {
	if text, err = conform(bytes.TrimSpace(text), reflect.TypeFor[T](), path); err != nil {
		return value, err
	}
	err = json.Unmarshal(text, &value)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		err = wrongType(join(path, wrong.Field), wrong.Value, wrong.Type)
	}
	return value, err
}

const null = "null"

// conform walks the text beside its type, and spells each value as its type needs. A
// list or a mapping in the wrong place is left for the decoder to report.
func conform(text []byte, t reflect.Type, path string) ([]byte, error) {
	optional := t.Kind() == reflect.Pointer
	if optional {
		t = t.Elem()
	}
	isGroup := slices.Contains([]reflect.Kind{reflect.Struct, reflect.Slice, reflect.Array, reflect.Map}, t.Kind())
	mayBeBlank := optional || isGroup || t.Kind() == reflect.String
	switch {
	case len(text) == 0, string(text) == null && mayBeBlank:
		return text, nil
	case string(text) == null:
		return nil, fmt.Errorf("%s has no value; give one, or remove the key", path)
	case reflect.PointerTo(t).Implements(reflect.TypeFor[json.Unmarshaler]()):
		return text, nil
	case text[0] == '{' && (t.Kind() == reflect.Struct || t.Kind() == reflect.Map):
		return conformMembers(text, t, path)
	case text[0] == '[' && (t.Kind() == reflect.Slice || t.Kind() == reflect.Array):
		return conformItems(text, t.Elem(), path)
	case isGroup || text[0] == '{' || text[0] == '[':
		return text, nil
	}
	return conformValue(text, t, path)
}

func conformValue(text []byte, t reflect.Type, path string) ([]byte, error) {
	var written string
	if json.Unmarshal(text, &written) != nil {
		written = string(text)
	}
	if t.Kind() == reflect.String {
		return json.Marshal(written)
	}
	written = strings.TrimSpace(Plain(written))
	var err error
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Bool:
		var b bool
		b, err = ParseBool(written)
		text = strconv.AppendBool(nil, b)
	case zero.CanFloat():
		var x float64
		x, err = units.ParseNumber(written)
		text = strconv.AppendFloat(nil, x, 'g', -1, 64)
	case zero.CanInt() || zero.CanUint() && json.Unmarshal(text, new(uint64)) != nil:
		var n int64
		n, err = units.ParseWhole(written)
		text = strconv.AppendInt(nil, n, 10)
	}
	if err != nil {
		return nil, wrongType(path, err.Error(), t)
	}
	return text, nil
}

// ParseBool reads true, yes, on or 1, and their opposites.
func ParseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false", text)
}

func conformItems(text []byte, element reflect.Type, path string) ([]byte, error) {
	leaf := element
	for leaf.Kind() == reflect.Slice {
		leaf = leaf.Elem()
	}
	if leaf.Kind() == reflect.Float64 && !bytes.ContainsAny(text, `"n`) {
		return text, nil // a large matrix is read only once
	}
	var items []json.RawMessage
	if err := json.Unmarshal(text, &items); err != nil {
		return nil, err
	}
	conformed := make([][]byte, len(items))
	for i, item := range items {
		var err error
		if conformed[i], err = conform(item, element, fmt.Sprintf("%s[%d]", path, i+1)); err != nil {
			return nil, err
		}
	}
	return enclose("[", conformed, "]"), nil
}

func conformMembers(text []byte, t reflect.Type, path string) ([]byte, error) {
	dec := json.NewDecoder(bytes.NewReader(text))
	if _, err := dec.Token(); err != nil {
		return nil, err
	}
	var members [][]byte
	for seen := map[string]bool{}; dec.More(); {
		var value json.RawMessage
		token, err := dec.Token()
		if err = cmp.Or(err, dec.Decode(&value)); err != nil {
			return nil, err
		}
		key := fmt.Sprint(token)
		if seen[key] {
			return nil, fmt.Errorf("%s is given twice; remove one of them", join(path, key))
		}
		seen[key] = true
		member, err := memberType(t, key, path)
		if err != nil {
			return nil, err
		}
		if value, err = conform(value, member, join(path, key)); err != nil {
			return nil, err
		}
		quoted, _ := json.Marshal(key) // any text can be written
		members = append(members, slices.Concat(quoted, []byte(":"), value))
	}
	return enclose("{", members, "}"), nil
}

func memberType(t reflect.Type, key, path string) (reflect.Type, error) {
	if t.Kind() == reflect.Map {
		return t.Elem(), nil
	}
	var known []string
	for _, field := range reflect.VisibleFields(t) {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" && name != "-" {
			if name == key {
				return field.Type, nil
			}
			known = append(known, name)
		}
	}
	slices.Sort(known)
	return nil, fmt.Errorf("%s is not a known key; %s", join(path, key), Suggest(key, slices.Compact(known)))
}

func enclose(opening string, parts [][]byte, closing string) []byte {
	return slices.Concat([]byte(opening), bytes.Join(parts, []byte(",")), []byte(closing))
}

func join(path, key string) string { return strings.Trim(path+"."+key, ".") }

func wrongType(path, found string, t reflect.Type) error {
	return fmt.Errorf("%s holds a value of the wrong type (%s); it takes %s", path, found, describe(t))
}

func describe(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Int, reflect.Int64, reflect.Uint64:
		return "a whole number"
	case reflect.Float64:
		return "a finite number, without a unit"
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
