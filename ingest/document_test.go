package ingest_test

import (
	"strings"
	"testing"

	"github.com/burstfit/burstfit/ingest"
)

func TestDocumentsAreNotTraces(t *testing.T) {
	for text, want := range map[string]string{
		"{schema: 1, kind: poisson, parameters: {rate: 5}}":                         "a model file",
		"# fitted\n---\nschema: 1\nkind: poisson\nparameters:\n  rate: 5\n":         "a model file",
		"schema: 1\r\nkind: map\r\nparameters:\r\n  d0: [\r\n    1, 2,\r\n  ]\r\n":  "a model file",
		"\ufeff" + `{"schema": 1, "kind": "poisson", "parameters": {"rate": 5}}`:    "a model file",
		"name: a\nnote: |\n  2 links\nlinks:\n- rate: 5\n  buffer: 10\n- rate: 7\n": "it is YAML",
		"- rate: 5\n- rate: 7\n":                        "it is YAML",
		"times:\n" + strings.Repeat("  - 0.5\n", 5000):  "it is YAML",
		strings.Repeat(" ", 80) + "[\n\"a\",\n1,\n2\n]": "it is JSON",
		"[" + strings.Repeat("0.5,", 5000) + "1]":       "it is JSON",
	} {
		_, err := tryRead(t, []byte(text), ingest.Options{})
		wantError(t, err, want)
	}
}

func TestTracesThatResembleYAML(t *testing.T) {
	for _, text := range []string{
		"Site: north\nUnit: [s\n0.5\n0.6\n0.7\n",
		"times:\n   0.5\n   0.6\n   0.7\n",
		"times:\r0.5\r0.6\r0.7\r",
		"time: 0.5\ntime: 0.6\ntime: 0.7\n",
		"---\nsite: north\n---\n0.5\n0.6\n0.7\n",
	} {
		wantArrivals(t, read(t, []byte(text), ingest.Options{}), []int64{500 * ms, 600 * ms, 700 * ms}, nil)
	}
}
