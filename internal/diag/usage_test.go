package diag

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/burstfit/burstfit/internal/option"
)

func TestOptionsAreNamedThroughWrappers(t *testing.T) {
	inner := Usagef("%s %w", option.Unit, option.ErrNoUse)
	err := fmt.Errorf("site: %w", Usagef("with %s, %w", option.Kind, inner))
	if got := WithFlags(err); got != "site: with --kind, --unit has no use" {
		t.Errorf("got %q", got)
	}
	if got := Options(err); !slices.Equal(got, []option.Name{option.Kind, option.Unit}) {
		t.Errorf("got %v", got)
	}
	if !IsUsage(err) || !errors.Is(err, option.ErrNoUse) || IsUsage(option.ErrNoUse) {
		t.Error("the chain of errors is broken")
	}
}
