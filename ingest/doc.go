// Package ingest reads packet captures, text files and tables into a [Trace]:
// sorted Arrow columns of arrival times and sizes.
//
// [Read] detects the format and the compression from the content, merges several
// files by time, and notes what it assumed and what is wrong with the trace.
// A [Builder] makes a trace from arrivals that a program has, and [Write] stores
// one. Columns that outgrow a memory budget move to a temporary file, so code
// that ranges over [Trace.Chunks] works on traces of any length.
//
// A trace holds times and sizes only, never a payload or an address.
package ingest
