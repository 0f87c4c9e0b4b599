package pipelines

import (
	"strings"
	"testing"

	"github.com/burstfit/burstfit/pipelines/internal/site"
)

func TestAPanicInLoadingIsItsSitesFailure(t *testing.T) {
	e := load(site.Site{Spec: site.Spec{Name: "lab"}}, func() (site.Site, error) { panic("a fault in loading") })
	if o := e.failure(); o.Site != "lab" || o.State != Failed || !strings.Contains(o.Reason, "a fault in loading") {
		t.Errorf("the outcome is %+v", o)
	}
}
