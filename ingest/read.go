package ingest

import (
	"bufio"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
)

// Read reads files into one trace, which the caller must close.
func Read(_ context.Context, paths []string, opts Options) (*Trace, error) {
	values, sizes, err := readColumns(paths)
	if err != nil {
		return nil, err
	}
	var times []int64
	gaps := opts.Kind == Gaps || opts.Kind == "" && !slices.IsSorted(values)
	var now int64
	if gaps {
		times, sizes = append(times, 0), nil
	}
	for _, v := range values {
		if !gaps {
			now = 0
		}
		now += int64(math.Round(v * 1e9))
		times = append(times, now)
	}
	t, err := FromArrivals(times, sizes)
	if err == nil {
		t.origin.inputs = []Input{{Name: paths[0], Format: "text", Records: int64(len(values))}}
	}
	return t, err
}

// ReadSeries reads one column of plain numbers.
func ReadSeries(_ context.Context, paths []string, _ Options) ([]float64, []Warning, error) {
	values, _, err := readColumns(paths)
	return values, nil, err
}

func readColumns(paths []string) (values []float64, sizes []uint32, err error) {
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			return nil, nil, err
		}
		var r io.Reader = strings.NewReader(string(data))
		if z, err := gzip.NewReader(strings.NewReader(string(data))); err == nil {
			r = z
		}
		for lines := bufio.NewScanner(r); lines.Scan(); {
			for i, field := range strings.Fields(lines.Text()) {
				v, err := strconv.ParseFloat(field, 64)
				if err != nil {
					return nil, nil, fmt.Errorf("%s: %w", path, err)
				}
				if i == 0 {
					values = append(values, v)
				} else {
					sizes = append(sizes, uint32(v))
				}
			}
		}
	}
	return values, sizes, nil
}
