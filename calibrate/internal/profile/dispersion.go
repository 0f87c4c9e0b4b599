package profile

// Dispersion is the index of dispersion, variance over mean, for one window.
type Dispersion struct {
	Window  float64
	Windows int // the number of whole windows in the trace
	Packets float64
	Bytes   float64 // 0 without sizes
}

// fewestWindows is the number of windows from which a variance is taken.
const fewestWindows = 8

// IDC returns the dispersion of the counts in windows that double, from about a
// quarter of the mean gap, or one tick, for as long as eight of them fit.
func (p *Profile) IDC() []Dispersion { return p.idc() }

// windowSums adds up the windows of one width. Only those with arrivals are
// visited, so that all widths together cost a few steps for each arrival.
type windowSums struct {
	windows        int64
	current        int64
	packets, bytes tally
}

// tally holds sums about a guess of the mean, which keeps the variance's digits.
type tally struct {
	guess, open           float64
	visited, sum, squares float64
}

func (t *tally) close() {
	d := t.open - t.guess
	t.visited, t.sum, t.squares = t.visited+1, t.sum+d, t.squares+d*d
}

func (t *tally) dispersion(windows float64) float64 {
	empty := windows - t.visited
	sum, squares := t.sum-empty*t.guess, t.squares+empty*t.guess*t.guess
	mean := t.guess + sum/windows
	if mean <= 0 {
		return 0
	}
	return max(0, squares-sum*sum/windows) / (windows - 1) / mean
}

// advance closes the current window of the first width, hands its contents to the
// doubled width, and opens the given one.
func advance(widths []windowSums, window int64) {
	w := &widths[0]
	if w.current < w.windows {
		w.packets.close()
		w.bytes.close()
	}
	if len(widths) > 1 {
		wider := &widths[1]
		wider.packets.open += w.packets.open
		wider.bytes.open += w.bytes.open
		if window/2 != wider.current {
			advance(widths[1:], window/2)
		}
	}
	w.current, w.packets.open, w.bytes.open = window, 0, 0
}

func (p *Profile) dispersions() []Dispersion {
	if p.Rate() == 0 {
		return nil
	}
	start, length := p.span()
	step := nanoseconds(p.WholeTicks(0.25 / p.Rate()))
	var meanSize float64
	if size := p.Summary().MeanSize; size != nil {
		meanSize = *size
	}
	var widths []windowSums
	for width := step; length/width >= fewestWindows; width *= 2 {
		packets := p.Rate() * float64(width) / 1e9
		widths = append(widths, windowSums{windows: length / width, packets: tally{guess: packets}, bytes: tally{guess: packets * meanSize}})
	}
	if len(widths) == 0 {
		return nil
	}
	finest := &widths[0]
	for chunk := range p.trace.Chunks() {
		for i, t := range chunk.Times {
			if window := (t - start) / step; window != finest.current {
				advance(widths, window)
			}
			finest.packets.open++
			if chunk.Sizes != nil {
				finest.bytes.open += float64(chunk.Sizes[i])
			}
		}
	}
	advance(widths, 1<<62)

	curve := make([]Dispersion, len(widths))
	for i, w := range widths {
		n := float64(w.windows)
		curve[i] = Dispersion{float64(step<<i) / 1e9, int(w.windows), w.packets.dispersion(n), w.bytes.dispersion(n)}
	}
	return curve
}
