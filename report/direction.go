package report

import "github.com/burstfit/burstfit/ingest"

// Kept says which directions a trace holds. It is empty if nothing is known.
func Kept(s ingest.Summary) string {
	switch {
	case s.Direction != "":
		return string(s.Direction) + "bound packets, as told by " + s.DirectionFrom
	case s.TwoDirections:
		return "two directions, taken as one"
	}
	return ""
}

// Caution returns what a reader must know before any figure, or nil.
func (s *Site) Caution() *Finding {
	if !s.Trace.TwoDirections {
		return nil
	}
	remedy := "Set the site key direction to each (--direction each) for a result for each direction."
	if s.Trace.Direction != "" || s.Trace.DirectionFrom == "" {
		remedy = "The capture does not tell them apart: list the networks on your side of the link " +
			"in the site key local (--local), and set direction to each (--direction each)."
	}
	return &Finding{
		Lead: "This capture holds two directions, which are taken as one.",
		Text: " A duplex link has a queue for each direction, so the figures below describe neither. " + remedy,
	}
}
