package site

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/internal/units"
)

// checker gathers all of a site's mistakes, so that one run of check shows them.
type checker struct {
	site *Site
	errs []error
	// triesLinks adds the limits that fail only a link, and not the site.
	triesLinks bool
}

func (c *checker) fail(key string, err error) {
	if err != nil {
		c.add(diag.Usagef("%s: %w", c.site.place(key), err))
	}
}

// add keeps a mistake once, though a shared key is read for each link.
func (c *checker) add(err error) {
	if !slices.ContainsFunc(c.errs, func(e error) bool { return e.Error() == err.Error() }) {
		c.errs = append(c.errs, err)
	}
}

// read returns the zero value for a key that is not set, or is wrong.
func read[T any](c *checker, key, text string, parse func(string) (T, error)) (zero T) {
	if text == "" {
		return zero
	}
	value, err := parse(strings.TrimSpace(text))
	if err != nil {
		c.fail(key, err)
		return zero
	}
	return value
}

func readList[T any](c *checker, key string, texts []string, parse func(string) (T, error)) []T {
	var values []T
	for i, text := range texts {
		value, err := parse(strings.TrimSpace(text))
		switch {
		case err == nil:
			values = append(values, value)
		case len(texts) > 1:
			c.fail(item(key, i), err)
		default:
			c.fail(key, err)
		}
	}
	return values
}

func duration(text string) (time.Duration, error) {
	d, err := units.ParseDuration(text)
	if err == nil && d <= 0 {
		err = fmt.Errorf("%q is not longer than 0", text)
	}
	return d, err
}

func seconds(text string) (float64, error) {
	d, err := duration(text)
	return d.Seconds(), err
}

func count(text string) (int, error) {
	n, err := units.ParseWhole(text)
	if err != nil || n < 1 {
		return 0, fmt.Errorf("%q is not a whole number from 1", text)
	}
	return int(n), nil
}

func size(text string) (int, error) {
	n, err := units.ParseBytes(text)
	if err == nil && n > math.MaxInt32 {
		err = fmt.Errorf("%q is too large for a packet", text)
	}
	return int(n), err
}

func positive(text string) (float64, error) {
	x, err := units.ParseNumber(text)
	if err != nil || x <= 0 {
		return 0, fmt.Errorf("%q is not a number above 0, such as 0.8 or 1.5", text)
	}
	return x, nil
}

// share reads a probability, such as 1e-6 or 0.1%.
func share(text string) (float64, error) {
	digits, percent := strings.CutSuffix(text, "%")
	x, err := positive(strings.TrimSpace(digits))
	if percent {
		x /= 100
	}
	if err != nil || x >= 1 {
		return 0, fmt.Errorf("%q is not a share between 0 and 1, such as 1e-6 or 0.1%%", text)
	}
	return x, nil
}

var boolean = document.ParseBool

func packetRate(text string) (*float64, error) {
	q, err := units.Parse(text)
	if err != nil || q.Dimension != units.PerSecond && q.Value != 0 {
		return nil, fmt.Errorf("%q is not a rate with its unit, such as 400pps", text)
	}
	return &q.Value, nil
}
