package ingest

import (
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/burstfit/burstfit/ingest/internal/filter"
	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/selector"
	"github.com/burstfit/burstfit/ingest/internal/store"
	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
)

// Kind says what the numbers in a text file or a table are.
type Kind string

// The kinds. The empty kind asks for detection.
const (
	Times  Kind = "times"  // arrival times
	Gaps   Kind = "gaps"   // times between arrivals; n gaps hold n+1 arrivals
	Counts Kind = "counts" // packets or bytes per interval
	// Counters are running totals of packets or bytes, as SNMP gives them. Their
	// differences make a trace of Counts.
	Counters Kind = "counters"
	Series   Kind = "series" // numbers with no time axis, for ReadSeries
)

// Direction is one way of a duplex link. The empty direction stands for all
// packets.
type Direction string

// The directions.
const (
	In  Direction = "in"  // received by the capturing host, or sent to the local networks
	Out Direction = "out" // sent by it, or from them
)

// ERSPAN says which link a capture of ERSPAN packets stands for.
type ERSPAN string

// The readings of ERSPAN. The empty one is InnerFrames if at least three packets
// in four are ERSPAN, or if an input is a stream, and otherwise OuterPackets.
const (
	InnerFrames  ERSPAN = "inner" // the mirrored link, as a collector is sent it
	OuterPackets ERSPAN = "outer" // the captured link, which ERSPAN merely crosses
)

// Options say how to read a trace. The zero value detects what it can and keeps
// every packet.
type Options struct {
	// Kind is what the numbers in a text file or a table are.
	Kind Kind
	// Unit is that of times and gaps, from "ps" to "d", or a multiple such as
	// "100ns". If it is empty, what the file states or the magnitude of epoch
	// times decides, and otherwise it is "s".
	Unit string
	// Interval is the time that one row of counts covers. Counters need it only
	// without a column of times.
	Interval time.Duration
	// Column holds the times, the gaps, the packets per interval or the series,
	// and SizeColumn the bytes per packet or per interval. Each is a name or a
	// position from 1. SizeColumn "none" leaves sizes out.
	Column, SizeColumn string
	// SizeUnit is that of the size column, such as "bit" or "kB", or for counts a
	// rate such as "Mbit/s". If it is empty, it is what the file states, or bytes.
	SizeUnit string
	// Decimal is the decimal mark of a text file, "point" or "comma". It is needed
	// only where every number could be read either way.
	Decimal string

	// Filter keeps the packets of a capture that match, in tcpdump's syntax.
	Filter string
	// Interface keeps the packets of one interface of a capture: its name, or
	// its number from 0. In a simulator's trace it keeps one link.
	Interface string
	// Direction keeps one direction of a capture, as Local defines it or else as
	// the capture marks it: by pcapng's packet flags, by Linux cooked or PPP
	// headers, or by ERF ports. Packets that go neither way are left out and counted.
	Direction Direction
	// Local lists the networks or addresses on one side of the link, such as
	// "192.0.2.0/24,2001:db8::/32". Out is from them, and In is to them.
	Local string
	// From and To keep the arrivals in [From, To). Each is a time after the first
	// arrival, such as "90s", a date, such as "2024-03-01T02:00:00Z", or seconds
	// since 1970.
	From, To string
	// ERSPAN chooses between the frames that a remote mirror sends and the packets
	// that carry them.
	ERSPAN ERSPAN
	// Dedup drops the copies that a mirror port makes. They are counted anyway.
	Dedup bool
	// Outage is the shortest silence that is an outage. Zero detects outages, and
	// a negative value takes every silence as part of the traffic.
	Outage time.Duration

	// MTU, if not zero, splits larger packets as segmentation offload would. Bytes
	// per interval are cut at 1,500 if neither MTU nor CellSize is set.
	MTU int
	// CellSize, if not zero, cuts each packet into cells of so many bytes.
	CellSize int
	// Overhead is added to the size of each packet or cell, in bytes. One of 4, or
	// of 24 or more, takes the place of a checksum that a capture declares.
	Overhead int

	// Headers keeps what [Trace.Headers] yields, which takes 64 bytes a packet.
	Headers bool
	// HeadersUpTo, without Headers, keeps them if there are at most so many. It
	// bounds their cost where they are of use but not needed.
	HeadersUpTo int
	// Addresses, with headers, also keeps what [Trace.Addresses] yields. Without
	// it, no address is kept in memory or in the temporary file.
	Addresses bool

	// Storage bounds the memory that the trace takes.
	Storage Storage
	// Stdin is read for the path "-". The default is [os.Stdin].
	Stdin io.Reader
}

// Storage says where a trace keeps its columns.
type Storage struct {
	// Memory is the number of bytes kept on the heap; the rest goes to a
	// temporary file. The default is 256 MiB, about 22 million packets.
	Memory int64
	// TempDir is the folder of that file. The default is [os.TempDir].
	TempDir string
}

func (s Storage) store() *store.Store { return &store.Store{Memory: s.Memory, TempDir: s.TempDir} }

const (
	smallestMTU = 68      // RFC 791
	maxResize   = 1 << 20 // twice the largest packet that offload makes
)

// Check reports an option that is wrong whatever the files hold. Read calls it.
func (o Options) Check() error {
	unit, _ := table.ParseUnit(o.Unit)
	sizeUnit, _ := table.ParseSizeUnit(o.SizeUnit)
	local, localErr := selector.ParseNetworks(o.Local)
	switch perInterval := o.Kind == Counts || o.Kind == Counters; {
	case !slices.Contains([]Kind{"", Times, Gaps, Counts, Counters, Series}, o.Kind):
		return diag.Usagef("%s is times, gaps, counts, counters or series, not %q", option.Kind, o.Kind)
	case o.Unit != "" && unit.Dimension != units.Time:
		return diag.Usagef("%s is s, ms, us or ns, or also ps, min, h, d or a multiple such as 100ns, not %q",
			option.Unit, o.Unit)
	case o.SizeUnit != "" && sizeUnit.Dimension != units.Size && sizeUnit.Dimension != units.BitsPerSecond:
		return diag.Usagef("%s is one such as B, bit, kB, KiB, kbit or 512B, or a rate such as Mbit/s, not %q",
			option.SizeUnit, o.SizeUnit)
	case !slices.Contains([]string{"", "point", "comma"}, o.Decimal):
		return diag.Usagef("%s is point or comma, not %q", option.Decimal, o.Decimal)
	case !slices.Contains([]ERSPAN{"", InnerFrames, OuterPackets}, o.ERSPAN):
		return diag.Usagef("%s is inner or outer, not %q", option.ERSPAN, o.ERSPAN)
	case o.Kind == Counts && o.Interval <= 0:
		return diag.Usagef("%s needs the time that a row covers, such as %s",
			option.Kind.Is("counts"), option.Interval.Is("40ms"))
	case !perInterval && o.Interval != 0 || o.Interval < 0:
		return diag.Usagef("%s goes with %s", option.Interval, option.Kind.Is("counts"))
	case o.MTU != 0 && (o.MTU < smallestMTU || o.MTU > maxResize):
		return diag.Usagef("%s is from %d to %d bytes, not %d", option.MTU, smallestMTU, maxResize, o.MTU)
	case o.CellSize < 0 || o.CellSize > maxResize:
		return diag.Usagef("%s is from 1 to %d bytes, not %d", option.CellSize, maxResize, o.CellSize)
	case o.Overhead < 0 || o.Overhead > maxResize:
		return diag.Usagef("%s is from 0 to %d bytes, not %d", option.Overhead, maxResize, o.Overhead)
	case o.Storage.Memory < 0:
		return diag.Usagef("%s cannot be negative", option.Memory)
	case !slices.Contains([]Direction{"", In, Out}, o.Direction):
		return diag.Usagef("%s is in or out, not %q", option.Direction, o.Direction)
	case localErr != nil:
		return localErr
	case len(local) > 0 && o.Direction == "":
		return diag.Usagef("%s only says which way is out; choose a way with %s", option.Local, option.Direction)
	}
	if _, err := filter.Check(o.Filter); err != nil {
		return diag.Usagef("%s: %w", option.Filter, err)
	}
	_, _, err := o.window()
	return err
}

func (o Options) resizes() bool { return o.MTU > 0 || o.CellSize > 0 || o.Overhead > 0 }

// selection returns the options for captures.
func (o Options) selection() selector.Options {
	s := selector.Options{
		Filter: o.Filter, Interface: o.Interface, Dedup: o.Dedup, MostHeaders: o.HeadersUpTo, Addresses: o.Addresses,
		Direction:   map[Direction]packet.Direction{In: packet.Inbound, Out: packet.Outbound}[o.Direction],
		KeepsERSPAN: o.ERSPAN == OuterPackets, GuessesERSPAN: o.ERSPAN == "",
	}
	s.Local, _ = selector.ParseNetworks(o.Local) // Check reports the error
	if o.Headers {
		s.MostHeaders = math.MaxInt
	}
	return s
}

// request returns the options for tables.
func (o Options) request() table.Request {
	return table.Request{
		Kind: string(o.Kind), Unit: o.Unit, Interval: o.Interval,
		Column: o.Column, SizeColumn: o.SizeColumn, SizeUnit: o.SizeUnit,
	}
}

// bound is one end of the window that From and To select.
type bound struct {
	ns       int64
	absolute bool
}

// index returns the number of arrivals before the bound.
func (b bound) index(arrivals store.Pieces) int {
	at := b.ns
	if first, _ := arrivals.Ends(); !b.absolute {
		at = first + min(b.ns, math.MaxInt64-max(first, 0))
	}
	if at == math.MaxInt64 { // the end is open, even to an arrival at that very time
		return arrivals.Len()
	}
	return arrivals.Search(at)
}

func (o Options) window() (from, to bound, err error) {
	if from, err = parseBound(option.From, o.From, math.MinInt64); err != nil {
		return from, to, err
	}
	to, err = parseBound(option.To, o.To, math.MaxInt64)
	if err == nil && from.absolute == to.absolute && from.ns >= to.ns {
		err = diag.Usagef("%s is not before %s", option.From.Is(o.From), option.To.Is(o.To))
	}
	return from, to, err
}

func parseBound(opt option.Name, text string, open int64) (bound, error) {
	if text = strings.TrimSpace(text); text == "" {
		return bound{open, true}, nil
	}
	if n, length := table.ParsePrefix([]byte(text)); length == len(text) {
		if ns, ok := n.Round(9); ok && ns >= 0 {
			return bound{ns, ns >= tally.FirstEpoch}, nil
		}
	} else if d, ok := table.ParseDate([]byte(text)); ok && d.HasDay {
		if ns, ok := d.Round(9); ok {
			return bound{ns, true}, nil
		}
	} else if d, err := units.ParseDuration(text); err == nil && d >= 0 {
		return bound{ns: int64(d)}, nil
	}
	return bound{}, diag.Usagef("%s is a time after the first arrival, such as 90s, or a date, "+
		"such as 2024-03-01T02:00:00Z, not %q", opt, text)
}
