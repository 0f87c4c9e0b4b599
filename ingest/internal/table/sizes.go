package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
)

// Amount says what a column's values stand for. The zero value is whole bytes or
// packets.
type Amount struct {
	// Scale is the bytes or packets in a value of 1, in each second if it is a rate.
	Scale  float64
	IsRate bool
}

// planSizes settles the column of each arrival's size, and its unit.
func (p *planner) planSizes() error {
	if p.SizeColumn == "" {
		if err := p.detectSizes(); err != nil {
			return err
		}
	}
	i := p.plan.Columns[Size]
	if i < 0 && p.SizeUnit != "" && p.SizeColumn == "" {
		return diag.Usagef("%s needs a column of sizes; name it with %s: %s",
			option.SizeUnit, option.SizeColumn, p.listing())
	}
	if i < 0 {
		return nil
	}
	unit, err := p.planBytes(i)
	switch {
	case err != nil:
		return err
	case unit.IsRate():
		return diag.Usagef("%s holds rates in %s, not sizes: pass %s with %s, or use burstfit forecast",
			p.Label(i), unit.Name, option.Kind.Is(Counts), option.Interval)
	case p.SizeColumn == "" || p.SizeUnit == "" && !unit.equals(oneByte):
		p.plan.Assume("%s holds sizes in %s", p.Label(i), unit.inFull())
	}
	return p.doubtRisingSizes(i)
}

// isNamedAsSize is true of "size" and "length", which belong to one arrival, but
// not of "bytes", which may be a sum.
func (p *planner) isNamedAsSize(i int) bool {
	return p.says(i, "size", "sizes", "len", "length", "pktlen", "pktsize", "wirelen")
}

func (p *planner) detectSizes() error {
	found := without(p.withRole(sizeRole), p.isRate)
	if len(found) > 1 { // as tshark's frame.len beside frame.cap_len and ip.len
		found = slices.DeleteFunc(found, func(i int) bool {
			return !Meaningful(p.Columns[i].Name) ||
				p.says(i, "cap", "caplen", "captured", "ip", "tcp", "udp", "payload", "data", "cumulative", "window")
		})
		if len(found) != 1 && !p.Log {
			return diag.Usagef("several columns could hold the sizes: %s. Choose one with %s, or none",
				p.listing(), option.SizeColumn)
		}
	}
	others := without(p.data(), func(i int) bool { return !p.shapes[i].counts || p.roles[i] != noRole })
	if len(found) == 0 && len(others) == 1 && !p.named {
		found = others
	}
	switch {
	case len(found) == 1:
		p.plan.Columns[Size] = found[0]
	case len(others) > 0 || slices.Contains(p.roles, sizeRole):
		p.plan.Assume("no column holds sizes; if one does, pass %s", option.SizeColumn)
	}
	return nil
}

func (p *planner) isRate(i int) bool {
	u, _ := nameAmount(p.Columns[i].Name)
	return u.IsRate() || p.Columns[i].Unit.IsRate()
}

// statedAmount returns the unit of size or rate that the file states for a column, if any.
func (p *planner) statedAmount(i int) (Unit, error) {
	c := p.Columns[i]
	if c.Unit.stated() && c.Unit.Dimension != units.Time {
		return c.Unit, nil
	}
	u, vague := nameAmount(c.Name)
	found := words(c.Name)
	endsVaguely := len(found) > 1 && slices.Contains(vagueUnits[units.Size], found[len(found)-1])
	if endsVaguely && !u.stated() && p.is(i, sizeRole) {
		vague = found[len(found)-1]
	}
	noted := []Unit{u}
	if !u.stated() && vague == "" {
		wanted := []units.Dimension{units.Size, units.BitsPerSecond, units.PerSecond}
		if p.plan.PerArrival() {
			wanted = wanted[:1]
		}
		noted, vague = p.notedUnits(i, wanted...)
	}
	switch {
	case vague != "":
		return Unit{}, diag.Usagef("%s is in %q, which does not say how many bytes that is: pass %s, as in %s",
			p.Label(i), vague, option.SizeUnit, sizeUnitsFor(vague))
	case len(noted) > 1:
		return Unit{}, diag.Usagef("by the lines above it, %s may be in %s or in %s: pass %s",
			p.Label(i), noted[0].Name, noted[1].Name, option.SizeUnit)
	case len(noted) == 0:
		return Unit{}, nil
	}
	return noted[0], nil
}

// sizeUnitsFor returns the options that a vague unit may stand for.
func sizeUnitsFor(vague string) string {
	prefix, isShort := strings.CutSuffix(strings.ToLower(vague), "b")
	if !isShort {
		return option.SizeUnit.Is("512B").String() + " for sectors"
	}
	if prefix != "k" {
		prefix = strings.ToUpper(prefix[:1]) + prefix[1:]
	}
	return fmt.Sprintf("%s or %s", option.SizeUnit.Is(prefix+"B"), option.SizeUnit.Is(prefix+"bit"))
}

// planBytes settles the unit of the column of bytes.
func (p *planner) planBytes(i int) (Unit, error) {
	unit, err := p.statedAmount(i)
	inCells := p.Columns[i].Unit.stated()
	switch given, _ := ParseSizeUnit(p.SizeUnit); {
	case p.Columns[i].Type == Seconds || p.Columns[i].Unit.Dimension == units.Time:
		return unit, diag.Usagef("%s holds times, not sizes; pass another %s, or none", p.Label(i), option.SizeColumn)
	case given.stated() && inCells:
		p.plan.Assume("%s does not apply to %s, which has a unit of its own", option.SizeUnit, p.Label(i))
	case given.stated():
		p.warnOfConflict(i, unit, given, option.SizeUnit)
		unit = given
	case err != nil:
		return unit, err
	case !unit.stated():
		unit = oneByte
	}
	if unit.Dimension == units.BitsPerSecond {
		p.plan.Bytes = Amount{unit.size() / 8, true}
	} else if inCells || !unit.equals(oneByte) {
		p.plan.Bytes = Amount{Scale: unit.size()}
	}
	return unit, nil
}

// inFull names a unit of size or rate so that its prefix leaves no doubt.
func (u Unit) inFull() string {
	switch {
	case u.equals(oneByte):
		return "bytes"
	case strings.IndexAny(u.Name, "0123456789") == 0:
		return "units of " + u.Name
	case u.Dimension == units.Size && u.size() > 1:
		return u.Name + " of " + units.Count(int64(u.size())) + " bytes"
	case u.Name == "bit":
		return "bits"
	}
	return u.Name
}
