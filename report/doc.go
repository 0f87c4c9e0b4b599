// Package report writes results as text, JSON, CSV, Parquet and HTML. It decides
// nothing: verdicts come from package capacity, and urgency from internal/standing.
// It serves the burstfit command, and its Go API
// is not one of the project's promises, but for the types that package pipelines names.
package report
