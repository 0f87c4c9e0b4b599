package table

import (
	"slices"
	"strings"
	"unicode"

	"github.com/burstfit/burstfit/internal/lazy"
	"github.com/burstfit/burstfit/internal/units"
)

// role is what a column's name says that it holds.
type role uint8

const (
	noRole role = iota
	indexRole
	timeRole
	gapRole
	countRole
	sizeRole
)

// The first role with a word in the name wins, so "inter-arrival time" is a gap
// and "packet size" a size.
var roleWords = []struct {
	role  role
	words []string
}{
	{gapRole, strings.Fields("gap gaps iat iats ipg ipt inter interarrival interarrivals interarrivaltime delta diff dt")},
	{timeRole, strings.Fields("time times timestamp timestamps ts t epoch date datetime arrival filetime unixtime timeticks")},
	{sizeRole, strings.Fields("size sizes len length bytes octets pktlen pktsize wirelen caplen")},
	{indexRole, strings.Fields("no nr number index idx id unnamed seq row")},
	{countRole, strings.Fields("count counts packets pkts frames cells")},
	{timeRole, strings.Fields("seconds sec secs")},
}

var (
	camelHump = lazy.Regexp(`(\p{Ll})(\p{Lu})`)
	// glued finds the unit in "timems", "sizebits" or "ifinoctets".
	glued = lazy.Regexp(`\b(time|timestamp|ts|epoch|gap|iat|delta|dt|size|len|length|if\pL+?|[rt]x)` +
		`([mµunp]s|[mµun]?secs?|millis|micros|nanos|bits|bytes|octets|pkts|[km]b)\b`)
)

func unhump(name string) string { return camelHump().ReplaceAllString(name, "$1 $2") }

func letters(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) })
}

func words(name string) []string {
	return letters(glued().ReplaceAllString(strings.Join(letters(strings.ToLower(unhump(name))), " "), "$1 $2"))
}

func hasWord(name string, wanted ...string) bool { return anyOf(words(name), wanted...) }

func anyOf(words []string, wanted ...string) bool {
	return slices.ContainsFunc(words, func(w string) bool { return slices.Contains(wanted, w) })
}

func wordRole(name string) role {
	found := words(name)
	for _, r := range roleWords {
		if anyOf(found, r.words...) {
			return r.role
		}
	}
	return noRole
}

// nameRole also goes by the unit, as in "in (Mbps)" or "kB".
func nameRole(name string) role {
	switch u, vague := nameAmount(name); {
	case u.Dimension == units.PerSecond:
		return countRole
	case u.IsRate(), (u.stated() || vague != "") && wordRole(name) == noRole:
		return sizeRole
	}
	return wordRole(name)
}

// Meaningful reports whether a name says what a column holds.
func Meaningful(name string) bool { return wordRole(name) != noRole }

var (
	// multiple finds the "100ns" of "time_100ns" or "Time (x 10 ms)".
	multiple = lazy.Regexp(`(?:^|[^\pL\d.]x?)(\d+(?:\.\d+)?(?:e-?\d+)? ?\pL+)`)
	// formula finds a multiple that is not read, as in "1/100 s" or "10^-6 s".
	formula = lazy.Regexp(`\d */ *\d|\d *(\^|\*\*|⁻)`)
	// bracketedDays tells "time (d)" from "time_d", which may be that of a departure.
	bracketedDays = lazy.Regexp(`(?i)([(\[/]|\bin )d\b`)
	// usRegions follow the country, as in "time_us_east".
	usRegions = strings.Fields("east west central eastern western pacific mountain")
)

// nameUnit returns the unit of time in a name. Longer ones than a second come
// last, as in "second of the hour"; "min gap" and "time of day" state none.
func nameUnit(name string) (longer Unit) {
	for _, match := range multiple().FindAllStringSubmatch(name, -1) {
		if u, ok := ParseUnit(match[1]); ok && u.Dimension == units.Time && u.size() < 1 {
			return u
		}
	}
	found := words(name)
	for i, w := range slices.Backward(found) {
		switch u, ok := timeUnits[w]; {
		case w == "us" && i+1 < len(found) && slices.Contains(usRegions, found[i+1]):
		case !ok, w == "day", w == "d" && !bracketedDays().MatchString(name):
		case u.size() <= 1:
			return u
		case i == len(found)-1 || len(w) > len("min"):
			longer = u
		}
	}
	return longer
}

var (
	rateInName = lazy.Regexp(`(?:^|[^\pL])(?:rx|tx)?` + ratePattern + `(?:$|[^\pL])`)
	sizeInName = lazy.Regexp(`(?:^|[^\pL])(?:(?i:size|len|length))?` + sizePattern + `(?:$|[^\pL])`)
	wordWidth  = lazy.Regexp(`(?i)(8|16|32|64)[ _-]?bit\b`)
)

// nameAmount returns the unit of size or rate in a name, or else a word that
// stands for one but does not say how large it is.
func nameAmount(name string) (u Unit, vague string) {
	name = wordWidth().ReplaceAllString(unhump(name), "")
	if match := rateInName().FindStringSubmatch(name); match != nil {
		return rateUnit(match), ""
	}
	switch match := sizeInName().FindStringSubmatch(name); {
	case match == nil || match[1] == "" && strings.EqualFold(match[2], "b"): // as in "site B"
		return Unit{}, ""
	case match[2] == "b":
		return Unit{}, match[1] + "b"
	default:
		return sizeUnit(match), ""
	}
}

// vagueUnits do not say how large they are, or are too rare to read.
var vagueUnits = map[units.Dimension][]string{
	units.Time: strings.Fields("tick ticks cycles jiffies slots samples tsc weeks months years"),
	units.Size: strings.Fields("kb mb gb words blocks sectors cells flits nibbles"),
}

// perPeriod finds the period of "packets/min".
var perPeriod = lazy.Regexp(`(?i)(?:/|per[ _])(ms|min|minute|h|hour|day)\b`)

// counterName matches the names that SNMP, Prometheus and people give to running counters.
var counterName = lazy.Regexp(`(?i)if(hc)?(in|out)\w*(octets|pkts)|cumul|(^|[^a-z])(cum|counter|running)([^a-z]|$)|_total\b`)
