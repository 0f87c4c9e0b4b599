package table

import (
	"slices"
	"strings"

	"github.com/burstfit/burstfit/internal/lazy"
	"github.com/burstfit/burstfit/internal/units"
)

var (
	// setting matches "start time (ms): 12" and "mean size (bits) 6000", whose unit is
	// that of their own number. ownValue matches such a number after a bare unit.
	setting   = lazy.Regexp(`[^,;]*[)\]] *[:=] *\d[^,;]*|[^,;)\]]*[)\]] *\d[\d.]* *($|[,;])`)
	ownValue  = lazy.Regexp(`^( since \pL+ *[:=]| *[:=]| is| was)? *\d[\d.:-]* *$`)
	clauseEnd = lazy.Regexp(`[,;|\t)\]]|\. |  | (?:and|with) `)
	// unitLead matches what stands before a unit, as in "in ms", "(ms", "unit: ms",
	// "time_ms" and "time ms", and multipleLead what stands before "100 ns".
	unitLead     = lazy.Regexp(`(?i)(\b(in|times?|timestamps?|gaps?|sizes?|length|units?( is| are)?) +|[(\[_:=] *|time/)$`)
	multipleLead = lazy.Regexp(`(?i)((units?|ticks) *(of|is|[:=])|\bx) *$`)
	unitWord     = lazy.Regexp(`(\d[\d.]* ?)?(\pL+(?:/s| per second)?)(-\d)?`)
	unitTrail    = lazy.Regexp(`^[ -](since|ticks|units)`)
	// fineness follows a unit that says how exact the values are, not what they count.
	fineness = lazy.Regexp(`(?i)^[ -](resolution|precision|accura|granularity|level)`)
	// A unit that is spelled out needs no lead, but in the singular it must stand before the times.
	plural   = lazy.Regexp(`(?i)^(milli|micro|nano|pico)sec\pL*[sn]$`)
	singular = lazy.Regexp(`(?i)^(milli|micro|nano|pico)sec(ond)?( *$|[ -](time|gap|inter|arrival|epoch|unix))`)

	// otherSubjects have units of their own.
	otherSubjects = strings.Fields("duration resolution precision accuracy granularity rounded every rtt trip " +
		"latency jitter timeout buffer queue window file capacity speed response service")
	// A delay may be a gap, but not beside one of these.
	otherDelays = strings.Fields("link path network propagation way end queueing queuing " +
		"transmission processing added emulated netem")
	// anySubject may stand for whichever column.
	anySubject = strings.Fields("in is are of all given unit units value values data column columns numbers")
)

// notedUnits returns the distinct units of some dimensions that comments and titles
// state for a column, and a word that stands for one without saying how large it is.
func (p *planner) notedUnits(column int, wanted ...units.Dimension) (found []Unit, vague string) {
	isTime, s := wanted[0] == units.Time, p.shapes[column]
	for _, m := range p.mentions() {
		u, known := ParseUnit(m.spelling)
		inDoubt := m.loose && isTime && !s.counts
		switch {
		case !p.isSubject(m.subject, column, isTime):
		case inDoubt && s.median >= epochFloor: // the magnitude tells
		case inDoubt:
			return []Unit{second, u}, ""
		case known && slices.Contains(wanted, u.Dimension) && !slices.ContainsFunc(found, u.equals):
			found = append(found, u)
		case !known && slices.Contains(vagueUnits[wanted[0]], strings.ToLower(m.spelling)):
			vague = m.spelling
		}
	}
	return found, vague
}

// mention is a word that stands where a unit would, with the words before it.
type mention struct {
	subject, spelling string
	// loose is set for "microsecond timestamps", which may be seconds with six decimals.
	loose bool
}

func (p *planner) mentions() (found []mention) {
	for _, note := range p.Notes {
		note = strings.ReplaceAll(setting().ReplaceAllString(note, ""), ", in ", " in ")
		for _, clause := range clauseEnd().Split(note, -1) {
			found = append(found, mentionsIn(clause)...)
		}
	}
	return found
}

func mentionsIn(clause string) (found []mention) {
	fields := strings.Fields(clause)
	onlyUnits := !slices.ContainsFunc(fields, func(f string) bool {
		_, ok := ParseUnit(f)
		return !ok || f[0] <= '9'
	})
	for _, at := range unitWord().FindAllStringSubmatchIndex(clause, -1) {
		before, spelling, after := clause[:at[0]], clause[at[0]:at[1]], clause[at[1]:]
		if spelling == "MS" {
			spelling = "ms"
		}
		switch isMultiple := at[2] >= 0; {
		case fineness().MatchString(after), ownValue().MatchString(after):
		case onlyUnits:
			found = append(found, mention{spelling: spelling})
		case unitTrail().MatchString(after), isMultiple && multipleLead().MatchString(before),
			!isMultiple && (unitLead().MatchString(before) || plural().MatchString(spelling)):
			found = append(found, mention{subject: before, spelling: spelling})
		case singular().MatchString(spelling + after):
			found = append(found, mention{subject: before + after, spelling: spelling, loose: true})
		}
	}
	return found
}

// isSubject reports whether the words before a unit speak of a column's times, or of its amounts.
func (p *planner) isSubject(subject string, column int, isTime bool) bool {
	said, own := words(subject), words(p.Columns[column].Name)
	for i, c := range p.Columns {
		name := words(c.Name)
		unsaid := slices.ContainsFunc(name, func(w string) bool { return !slices.Contains(said, w) })
		namesOther := i != column && len(name) > 0 && !unsaid
		if namesOther && (len(name) > len(own) || !anyOf(said, own...)) {
			return false
		}
	}
	fits := func(w string) bool {
		if r := wordRole(w); isTime {
			return r == timeRole || r == gapRole || w == "arrivals"
		}
		return wordRole(w) == sizeRole
	}
	near := qualifiers(said, fits)
	if anyOf(near, otherSubjects...) && !anyOf(own, otherSubjects...) {
		return false
	}
	if anyOf(near, "delay", "delays") && anyOf(near, otherDelays...) && !anyOf(own, "delay", "delays") {
		return false
	}
	noOtherChoice := len(p.Columns) == 1 || !isTime && !p.plan.PerArrival()
	general := !slices.ContainsFunc(said, func(w string) bool { return !slices.Contains(anySubject, w) })
	named := anyOf(said, own...) || slices.ContainsFunc(said, fits)
	return noOtherChoice || general || named
}

// qualifiers returns the words beside the last that fits, or all if none does. So
// "size of the queue" speaks of a queue, and "times at the queue" does not.
func qualifiers(said []string, fits func(string) bool) []string {
	said = without(said, func(w string) bool { return w == "of" || w == "the" })
	for i, w := range slices.Backward(said) {
		if fits(w) {
			return said[max(0, i-1):min(len(said), i+2)]
		}
	}
	return said
}
