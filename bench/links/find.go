package main

import (
	"cmp"
	"context"
	"fmt"
	"log"
	"math"
	"path/filepath"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
)

// findings count the captures that lose 50 packets or more, and those of them that were read rightly.
type findings struct {
	captures, kind, rate int
	// A depth is a policer's burst, or a queue's buffer and burst. Not every link's is known.
	depths, depth int
	// So many captures have only loss at random, and so many of those were said to show a link that drops.
	random, falseAlarms int
}

// find reads the columns file, kind, rate_bps and burst_bytes. The kind is policer,
// shaper or queue, or none for a link that drops nothing. The burst is the whole depth.
func find(ctx context.Context, table string) (f findings, err error) {
	err = eachRow(table, func(r *row) error {
		t, err := ingest.Read(ctx, []string{filepath.Join(filepath.Dir(table), r.text("file"))}, queued)
		if err != nil {
			return err
		}
		defer t.Close() //nolint:errcheck // only frees a temporary file
		a, err := flows.Analyze(ctx, t)
		if err == nil && a.Loss.LostBefore+a.Loss.LostAfter >= 50 {
			f.add(r, a)
		}
		return err
	})
	return f, err
}

func (f *findings) add(r *row, a *flows.Analysis) {
	count := func(n *int, holds bool) bool {
		if holds {
			*n++
		}
		return holds
	}
	b := *cmp.Or(a.Bottleneck, new(flows.Bottleneck))
	if count(&f.random, r.text("kind") == "none") {
		count(&f.falseAlarms, a.Congested())
		return
	}
	kind := flows.Queue
	if r.text("kind") == "policer" {
		kind = flows.Policer
	}
	f.captures++
	rightKind := count(&f.kind, b.Kind == kind)
	rightRate := count(&f.rate, math.Abs(b.Rate/r.number("rate_bps")-1) <= 0.1)
	depth := r.number("burst_bytes")
	wrongDepth := count(&f.depths, depth > 0) && !count(&f.depth, math.Abs(math.Log2((b.Burst+b.Buffer)/depth)) <= 1)
	if !rightKind || !rightRate || wrongDepth {
		log.Printf("%s: found %+v", r.text("file"), b)
	}
}

func printFindings(ctx context.Context, tables []string) error {
	fmt.Println("| Table | Captures | Kind | Rate within 10% | Depth within a factor of 2 | Loss at random taken for a link |")
	fmt.Println("|---|---|---|---|---|---|")
	for _, table := range tables {
		f, err := find(ctx, table)
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %d | %d | %d | %d of %d | %d of %d |\n", table, f.captures, f.kind, f.rate, f.depth, f.depths, f.falseAlarms, f.random)
	}
	return nil
}
