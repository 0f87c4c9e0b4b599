package document

import (
	"bytes"
	"encoding/json"
	"io"
	"regexp"
)

// numberList matches an indented list of numbers. No string can match, because
// JSON strings hold no line ends.
var numberList = regexp.MustCompile(`\[\n[-+.,0-9eE \n]*\]`)

// WriteJSON writes indented JSON with each list of numbers on one line, so that
// a matrix looks like one. It fails on NaN and infinities.
func WriteJSON[T any](w io.Writer, value T) error {
	var text bytes.Buffer
	enc := json.NewEncoder(&text)
	enc.SetEscapeHTML(false)
	enc.SetIndent("", "  ")
	if err := enc.Encode(value); err != nil {
		return err
	}
	_, err := w.Write(numberList.ReplaceAllFunc(text.Bytes(), func(list []byte) []byte {
		return []byte("[" + string(bytes.Join(bytes.Fields(list[1:len(list)-1]), []byte(" "))) + "]")
	}))
	return err
}
