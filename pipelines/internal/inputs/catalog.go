package inputs

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"strings"
	"time"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/parallel"
)

// Stamp tells, without reading a file, whether it has changed.
type Stamp struct {
	Bytes    int64 `json:"bytes"`
	Modified int64 `json:"modified_ns"`
}

func stampOf(path string) (Stamp, error) {
	info, err := os.Stat(path)
	if err != nil {
		return Stamp{}, cmp.Or(BrokenLink(path), err)
	}
	return Stamp{info.Size(), info.ModTime().UnixNano()}, nil
}

// Content is what reading a file once has shown.
type Content struct {
	Stamp
	SHA256   string `json:"sha256"`
	Arrivals int    `json:"arrivals"`
	// First and Last are the times of arrivals. Without any, First may be that of another interface.
	First int64 `json:"first_ns"`
	Last  int64 `json:"last_ns"`
	// Relative marks gaps and counts, which continue whatever comes before them.
	Relative bool `json:"relative,omitempty"`
	// Stale marks an entry that another version, or other options, made. It still
	// tells which day the file belongs to.
	Stale bool `json:"stale,omitempty"`
}

// File is an input that can be used.
type File struct {
	Match
	Content
}

// Changed reports whether the file is no longer the one that was catalogued.
func (f File) Changed() bool {
	now, err := stampOf(f.Path)
	return err != nil || now != f.Stamp
}

// Catalog remembers files by name from run to run, so that an unchanged one is
// not read again.
type Catalog struct {
	// Reader identifies the options and the version that read the files.
	Reader string             `json:"reader"`
	Files  map[string]Content `json:"files"`
}

// Unusable is an input that cannot be used, now or at all.
type Unusable struct {
	Match
	// Err is [ErrGrowing] for a file that is left for the next run.
	Err error
}

// ErrGrowing marks a file that is still being written.
var ErrGrowing = errors.New("it is still being written")

// CompareNames orders names as people do, with 9 before 10.
func CompareNames(a, b string) int {
	for a != "" && b != "" {
		i, j := leadingDigits(a), leadingDigits(b)
		if i == 0 || j == 0 {
			i, j = 1, 1
		}
		if order := cmp.Or(i-j, strings.Compare(a[:i], b[:j])); order != 0 {
			return order
		}
		a, b = a[i:], b[j:]
	}
	return len(a) - len(b)
}

func leadingDigits(s string) int { return len(s) - len(strings.TrimLeft(s, "0123456789")) }

// Survey reads the files that the catalog does not know as they are now, and
// adds them to it. A failure is not remembered, since its cause may pass.
func (c *Catalog) Survey(ctx context.Context, matches []Match, opts ingest.Options, settle time.Duration) (files []File, unusable []Unusable) {
	stamps := settled(ctx, matches, settle, func(m Match, now Stamp) bool { return c.Files[m.Name].Stamp == now })
	for i, m := range matches {
		f := File{m, c.Files[m.Name]}
		err := stamps[i].err
		if err == nil && f.Stamp != stamps[i].Stamp {
			f.Content, err = examine(ctx, m.Path, opts)
			f.Stamp = stamps[i].Stamp
			if f.Changed() {
				err = ErrGrowing
			}
		}
		if err != nil {
			unusable = append(unusable, Unusable{m, err})
			continue
		}
		c.Files[m.Name] = f.Content
		files = append(files, f)
	}
	return files, unusable
}

// Distrust marks all files as stale, and takes on a reader.
func (c *Catalog) Distrust(reader string) {
	c.Reader = reader
	for name, content := range c.Files {
		content.Stale = true
		c.Files[name] = content
	}
}

// Forget drops the files that no longer exist.
func (c *Catalog) Forget(dir string) {
	maps.DeleteFunc(c.Files, func(name string, _ Content) bool { return Gone(dir, name) })
}

// Gone reports whether an input of the site in dir has been deleted.
func Gone(dir, name string) bool {
	_, err := os.Stat(Locate(dir, name))
	return errors.Is(err, os.ErrNotExist)
}

func examine(ctx context.Context, path string, opts ingest.Options) (c Content, err error) {
	opts.From, opts.To = "", "" // they select from a day, not from a file
	g, ctx := parallel.WithContext(ctx)
	g.Go(func() (err error) {
		c.SHA256, err = hashOf(ctx, path)
		return err
	})
	g.Go(func() error {
		t, err := ingest.Read(ctx, []string{path}, opts)
		if errors.Is(err, ingest.ErrNoArrivals) {
			c.First = startOfOthers(ctx, path, opts)
			return ctx.Err()
		} else if err != nil {
			return err
		}
		c.Arrivals = t.Len()
		c.First = t.Start()
		c.Last = t.End()
		c.Relative = t.Kind() != ingest.Times
		return t.Close()
	})
	err = g.Wait()
	return c, err
}

// startOfOthers dates a file whose chosen interface is idle by its other ones, or
// returns 0. Without a day, a link that went dead would keep its last verdict.
func startOfOthers(ctx context.Context, path string, opts ingest.Options) int64 {
	if opts.Interface == "" {
		return 0
	}
	t, err := ingest.Read(ctx, []string{path}, ingest.Options{Storage: opts.Storage})
	if err != nil {
		return 0
	}
	defer t.Close() //nolint:errcheck // only frees a temporary file
	return t.Start()
}

// Identify returns a file with its hash alone, from the catalog if it is there.
func (c *Catalog) Identify(ctx context.Context, m Match) (f File, err error) {
	now, err := stampOf(m.Path)
	if f = (File{m, c.Files[m.Name]}); err != nil || f.Stamp == now && !f.Stale {
		return f, err
	}
	f.Content = Content{Stamp: now}
	if f.SHA256, err = hashOf(ctx, m.Path); err == nil {
		c.Files[m.Name] = f.Content
	}
	return f, err
}

// hashOf returns a file's SHA-256 as sha256sum prints it.
func hashOf(ctx context.Context, path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close() //nolint:errcheck // only read
	sum := sha256.New()
	for ctx.Err() == nil {
		if _, err := io.CopyN(sum, f, 16<<20); errors.Is(err, io.EOF) {
			return hex.EncodeToString(sum.Sum(nil)), nil
		} else if err != nil {
			return "", fmt.Errorf("cannot read %s: %w", path, err)
		}
	}
	return "", ctx.Err()
}

// watch is how long a file must stand still to count as finished.
const watch = time.Second

type stampResult struct {
	Stamp
	err error
}

// settled stamps each file, with ErrGrowing for one that was changed less than
// settle ago, that a program has open for writing, or that changes while it is
// watched. Files that are known as they are need no second look.
func settled(ctx context.Context, matches []Match, settle time.Duration, known func(Match, Stamp) bool) []stampResult {
	stamps := make([]stampResult, len(matches))
	var fresh []int
	var wait time.Duration
	for i, m := range matches {
		s := &stamps[i]
		if s.Stamp, s.err = stampOf(m.Path); s.err != nil || known(m, s.Stamp) {
			continue
		}
		// A file from the future has a wrong clock, and must not wait for ever.
		switch age := time.Since(time.Unix(0, s.Modified)); {
		case age.Abs() < settle || openForWriting(m.Path):
			s.err = ErrGrowing
		case age < watch:
			fresh = append(fresh, i)
			wait = max(wait, min(watch, watch-age))
		}
	}
	select {
	case <-ctx.Done():
	case <-time.After(wait):
	}
	for _, i := range fresh {
		if now, err := stampOf(matches[i].Path); err != nil || now != stamps[i].Stamp {
			stamps[i].err = ErrGrowing
		}
	}
	return stamps
}
