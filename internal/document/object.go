package document

import (
	"bytes"
	"encoding/json"
	"slices"
)

// Object is a JSON object whose members keep their order.
type Object []Member

// Member is a key and its value. Without a key the value is an object, whose members stand in its place.
type Member struct {
	Key   string // needs no escapes
	Value any
}

// Set replaces the member of that key, or appends one.
func (o *Object) Set(m Member) {
	if i := slices.IndexFunc(*o, func(old Member) bool { return old.Key == m.Key }); i >= 0 {
		(*o)[i] = m
	} else {
		*o = append(*o, m)
	}
}

// MarshalJSON leaves the escaping of HTML to the caller's encoder.
func (o Object) MarshalJSON() ([]byte, error) {
	var value bytes.Buffer
	enc := json.NewEncoder(&value)
	enc.SetEscapeHTML(false)
	text := []byte("{")
	for _, m := range o {
		value.Reset()
		if err := enc.Encode(m.Value); err != nil {
			return nil, err
		}
		if v := bytes.TrimSpace(value.Bytes()); m.Key != "" {
			text = append(append(text, `"`+m.Key+`":`...), v...)
		} else if members := v[1 : len(v)-1]; len(members) > 0 {
			text = append(text, members...)
		} else {
			continue
		}
		text = append(text, ',')
	}
	return append(bytes.TrimSuffix(text, []byte(",")), '}'), nil
}
