// Command speed times bin/burstfit beside its peers, and prints the tables of
// docs/reference/performance.md. Run it from the repository's root, through "make bench".
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"regexp"

	"github.com/burstfit/burstfit/internal/units"
)

// row is one comparison.
type row struct {
	work, peer   string
	ours, theirs timed
	target       float64 // how many times as fast; 0 if there is no target
	rounds       int
}

const python = "/usr/bin/python3" // Debian's, which has its NumPy and pandas

// quickRounds steadies the median of a command that a busy neighbour can slow by half.
const quickRounds = 21

const runFlags = " --rate 100Mbit/s --buffer 256KiB --loss 1e-3 --force --out $D/out"

var rows = []row{
	{"`inspect`, pcap of 10⁷ packets", "`capinfos -c -a -e`", timed{line: "$B inspect $D/7.pcap"}, timed{line: "capinfos -c -a -e $D/7.pcap"}, 4, quickRounds},
	{"`inspect`, pcapng of 10⁷ packets", "`capinfos -c -a -e`", timed{line: "$B inspect $D/7.pcapng"}, timed{line: "capinfos -c -a -e $D/7.pcapng"}, 4, quickRounds},
	{"`inspect`, the same pcap", "`dd`, the limit", timed{line: "$B inspect $D/7.pcap"}, timed{line: "dd if=$D/7.pcap of=/dev/null bs=1M"}, 0, quickRounds},
	{"`inspect --filter 'vlan and udp'`, pcap", "`tcpdump --count`", timed{line: "$B inspect --filter 'vlan and udp' $D/7.pcap"}, timed{line: "tcpdump --count -r - 'vlan and udp' <$D/7.pcap"}, 2, quickRounds},
	{"`inspect --filter 'vlan and udp'`, pcapng", "`tcpdump --count`", timed{line: "$B inspect --filter 'vlan and udp' $D/7.pcapng"}, timed{line: "tcpdump --count -r - 'vlan and udp' <$D/7.pcapng"}, 2, quickRounds},
	{
		"`inspect`, 10⁷ gaps as text", "`pandas.read_csv`", timed{line: "$B inspect $D/7.txt"},
		timed{python + ` -c "import pandas, time; t = time.time(); pandas.read_csv('$D/7.txt', header=None); print(time.time() - t)"`, true}, 3, quickRounds,
	},
	{
		"`lrd`, all estimators, 2²⁰ values", "`pracma::hurstexp`", timed{line: "$B lrd --kind series $D/20.txt"},
		timed{`Rscript -e "x <- scan('$D/20.txt'); cat(system.time(pracma::hurstexp(x, display = FALSE))[['elapsed']])"`, true}, 20, 1,
	},
	{
		"`predict`, overflow curve, 496 states", "logarithmic reduction, NumPy",
		timed{line: "$B predict bench/two-burst.yaml --load 0.15 --service exponential --buffer 1000,5000,10000,50000"},
		timed{python + ` -B -c "import sys, time; sys.path[0] = 'bench'; import overflow; t = time.time(); overflow.main(); print(time.time() - t)"`, true}, 1.5, quickRounds,
	},
	{
		"`run` with one link and a target, 10⁶ packets", "`tshark -T fields`", timed{line: "$B run $D/6.pcap" + runFlags},
		// Following TCP streams, as it does by default, makes tshark many times slower.
		timed{line: "tshark -n -r $D/6.pcap -o tcp.analyze_sequence_numbers:false -o tcp.desegment_tcp_streams:false -T fields -e frame.time_epoch -e frame.len >/dev/null"}, 2, 3,
	},
}

func main() {
	only := flag.String("only", "", "measure only the rows whose work matches this `pattern`; scale names the second table")
	flag.Parse()
	pattern, err := regexp.Compile(*only)
	if err == nil {
		err = measure(pattern)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func measure(only *regexp.Regexp) (err error) {
	dir, err := os.MkdirTemp("", "burstfit-bench")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	c, err := readCapture(os.Getenv("BURSTFIT_TRACES"))
	if err != nil {
		return err
	}
	s := shell{dir}
	if err := s.makeInputs(c); err != nil {
		return err
	}
	fmt.Println("| Work | burstfit | Beside | Peer | Times as fast | Target |\n|---|---|---|---|---|---|")
	for _, r := range rows {
		if !only.MatchString(r.work) {
			continue
		}
		ours, theirs, err := s.alternate(r.ours, r.theirs, r.rounds)
		if err != nil {
			return err
		}
		printRow(r.work, units.Seconds(ours), r.peer, units.Seconds(theirs), theirs/ours, r.target)
	}
	if only.MatchString("scale") {
		return s.scale(c)
	}
	return nil
}

func printRow(work, ours, peer, theirs string, ratio, target float64) {
	goal := fmt.Sprint(target)
	if target == 0 {
		goal = "–"
	} else if ratio < target {
		goal += ", missed"
	}
	fmt.Printf("| %s | %s | %s | %s | %.3g | %s |\n", work, ours, peer, theirs, ratio, goal)
}

func (s shell) makeInputs(c *capture) error {
	if err := errors.Join(c.repeat(filepath.Join(s.dir, "6.pcap"), 1), c.repeat(filepath.Join(s.dir, "7.pcap"), 10)); err != nil {
		return err
	}
	_, err := s.run(`editcap -F pcapng $D/7.pcap $D/7.pcapng &&
		$B generate ` + trafficModel + ` -n 10000000 >$D/7.txt && head -n 1048576 $D/7.txt >$D/20.txt && sync`)
	return err
}

func (s shell) scale(c *capture) error {
	if err := c.repeat(filepath.Join(s.dir, "8.pcap"), 100); err != nil {
		return err
	}
	fmt.Println("\n| Packets | `run` | CPU time | Largest resident set |\n|---|---|---|---|")
	for i, packets := range []string{"10⁶", "10⁷", "10⁸"} {
		o, err := s.run(fmt.Sprintf("/usr/bin/time -f '%%M KiB' $B run $D/%d.pcap%s", 6+i, runFlags))
		if err != nil {
			return err
		}
		resident, err := largest(`(?m)^(\d+) KiB$`, o.stderr)
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %.1f s | %.1f s | %.0f MiB |\n", packets, o.wall.Seconds(), o.cpu.Seconds(), resident/1024)
	}
	return nil
}
