package tcp

// fifo is a first-in, first-out queue in a ring that grows by doubling.
type fifo[T any] struct {
	ring      []T
	head, len int
}

func (q *fifo[T]) at(i int) *T { return &q.ring[(q.head+i)&(len(q.ring)-1)] }

func (q *fifo[T]) push(x T) { *q.extend() = x }

// extend returns a place at the end, with what it held before.
func (q *fifo[T]) extend() *T {
	switch q.len {
	case len(q.ring):
		q.grow()
	case 0:
		q.head = 0 // most queues stay short, and so keep to a line or two of the cache
	}
	q.len++
	return q.at(q.len - 1)
}

func (q *fifo[T]) pop() T {
	x := q.ring[q.head]
	q.head = (q.head + 1) & (len(q.ring) - 1)
	q.len--
	return x
}

func (q *fifo[T]) grow() {
	ring := make([]T, max(16, 2*q.len))
	n := copy(ring, q.ring[q.head:])
	copy(ring[n:], q.ring[:q.head])
	q.ring = ring
	q.head = 0
}

// emptied returns an empty queue that takes over the ring.
func (q *fifo[T]) emptied() fifo[T] { return fifo[T]{ring: q.ring} }
