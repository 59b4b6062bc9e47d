package raytrace

import "math"

const (
	// slicesPerCell is how many slices the wave needs for the quickest cell. Two
	// neighbours in one slice do not see each other, which makes a wave late by
	// at most 0.07/slicesPerCell² of its time: a millionth.
	slicesPerCell = 256
	slicesAhead   = 32 * slicesPerCell
)

// A front queues the trial nodes in thin slices of time, with no order within a
// slice (Yatziv, Bartesaghi and Sapiro 2006). Unlike a heap it takes constant
// time, and yields many nodes at once, so their cache misses overlap.
//
// A node that moves to an earlier slice stays listed in the later one too.
type front struct {
	slices  [][]uint32 // of node indices
	now     int        // the slice being emptied
	later   []uint32   // the nodes beyond the last slice
	spare   [][]uint32 // emptied slices, to use again
	originS float64    // when the first slice starts
	perS    float64    // slices in a second
}

func (f *front) sliceOf(mark uint32) int {
	place := (float64(math.Float32frombits(mark&^onFront)) - f.originS) * f.perS
	if !(place < float64(len(f.slices))) { // the mark of an unreached node is NaN
		return len(f.slices)
	}
	return max(int(place), f.now)
}

// lower adds a node to the front or moves it to an earlier time.
func (f *front) lower(n *node, index uint32, timeS float64) {
	old, mark := n.mark, onFront|math.Float32bits(float32(timeS))
	if mark < old {
		n.mark = mark
		if slice := f.sliceOf(mark); old == unreached || slice != f.sliceOf(old) {
			f.list(index, slice)
		}
	}
}

func (f *front) list(index uint32, slice int) {
	if slice == len(f.slices) {
		f.later = append(f.later, index)
		return
	}
	if last := len(f.spare) - 1; f.slices[slice] == nil && last >= 0 {
		f.slices[slice], f.spare = f.spare[last], f.spare[:last]
	}
	f.slices[slice] = append(f.slices[slice], index)
}

// settle makes the earliest slice's nodes final and appends them to dst. It
// appends none only when the front is empty.
func (f *front) settle(dst []uint32, nodes []node) []uint32 {
	for len(dst) == 0 {
		for f.now < len(f.slices) && f.slices[f.now] == nil {
			f.now++
		}
		if f.now == len(f.slices) {
			if !f.advance(nodes) {
				return dst
			}
			continue
		}
		listed, count := f.slices[f.now], 0
		for _, index := range listed { // without a branch, as half are final already
			listed[count] = index
			count += int(nodes[index].mark >> 31)
			nodes[index].mark &^= onFront
		}
		dst = append(dst, listed[:count]...)
		f.slices[f.now], f.spare = nil, append(f.spare, listed[:0])
	}
	return dst
}

// advance starts the slices again at the earliest of the later nodes, if there is one.
func (f *front) advance(nodes []node) bool {
	waiting, earliest := f.later[:0], uint32(unreached)
	for _, index := range f.later {
		if mark := nodes[index].mark; mark >= onFront {
			waiting, earliest = append(waiting, index), min(earliest, mark)
		}
	}
	if f.slices == nil {
		f.slices = make([][]uint32, slicesAhead)
	}
	f.now, f.originS, f.later = 0, float64(math.Float32frombits(earliest&^onFront)), waiting[:0]
	for _, index := range waiting {
		if mark := nodes[index].mark; mark == earliest { // even an infinite time
			f.list(index, 0)
		} else {
			f.list(index, f.sliceOf(mark))
		}
	}
	return len(waiting) > 0
}
