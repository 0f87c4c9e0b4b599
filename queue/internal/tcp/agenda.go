package tcp

// agenda is a binary heap of senders by the time of their next event. Only the
// first ever changes its time. It is twice as fast as one of container/heap.
type agenda []appointment

type appointment struct {
	at     float64
	sender *sender
}

func (a agenda) next() float64 {
	if len(a) == 0 {
		return never
	}
	return a[0].at
}

func (a *agenda) add(at float64, s *sender) {
	*a = append(*a, appointment{})
	heap := *a
	i := len(heap) - 1
	for ; i > 0 && heap[(i-1)/2].at > at; i = (i - 1) / 2 {
		heap[i] = heap[(i-1)/2]
	}
	heap[i] = appointment{at, s}
}

// postpone moves the first sender to a later time, or removes it if that is never.
func (a *agenda) postpone(at float64) {
	heap := *a
	moved := appointment{at, heap[0].sender}
	if at == never {
		moved = heap[len(heap)-1]
		heap = heap[:len(heap)-1]
		*a = heap
		if len(heap) == 0 {
			return
		}
	}
	i := 0
	for child := 1; child < len(heap); child = 2*i + 1 {
		if child+1 < len(heap) {
			child += oneIf(heap[child+1].at < heap[child].at)
		}
		if heap[child].at >= moved.at {
			break
		}
		heap[i] = heap[child]
		i = child
	}
	heap[i] = moved
}

// oneIf compiles to no branch, which would be mispredicted half the time.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
