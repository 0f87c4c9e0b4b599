package main

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
)

// flagParser reads the texts of flags, and gathers what is wrong with them. A flag
// that is not set gives 0.
type flagParser struct{ err error }

func (p *flagParser) failf(format string, args ...any) {
	p.err = errors.Join(p.err, diag.Usagef(format, args...))
}

// parseEach reads the items of a list.
func parseEach[T any](p *flagParser, flag string, texts []string, parse func(string) (T, error)) (all []T) {
	for _, text := range texts {
		item, err := parse(text)
		if err != nil {
			p.failf("--%s: %w", flag, err)
		}
		all = append(all, item)
	}
	return all
}

// share reads 0.99, 1e-6 or 99%.
func (p *flagParser) share(flag, text string) float64 {
	number := strings.TrimSpace(text)
	if percent, ok := strings.CutSuffix(number, "%"); ok {
		number = percent + "e-2"
	}
	share, err := strconv.ParseFloat(number, 64)
	if isShare := err == nil && share > 0 && share <= 1; text != "" && !isShare {
		p.failf("--%s: %q is not a share; write a number above 0 and below 1, such as 1e-6 or 0.99, "+
			"or a percentage, such as 99%%", flag, text)
	}
	return share
}

func (p *flagParser) size(flag, text, example string) float64 {
	bytes, err := units.ParseBytes(text)
	if text != "" && (err != nil || bytes < 1) {
		p.failf("--%s: %q is not a size; write bytes, such as %s", flag, text, example)
	}
	return float64(bytes)
}

func (p *flagParser) duration(flag, text string) time.Duration {
	if text == "" {
		return 0
	}
	d, err := units.ParseDuration(text)
	if err != nil {
		p.failf("--%s: %w", flag, err)
	} else if d <= 0 {
		p.failf("--%s must be longer than 0, not %s", flag, text)
	}
	return d
}

// seconds is like duration, for a time that may be too long or too fine for one.
func (p *flagParser) seconds(flag, text string) float64 {
	q, err := units.Parse(text)
	if err != nil || q.Dimension != units.Time {
		return p.duration(flag, text).Seconds()
	}
	if q.Value <= 0 {
		p.failf("--%s must be a time above 0, not %s", flag, text)
	}
	return q.Value
}

// wholeFlag reads an int flag as a site file would: 1e6 is a million, and 010 is not 8.
type wholeFlag struct{ pflag.Value }

func (f wholeFlag) Set(text string) error {
	n, err := units.ParseWhole(text)
	if err != nil {
		return err
	}
	return f.Value.Set(strconv.FormatInt(n, 10))
}

func useWholeFlags(root *cobra.Command) {
	for _, cmd := range root.Commands() {
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			if f.Value.Type() == "int" {
				f.Value = wholeFlag{f.Value}
			}
		})
	}
}
