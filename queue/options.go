package queue

import (
	"cmp"
	"math"

	"github.com/burstfit/burstfit/internal/diag"
)

// Options describe the links to study, one for each rate and buffer, and the
// traffic that they carry.
//
// Packets take equally long to serve unless a rate in bits or a buffer in bytes
// or seconds brings their sizes in. Then each is served in size/rate.
type Options struct {
	Rates   []Rate
	Buffers []Buffer
	Service Service

	// Sources is the number of independent copies of the traffic; 0 means 1.
	Sources int
	// Growth makes every source that much faster, on links sized for the
	// traffic before it; 0 means 1. For growth by more sources use Sources.
	Growth float64
	// PacketSize, in bytes, is the size of every packet of traffic that has no sizes.
	PacketSize float64

	// Rough has Predict solve to about three digits and leave out overflow, in a
	// fraction of the time. It is for searches.
	Rough bool
}

// maxSources is as many as a model can hold.
const maxSources = 1_000_000

// Check returns an error that names the first option that is wrong for any traffic.
func (o Options) Check() error {
	switch {
	case len(o.Rates) == 0:
		return diag.Usagef("the link has no rate; give --load or --rate")
	case len(o.Buffers) == 0:
		return diag.Usagef("the link has no buffer; give --buffer")
	case o.Service != "" && o.Service != Deterministic && o.Service != Exponential:
		return diag.Usagef("service is %q; write %s or %s", o.Service, Deterministic, Exponential)
	case o.Sources < 0 || o.Sources > maxSources:
		return diag.Usagef("sources is %d; give a whole number from 1 to %d", o.Sources, maxSources)
	case !(o.Growth >= 0) || math.IsInf(o.Growth, 0):
		return diag.Usagef("growth is %g; give a factor above 0, such as 1.5", o.Growth)
	case !(o.PacketSize >= 0 && o.PacketSize <= math.MaxUint32):
		return diag.Usagef("the packet size is %g; give bytes, above 0 and below 4 GiB", o.PacketSize)
	}
	for _, r := range o.Rates {
		if err := r.check(); err != nil {
			return err
		}
	}
	for _, b := range o.Buffers {
		if err := b.check(); err != nil {
			return err
		}
	}
	return nil
}

func (o Options) sources() int    { return max(o.Sources, 1) }
func (o Options) growth() float64 { return cmp.Or(o.Growth, 1) }
