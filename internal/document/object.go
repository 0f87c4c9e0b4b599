package document

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
)

// Object is a JSON object whose members keep their order.
type Object []Member

// Member is a key and its value. Without a key the value is an object, whose members stand in its place.
type Member struct {
	Key   string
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
	var members [][]byte
	for _, m := range o {
		var text bytes.Buffer
		enc := json.NewEncoder(&text)
		enc.SetEscapeHTML(false)
		if err := enc.Encode(m.Value); err != nil {
			return nil, err
		}
		if value := bytes.TrimSpace(text.Bytes()); m.Key != "" {
			members = append(members, fmt.Appendf(nil, "%q:%s", m.Key, value))
		} else if inner := value[1 : len(value)-1]; len(inner) > 0 {
			members = append(members, inner)
		}
	}
	return fmt.Appendf(nil, "{%s}", bytes.Join(members, []byte(","))), nil
}
