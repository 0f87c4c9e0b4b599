// Package ring has a first-in, first-out queue that allocates only to grow.
package ring

// Queue is a ring that grows by doubling. The zero value is empty.
type Queue[T any] struct {
	ring      []T
	head, len int
}

// Len returns the number of elements.
func (q *Queue[T]) Len() int { return q.len }

// At returns the element that has i before it.
func (q *Queue[T]) At(i int) *T { return &q.ring[(q.head+i)&(len(q.ring)-1)] }

// Push adds an element at the end.
func (q *Queue[T]) Push(x T) { *q.Extend() = x }

// Extend returns a place at the end, with what it held before.
func (q *Queue[T]) Extend() *T {
	switch q.len {
	case len(q.ring):
		q.grow()
	case 0:
		q.head = 0 // most queues stay short, and so keep to a line or two of the cache
	}
	q.len++
	return q.At(q.len - 1)
}

// Pop removes the first element. Its place stays as it is until the next is added.
func (q *Queue[T]) Pop() T {
	x := q.ring[q.head]
	q.head = (q.head + 1) & (len(q.ring) - 1)
	q.len--
	return x
}

func (q *Queue[T]) grow() {
	ring := make([]T, max(16, 2*q.len))
	n := copy(ring, q.ring[q.head:])
	copy(ring[n:], q.ring[:q.head])
	q.ring = ring
	q.head = 0
}

// Emptied returns an empty queue that takes over the ring.
func (q *Queue[T]) Emptied() Queue[T] { return Queue[T]{ring: q.ring} }
