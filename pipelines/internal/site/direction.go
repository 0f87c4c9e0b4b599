package site

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

// EachDirection asks for a result for each direction.
const EachDirection = "each"

func parseDirection(text string) (string, error) {
	if !slices.Contains([]string{string(ingest.In), string(ingest.Out), EachDirection}, text) {
		return "", fmt.Errorf("%q is not a direction; write in, out or each", text)
	}
	return text, nil
}

// directed gives a class its direction, or makes a class of each.
func (c *checker) directed(class Class, direction string) []Class {
	if direction != "" {
		class.Local = strings.Join(c.site.Spec.Local, ",")
	}
	if direction != EachDirection {
		class.Direction = ingest.Direction(direction)
		return []Class{class}
	}
	var classes []Class
	for _, way := range []ingest.Direction{ingest.In, ingest.Out} {
		one := class
		one.Direction = way
		one.Name = strings.TrimPrefix(class.Name+"-"+string(way), "-")
		classes = append(classes, one)
	}
	return classes
}

// local checks the local networks, and that some class has a use for them.
func (c *checker) local(classes []Class) {
	local := strings.Join(c.site.Spec.Local, ",")
	if err := (ingest.Options{Direction: ingest.In, Local: local}).Check(); err != nil {
		c.fail("local", errors.New(diag.Naming(err, func(option.Name) string { return "it" })))
	}
	directed := slices.ContainsFunc(classes, func(class Class) bool { return class.Direction != "" })
	if unused := local != "" && !directed; unused && !c.site.partial && len(c.errs) == 0 {
		c.fail("local", errors.New("it only says which way is out; also set direction to in, out or each"))
	}
}
