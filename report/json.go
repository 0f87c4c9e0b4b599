package report

import (
	"io"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/document"
)

// schemaVersion is the version of every JSON document that this package writes.
const schemaVersion = 1

// header holds the fields that every JSON document has. Documents embed it.
type header struct {
	Schema   int            `json:"schema"`
	Warnings []diag.Warning `json:"warnings"`
}

// newHeader never leaves the warnings null, so that programs can range over them.
func newHeader(warnings []diag.Warning) header {
	return header{Schema: schemaVersion, Warnings: append([]diag.Warning{}, warnings...)}
}

// JSON writes a result that has its own warnings, after the schema.
func JSON[T any](w io.Writer, result T) error {
	return document.WriteJSON(w, document.Object{{Key: "schema", Value: schemaVersion}, {Value: result}})
}
