//go:build !amd64 || purego

package hidden

func (r *recursions) forward(block []uint16) int { return r.forwardPortable(block) }
func (r *recursions) backward(block []uint16)    { r.backwardPortable(block) }
