package raytrace

// A trial is a node on the wavefront.
type trial struct {
	time   uint32 // the bits of a float32, which sort as the times do
	ticket uint32
}

// A front is an indexed binary heap of the trial nodes. A node holds a ticket,
// and the ticket its slot in the heap, so that sifting stays within two small
// arrays that fit the cache.
type front struct {
	heap    []trial
	slots   []uint32 // by ticket
	holders []uint32 // by ticket: the node's index
	spare   []uint32 // tickets to use again
}

// lower adds a node to the front or moves it to an earlier time.
func (f *front) lower(n *node, index int, time uint32) {
	if n.mark != unreached {
		ticket := n.mark &^ onFront
		if slot := int(f.slots[ticket]); time < f.heap[slot].time {
			f.rise(slot, trial{time, ticket})
		}
		return
	}
	ticket := uint32(len(f.slots))
	if last := len(f.spare) - 1; last >= 0 {
		ticket, f.spare = f.spare[last], f.spare[:last]
	} else {
		f.slots, f.holders = append(f.slots, 0), append(f.holders, 0)
	}
	n.mark, f.holders[ticket] = onFront|ticket, uint32(index)
	f.heap = append(f.heap, trial{})
	f.rise(len(f.heap)-1, trial{time, ticket})
}

func (f *front) rise(slot int, t trial) {
	heap, slots := f.heap, f.slots
	for slot > 0 {
		parent := (slot - 1) >> 1
		above := heap[parent]
		if above.time <= t.time {
			break
		}
		heap[slot], slots[above.ticket] = above, uint32(slot)
		slot = parent
	}
	heap[slot], slots[t.ticket] = t, uint32(slot)
}

// pop removes the earliest node. The hole sinks to a leaf without a branch that
// could be mispredicted, and the last entry, which is late, rises from there.
func (f *front) pop() (index, time uint32) {
	heap, slots := f.heap, f.slots
	first, size := heap[0], len(heap)-1
	last, slot := heap[size], 0
	for child := 1; child < size; child = 2*slot + 1 {
		child += int((heap[child+1].time - heap[child].time) >> 31)
		below := heap[child]
		heap[slot], slots[below.ticket] = below, uint32(slot)
		slot = child
	}
	if slot < size {
		f.rise(slot, last)
	}
	f.heap, f.spare = heap[:size], append(f.spare, first.ticket)
	return f.holders[first.ticket], first.time
}
