package analysis

import (
	"time"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/queue"
)

// Settings say what to fit and which links to answer for. The zero value suits
// any trace.
type Settings struct {
	// Methods are those to compare; none means the default set.
	Methods []calibrate.Method
	// Options go to each method that takes them. Their Method is not used.
	Options calibrate.Options
	// Links are the links to answer for; none means examples chosen from the trace.
	Links []Link
	// Growth is the factor by which sources will speed up; 0 and 1 mean none.
	Growth float64
	// Horizon is the time over which the risk of any overflow is given; 0 means 5 min.
	Horizon time.Duration
	// Senders and Control are as in [capacity.Evidence].
	Senders capacity.Senders
	Control flows.Control
}

const defaultHorizon = 5 * time.Minute

// Link gives a [result.Link] for each of its rates with each of its buffers.
// Rates or buffers that are left out are chosen from the trace.
type Link struct {
	Name    string
	Rates   []queue.Rate
	Buffers []queue.Buffer
	// Queue and Burst are as in [queue.Options], but Queue is empty only if no kind is given,
	// and a policer may lack its Burst: the capture may show them.
	Queue queue.Discipline
	Burst float64
	// Service, Sources and PacketSize are as in [queue.Options].
	Service    queue.Service
	Sources    int
	PacketSize float64
	Target     queue.Target
}
