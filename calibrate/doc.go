// Package calibrate fits traffic models to traces, and reduces large models to
// small ones.
//
// [Fit] takes a trace and a [Method]. The model that it returns holds the
// evidence for each choice that the method made, and warnings where the model
// misses the trace. If the data admit no model of that kind, the error is a
// [*BoundError]; other methods may still succeed.
package calibrate
