package table

import (
	"bytes"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/internal/lazy"
)

// zones holds the offsets, in minutes, of the abbreviations that have one meaning.
var zones = map[string]int{
	"Z": 0, "z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 60, "CET": 60, "CEST": 120, "MEZ": 60, "MESZ": 120,
	"EET": 120, "EEST": 180, "SAST": 120, "MSK": 180, "HKT": 480, "SGT": 480, "AWST": 480, "JST": 540, "KST": 540,
	"AEST": 600, "AEDT": 660, "NZST": 720, "NZDT": 780, "EST": -300, "EDT": -240, "CDT": -300, "MST": -420,
	"MDT": -360, "PST": -480, "PDT": -420, "Coordinated Universal Time": 0,
}

// ambiguousZones each stand for several.
var ambiguousZones = []string{"CST", "IST", "BST", "AST", "GST"}

// windowsZones holds the standard offsets of zones as Windows names them.
var windowsZones = map[string]int{
	"GMT": 0, "Greenwich": 0, "W. Europe": 60, "Romance": 60, "Central Europe": 60, "Central European": 60,
	"E. Europe": 120, "FLE": 120, "GTB": 120, "South Africa": 120, "Russian": 180, "Arabian": 240, "India": 330,
	"SE Asia": 420, "China": 480, "Taipei": 480, "Singapore": 480, "Tokyo": 540, "Korea": 540, "AUS Eastern": 600,
	"New Zealand": 720, "E. South America": -180, "Atlantic": -240, "Eastern": -300, "Central": -360,
	"Mountain": -420, "Pacific": -480,
}

var windowsZone = lazy.Regexp(`^((?:[A-Z][A-Za-z.]* ){1,3})(Standard|Daylight|Summer|Universal) Time`)

// seasons end the Windows name of a zone, and add minutes to its standard offset.
var seasons = map[string]int{" Standard Time": 0, " Daylight Time": 60, " Summer Time": 60}

// zoneOffset returns a named zone's offset from UTC in seconds.
func zoneOffset(name []byte) (offset int64, known bool) {
	if minutes, ok := zones[string(name)]; ok {
		return 60 * int64(minutes), true
	}
	for season, added := range seasons {
		if base, found := strings.CutSuffix(string(name), season); found {
			minutes, ok := windowsZones[base]
			return 60 * int64(minutes+added), ok
		}
	}
	return 0, false
}

// zoneLen returns the length of the zone's name that a row of cells starts with, or 0.
func zoneLen(row []byte) int {
	if len(row) == 0 || row[0]-'A' > 'z'-'A' {
		return 0
	}
	if bytes.Contains(row[:min(len(row), 40)], []byte(" Time")) {
		if name := windowsZone().Find(row); name != nil {
			return len(name)
		}
	}
	n := bytes.IndexFunc(row, func(r rune) bool { return r < 'A' || r > 'z' || r == ']' })
	if n < 0 {
		n = len(row)
	}
	if _, known := zones[string(row[:n])]; known || slices.Contains(ambiguousZones, string(row[:n])) {
		return n
	}
	return 0
}
