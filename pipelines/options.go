package pipelines

import (
	"cmp"
	"io"
	"log/slog"
	"runtime"
	"time"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/pipelines/internal/site"
	"github.com/burstfit/burstfit/report/result"
)

// Options say what to run and where. The zero value does all that is not done
// yet, on this machine, into the folder "out".
type Options struct {
	// Out is the output folder.
	Out string
	// Site, if it is set, makes all the traces that are named the files of one site.
	Site string
	// Dates is a day, such as "2024-03-01" or "yesterday", or a range such as
	// "2024-03-01..2024-03-07", in each site's time zone.
	Dates string
	// Force redoes results that are up to date.
	Force bool
	// Overrides win over every site's file. Of two with one key the later wins.
	Overrides []Override

	// Queue is the URL of the PostgreSQL database that a fleet shares.
	Queue string
	// Timeout is the longest that a run waits for a fleet. The default is 12 hours.
	Timeout time.Duration

	// Jobs is the most sites that this machine works on at once. The default is the
	// number of processors.
	Jobs int
	// Memory is the bytes that those share; it lowers Jobs to one for each 384 MiB.
	// Traces that outgrow it move to TempDir. The default is [DefaultMemory].
	Memory  int64
	TempDir string

	// Stdin is read for the path "-". The default is [os.Stdin].
	Stdin io.Reader
	// Logger hears of each outcome and warning as it comes. It may be nil.
	Logger *slog.Logger
}

// Override sets one key of a site file in every site. Its Key has dots for depth,
// as in "target.loss", and its Value has commas between the items of a list. Its
// Source, if it has one, stands for the key in messages.
type Override = site.Override

// Outcome is what became of one result, input or site.
type Outcome = result.Outcome

// The states of an Outcome.
const (
	Computed  = result.Computed
	Unchanged = result.Unchanged
	Left      = result.Left
	Failed    = result.Failed
	Invalid   = result.Invalid
)

const (
	// DefaultMemory is the default of Options.Memory.
	DefaultMemory = 1 << 30
	// siteMemory is what a site needs for its fits and the first part of its trace.
	siteMemory = 384 << 20
)

func (o Options) out() string          { return cmp.Or(o.Out, "out") }
func (o Options) logger() *slog.Logger { return cmp.Or(o.Logger, slog.New(slog.DiscardHandler)) }

// share divides the machine among at most that many sites.
func (o Options) share(sites int) (jobs int, each ingest.Storage, err error) {
	if o.Jobs < 0 || o.Memory < 0 || o.Timeout < 0 {
		return 0, each, diag.Usagef("%s cannot be negative",
			option.Name{Go: "pipelines.Options.Jobs, Memory and Timeout", Flag: "--jobs, --memory and --timeout"})
	}
	memory := cmp.Or(o.Memory, DefaultMemory)
	jobs = max(1, min(cmp.Or(o.Jobs, runtime.GOMAXPROCS(0)), sites, int(memory/siteMemory)))
	// The rest is for the fits, and for garbage between collections.
	return jobs, ingest.Storage{Memory: max(1, memory/int64(jobs)/4), TempDir: o.TempDir}, nil
}
