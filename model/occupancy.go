package model

import (
	"encoding/binary"
	"slices"
)

// occupancy counts identical sources by state. Which source is where does not
// matter, so N sources of m states need C(N+m−1, N) states, not mᴺ.
type occupancy []int

func (o occupancy) changed(state, by int) occupancy {
	o = slices.Clone(o)
	o[state] += by
	return o
}

func (o occupancy) moved(from, to int) occupancy {
	o = o.changed(from, -1)
	o[to]++
	return o
}

// explore visits every occupancy that can be reached from the first, which gets
// number 0. A visit calls index to number the occupancies that follow its own.
func explore(first occupancy, visit func(number int, o occupancy, index func(occupancy) int)) {
	var found []occupancy
	numbers := map[string]int{}
	index := func(o occupancy) int {
		var key []byte
		for _, n := range o {
			key = binary.AppendUvarint(key, uint64(n))
		}
		number, ok := numbers[string(key)]
		if !ok {
			number = len(found)
			numbers[string(key)] = number
			found = append(found, o)
		}
		return number
	}
	index(first)
	for number := 0; number < len(found); number++ {
		visit(number, found[number], index)
	}
}
