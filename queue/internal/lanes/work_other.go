//go:build !amd64 || purego

package lanes

func (l *workLimited) Offer(drained, work []float64) { l.offerPortable(drained, work) }
