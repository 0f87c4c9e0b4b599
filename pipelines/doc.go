// Package pipelines takes sites from their captures to their reports, as the run
// command of burstfit does.
//
// A site is described by a site file, or is one bare trace. [Run] groups its files
// by day, picks each day's window, fits and validates models, and writes
//
//	OUT/SITE/LABEL/             report.html, summary.json, model.json, ...
//	OUT/SITE/latest             a link to the newest result
//	OUT/SITE/history.parquet
//	OUT/index.html
//	OUT/metrics.prom
//
// It skips work whose inputs, settings and version are unchanged. A result appears
// whole or not at all, so a run may be killed, or started twice. With a queue the
// sites are done by [Work] on other machines, with the same results.
package pipelines
