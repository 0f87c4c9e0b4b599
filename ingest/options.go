package ingest

import (
	"io"
	"time"
)

// Kind says what the numbers in a text file or a table are.
type Kind string

// The kinds. The empty kind asks for detection.
const (
	Times  Kind = "times"  // arrival times
	Gaps   Kind = "gaps"   // times between arrivals; n gaps hold n+1 arrivals
	Counts Kind = "counts" // packets or bytes per interval
	Series Kind = "series" // numbers with no time axis, for ReadSeries
)

// Options say how to read a trace. The zero value detects what it can and keeps
// every packet. Messages name an option by its flag in the burstfit command.
type Options struct {
	// Kind is what the numbers in a text file or a table are.
	Kind Kind
	// Unit is that of times and gaps: "s", "ms", "us" or "ns". If it is empty,
	// the header or the magnitude of epoch times decides, and otherwise it is "s".
	Unit string
	// Interval is the time that one row of counts covers.
	Interval time.Duration
	// Column holds the times, the gaps, the packets per interval or the series,
	// and SizeColumn the bytes per packet or per interval. Each is a name or a
	// position from 1. SizeColumn "none" leaves sizes out.
	Column, SizeColumn string

	// Filter keeps the packets of a capture that match, in tcpdump's syntax.
	Filter string
	// Interface keeps the packets of one interface of a capture: its name, or
	// its number from 0.
	Interface string
	// From and To keep the arrivals in [From, To). Each is a time after the first
	// arrival, such as "90s", or a date, such as "2024-03-01T02:00:00Z".
	From, To string
	// Dedup drops the copies that a mirror port makes. They are counted anyway.
	Dedup bool
	// Outage is the shortest silence that is an outage. Zero detects outages, and
	// a negative value takes every silence as part of the traffic.
	Outage time.Duration

	// MTU, if not zero, splits larger packets as segmentation offload would.
	MTU int
	// CellSize, if not zero, cuts each packet into cells of so many bytes.
	CellSize int
	// Overhead is added to the size of each packet or cell, in bytes.
	Overhead int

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
