package rows

import (
	"fmt"
	"slices"

	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

var (
	counterWrap = &tally.Fault{
		Kind: diag.CounterWraps, Noun: "wrap", What: "of a counter",
		Outcome: "the traffic is counted across it, but a 32-bit counter that wraps twice between readings " +
			"hides 4 GiB, so prefer 64-bit ones",
	}
	counterReset = &tally.Fault{
		Kind: diag.CounterResets, Noun: "reset", What: "of a counter",
		Outcome: "only the traffic since the reset is counted, and the interval is an outage if that is unknown",
	}
	missedReading = &tally.Fault{
		Kind: diag.MissedReadings, Noun: "long wait", What: "between readings of a counter",
		Outcome: "the traffic is spread evenly over each, which hides its bursts",
	}
)

// A counter that falls has wrapped if it could reach its end at headroom times its highest rate.
const headroom = 4

// layCounters makes an interval of each two readings in a row.
func (v *Intervals) layCounters(readings []reading) error {
	readings, err := v.distinct(readings)
	if err != nil {
		return err
	}
	if len(readings) < 2 {
		return fmt.Errorf("%s: a counter needs readings at two times", v.place(readings[0]))
	}
	usual, highest := pace(readings)
	if v.interval == 0 {
		v.interval = usual
	}
	shift, resets := v.rows.end-readings[0].time, 0
	if v.plan.Dated && len(v.rows.ends) == 0 {
		shift, v.rows.end = 0, readings[0].time
	}
	for i, at := range readings[1:] {
		before := readings[i]
		length := at.time - before.time
		if float64(length) >= missed*float64(usual) {
			v.Faults.Add(missedReading, 1, v.place(at))
		}
		amounts, reset, known := v.difference(before, at, highest)
		if reset {
			v.Faults.Add(counterReset, 1, v.place(at))
			if resets++; resets > 2+len(readings)/10 { // a device restarts far less often
				return fmt.Errorf("%s: the values fall too often for one running counter; keep the rows "+
					"of one interface, or pass %s for amounts per interval", v.place(at), option.Kind.Is("counts"))
			}
		}
		if !known {
			continue
		}
		if err := v.rows.add(before.time+shift, length, amounts); err != nil {
			return fmt.Errorf("%s: %w", v.place(at), err)
		}
	}
	return nil
}

// distinct keeps the last reading at each time, and leaves out the 0 that a
// poller writes when it gets no answer.
func (v *Intervals) distinct(readings []reading) ([]reading, error) {
	kept, shared := readings[:1], false
	for i := 1; i < len(readings); i++ {
		at, last := readings[i], &kept[len(kept)-1]
		falls, inDoubt := at.fallsFrom(*last), shared || at.time == last.time
		switch {
		case at.time < last.time || falls && inDoubt:
			return nil, fmt.Errorf("%s: the readings go back in time, or disagree at one time; "+
				"keep the rows of one interface, with times in UTC", v.place(at))
		case at.time == last.time:
			shared = shared || at.amounts != last.amounts
			*last = at
		case falls && at.amounts == [2]uint64{} && resumes(readings[i:], *last):
			v.Faults.Add(tally.MissingValue, 1, v.place(at))
		default:
			kept, shared = append(kept, at), false
		}
	}
	return kept, nil
}

func (r reading) fallsFrom(before reading) bool {
	return r.amounts[0] < before.amounts[0] || r.amounts[1] < before.amounts[1]
}

// resumes reports whether a counter goes on from where it was, after some zeros.
func resumes(readings []reading, before reading) bool {
	i := slices.IndexFunc(readings, func(r reading) bool { return r.amounts != [2]uint64{} })
	return i >= 0 && !readings[i].fallsFrom(before)
}

// pace returns the median time between readings, and each counter's highest rise in a nanosecond.
func pace(readings []reading) (usual int64, highest [2]float64) {
	lengths := make([]int64, len(readings)-1)
	for i, at := range readings[1:] {
		lengths[i] = at.time - readings[i].time
		for k, now := range at.amounts {
			if before := readings[i].amounts[k]; now > before {
				highest[k] = max(highest[k], float64(now-before)/float64(lengths[i]))
			}
		}
	}
	slices.Sort(lengths)
	return lengths[(len(lengths)-1)/2], highest
}

// difference returns the traffic between two readings, if it is known. A counter
// that falls has wrapped if its end was within reach, and else was reset.
func (v *Intervals) difference(before, at reading, highest [2]float64) (amounts [2]uint64, reset, known bool) {
	known = true
	for k, now := range at.amounts {
		was, reach := before.amounts[k], headroom*highest[k]*float64(at.time-before.time)
		near32 := float64(1<<32-was) <= reach || reach == 0 && was > 1<<31 // with no rate to go by, past half way
		switch amounts[k] = now - was; {
		case now >= was:
		case was >= 1<<63 && float64(-was) <= reach:
			v.Faults.Add(counterWrap, 1, v.place(at))
		case was < 1<<32 && near32:
			amounts[k] += 1 << 32
			v.Faults.Add(counterWrap, 1, v.place(at))
		default:
			amounts[k], reset = now, true
			known = known && float64(now) <= reach
		}
	}
	if v.rows.hasPackets && amounts[1] > 0 {
		amounts[0] = max(amounts[0], 1) // the two are not read at quite the same time
	}
	return amounts, reset, known
}
