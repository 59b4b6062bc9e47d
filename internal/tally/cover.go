package tally

import "slices"

// A Cover holds when unbroken runs of samples start and end, each in order.
// Which end belongs to which start does not matter, and that makes it the same
// in whatever order records come.
type Cover struct{ starts, ends []int64 }

// join adds a run, and joins it to those that it continues or that continue it.
func (c *Cover) join(start, end, tolerance int64) {
	continues, isContinued := take(&c.ends, start, tolerance), take(&c.starts, end, tolerance)
	if !continues {
		insert(&c.starts, start)
	}
	if !isContinued {
		insert(&c.ends, end)
	}
}

// take removes a time that is near the given one, and reports whether there was one.
func take(times *[]int64, near, tolerance int64) bool {
	i, _ := slices.BinarySearch(*times, near-tolerance)
	found := i < len(*times) && (*times)[i] <= near+tolerance
	if found {
		*times = slices.Delete(*times, i, i+1)
	}
	return found
}

func insert(times *[]int64, at int64) {
	i, _ := slices.BinarySearch(*times, at)
	*times = slices.Insert(*times, i, at)
}

// extend appends the cover of a later day.
func (c *Cover) extend(later Cover, tolerance int64) {
	for _, start := range later.starts {
		if !take(&c.ends, start, tolerance) {
			c.starts = append(c.starts, start)
		}
	}
	c.ends = append(c.ends, later.ends...)
}

// First is the time of the earliest sample. There must be one.
func (c Cover) First() int64 { return c.starts[0] }

// Last is when the sample after the latest is due. There must be one.
func (c Cover) Last() int64 { return c.ends[len(c.ends)-1] }

// holds reports whether there are samples throughout a span.
func (c Cover) holds(from, to int64) bool {
	return len(c.starts) > 0 && from < c.Last() && c.Within(from, to, 0).Gaps == 0
}

// Continuity describes a span of time.
type Continuity struct {
	Gaps, Overlaps      int
	Missing, LongestGap int64
}

// Within counts the gaps longer than the tolerance, those at the span's ends
// too, and the runs that start inside another.
func (c Cover) Within(from, to, tolerance int64) Continuity {
	var found Continuity
	gap := func(start, end int64) {
		if length := min(end, to) - max(start, from); length > tolerance {
			found.Gaps, found.Missing, found.LongestGap = found.Gaps+1, found.Missing+length, max(found.LongestGap, length)
		}
	}
	reached := from
	for i, start := range c.starts {
		// The runs before this one have all ended just if as many ends precede it.
		if i > 0 && start < reached && start >= from && start < to {
			found.Overlaps++
		}
		gap(reached, start)
		reached = c.ends[i]
	}
	gap(reached, to)
	return found
}

// FirstAfter is the earliest time from the given one that has a sample. There must be one.
func (c Cover) FirstAfter(at int64) int64 {
	i, _ := slices.BinarySearch(c.ends, at+1)
	return max(at, c.starts[i])
}
