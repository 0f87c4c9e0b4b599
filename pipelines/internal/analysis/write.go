package analysis

import (
	"io"
	"os"
	"path/filepath"

	"github.com/burstfit/burstfit/internal/atomicfile"
	"github.com/burstfit/burstfit/report"
)

// The files of a result that other stages refer to.
const (
	ReportFile  = "report.html"
	SummaryFile = "summary.json"
	ModelFile   = "model.json"
)

// Write writes a result's files into dir, which it creates. Each file appears
// whole, and the summary last.
func Write(dir string, site *report.Site) error {
	if err := os.MkdirAll(filepath.Join(dir, "models"), 0o777); err != nil {
		return err
	}
	if err := site.Recommended.WriteFile(filepath.Join(dir, ModelFile)); err != nil {
		return err
	}
	return atomicfile.Write(filepath.Join(dir, SummaryFile), func(w io.Writer) error { return report.SiteJSON(w, site) })
}
