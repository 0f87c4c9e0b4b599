package flows

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/mikelolasagasti/xz"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/testenv"
)

// tsharkView is tshark's TCP analysis of a capture.
type tsharkView struct {
	packets, retransmitted, spurious, outOfOrder float64
	// For each sender of data: the sum of the least times to an acknowledgement each way.
	roundTrips []float64
}

func askTshark(t *testing.T, path string) (v tsharkView) {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close() //nolint:errcheck // only read
	args := []string{"-nr", path, "-Y", "tcp && !icmp", "-o", "tcp.desegment_tcp_streams:false", "-T", "fields", "-E", "occurrence=f"}
	for _, field := range []string{"stream", "srcport", "len", "analysis.keep_alive", "analysis.retransmission", "analysis.spurious_retransmission", "analysis.out_of_order", "analysis.ack_rtt"} {
		args = append(args, "-e", "tcp."+field)
	}
	var input io.Reader
	if strings.HasSuffix(path, ".xz") {
		args[1] = "-"
		if input, err = xz.NewReader(bufio.NewReader(file), 0); err != nil {
			t.Fatal(err)
		}
	}
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "tshark"), args...)
	cmd.Stdin = input
	output, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	type end struct{ stream, port string }
	least, sends := map[end]float64{}, map[end]bool{}
	for line := range strings.Lines(string(output)) {
		f := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		from := end{f[0], f[1]}
		if rtt, err := strconv.ParseFloat(f[7], 64); err == nil && (least[from] == 0 || rtt < least[from]) {
			least[from] = rtt
		}
		if f[2] != "0" && f[2] != "" && f[3] == "" {
			sends[from] = true
			v.count(f[4] != "", f[5] != "", f[6] != "")
		}
	}
	sums := map[string]float64{}
	for from, rtt := range least {
		sums[from.stream] += rtt
	}
	for from := range sends {
		if rtt := sums[from.stream]; rtt > 0 {
			v.roundTrips = append(v.roundTrips, rtt)
		}
	}
	return v
}

func (v *tsharkView) count(retransmitted, spurious, outOfOrder bool) {
	v.packets++
	switch {
	case spurious:
		v.spurious++
	case retransmitted:
		v.retransmitted++
	case outOfOrder:
		v.outOfOrder++
	}
}

// TestAgreesWithTshark gives the figures in docs/reference/accuracy.md. tshark parts retransmission from
// reordering by time alone, and knows no mirror copies, so it is the sum that must agree.
func TestAgreesWithTshark(t *testing.T) {
	for _, file := range []string{"modern/univ1-pt8.pcap.xz", "modern/requet-youtube.pcap.xz", "captures/wand-isp-fragtest.erf.gz"} {
		t.Run(file, func(t *testing.T) {
			t.Parallel()
			path := testenv.Trace(t, file)
			theirs := askTshark(t, path)
			trace, err := ingest.Read(t.Context(), []string{path}, ingest.Options{Headers: true})
			if err != nil {
				t.Fatal(err)
			}
			defer trace.Close() //nolint:errcheck // only frees a temporary file
			a, err := Analyze(t.Context(), trace)
			if err != nil {
				t.Fatal(err)
			}
			l, rtt := a.Loss, SpreadOf(theirs.roundTrips)
			t.Logf("ours %+v, %+v; tshark: %v packets, %v retransmitted, %v spurious, %v out of order, %+v",
				l, a.RoundTrip, theirs.packets, theirs.retransmitted, theirs.spurious, theirs.outOfOrder, rtt)
			near(t, "the packets", float64(l.Packets), theirs.packets, 0.01)
			near(t, "those out of sequence", float64(l.LostBefore+l.LostAfter+l.Needless+l.Reordered), theirs.retransmitted+theirs.spurious+theirs.outOfOrder, 0.15)
			if ratio := l.Share() / (theirs.retransmitted / theirs.packets); max(ratio, 1/ratio) > 2 {
				t.Errorf("the loss is %g times tshark's share of retransmissions", ratio)
			}
			near(t, "the median round trip", a.RoundTrip.Median, rtt.Median, 0.25)
		})
	}
}
