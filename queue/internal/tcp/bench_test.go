package tcp

import (
	"testing"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/qdisc"
	"github.com/burstfit/burstfit/internal/testenv"
)

// BenchmarkReplay plays real captures on one core, on links that lose some of their packets.
func BenchmarkReplay(b *testing.B) {
	servers := ingest.Options{Headers: true, Direction: ingest.Out, Local: "198.18.0.0/16"}
	for _, c := range []struct {
		file string
		opts ingest.Options
		link qdisc.Link
	}{
		{"modern/univ1-pt8.pcap.xz", ingest.Options{Headers: true}, atRate(40e6, 100)},
		{"links/web-cubic.roomy.pcap.xz", servers, atRate(20e6, 129)},
		{"links/sessions-bbr.roomy.pcap.xz", servers, atRate(20e6, 129)},
	} {
		b.Run(c.file, func(b *testing.B) {
			trace, err := ingest.Read(b.Context(), []string{testenv.Trace(b, c.file)}, c.opts)
			if err != nil {
				b.Fatal(err)
			}
			defer trace.Close() //nolint:errcheck // only frees a temporary file
			a, err := flows.Analyze(b.Context(), trace)
			if err != nil {
				b.Fatal(err)
			}
			const burst, limit = 100e3, 10240
			for _, kind := range []struct {
				name string
				link qdisc.Link
			}{
				{"fifo", c.link},
				{"policer", qdisc.Link{PerByte: c.link.PerByte, Burst: burst}},
				{"shaper", qdisc.Link{PerByte: c.link.PerByte, Limit: c.link.Limit, Burst: burst}},
				{"fq_codel", qdisc.Link{PerByte: c.link.PerByte, Limit: qdisc.Packets(limit), FairQueue: true, Second: 1}},
			} {
				b.Run(kind.name, func(b *testing.B) {
					var packets int64
					for b.Loop() {
						packets += replayed(b, a.Demand, kind.link, Senders{}, nil).Packets
					}
					b.ReportMetric(float64(packets)/b.Elapsed().Seconds(), "packets/s")
				})
			}
		})
	}
}
