package report

import (
	"testing"

	"github.com/burstfit/burstfit/queue"
)

func TestCapacityIsRoundedUp(t *testing.T) {
	for want, c := range map[string]Capacity{
		"4.43 Mbit/s, 8.13 KiB":  {BitRate: new(4.421e6), Buffer: new(8320.0), BufferUnit: queue.Bytes},
		"10 Mbit/s, 64 KiB":      {BitRate: new(1e7), Buffer: new(65536.0), BufferUnit: queue.Bytes},
		"1,300 pps, 204 packets": {PacketRate: 1291, Buffer: new(204.0), BufferUnit: queue.Packets},
		"656 pps, 24.6 ms":       {PacketRate: 655.1, Buffer: new(0.02451), BufferUnit: queue.Seconds},
		"0.3 pps, unlimited":     {PacketRate: 0.3, BufferUnit: queue.Packets},
	} {
		if got := c.RateText() + ", " + c.BufferText(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestCSVTextDefusesFormulas(t *testing.T) {
	for name, want := range map[string]string{"": "", "a=b": "a=b", "=1+1": "'=1+1", "\t@SUM(A1)": "'\t@SUM(A1)", "-x": "'-x", " ": " "} {
		if got := CSVText(name); got != want {
			t.Errorf("%q became %q, want %q", name, got, want)
		}
	}
}
