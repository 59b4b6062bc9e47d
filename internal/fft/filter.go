package fft

import (
	"fmt"

	"seisd/internal/vec"
)

// cachedRows is the most rows that are taken through all their passes at once.
// A longer block is split first, so that its parts stay in the first-level cache.
const cachedRows = 256

// NextFilterLength returns the least length of at least n that NewFilter takes
// and that is a multiple of vec.Lanes.
func NextFilterLength(n int) int {
	for length := max(vec.Lanes, (n+vec.Lanes-1)&^(vec.Lanes-1)); ; length += vec.Lanes {
		left := length
		for left%3 == 0 {
			left /= 3
		}
		if left&(left-1) == 0 {
			return length
		}
	}
}

// A Filter applies one real circular convolution to 16 real sequences at once,
// in float32. It treats them as 8 complex sequences, which a real operator never
// mixes, and leaves the spectrum in digit-reversed order. It is safe for
// concurrent use.
type Filter struct {
	passes []filterPass
	gains  []complex64
}

type filterPass struct {
	radix    int
	twiddles []complex64
}

// NewFilter makes the filter whose response at a frequency, in cycles a sample,
// is gain(frequency). That must be real at 0 and -1/2, and elsewhere the
// conjugate of gain(-frequency). It panics unless n is 4 times a product of 2
// and 3.
func NewFilter(n int, gain func(frequency float64) complex128) *Filter {
	f := &Filter{gains: make([]complex64, n)}
	left := n
	for left > 4 {
		radix := 4
		switch {
		case left%3 == 0:
			radix = 3
		case left&0x2aaaaaaa != 0: // an odd power of two
			radix = 2
		}
		if left%radix != 0 {
			break
		}
		twiddles := make([]complex64, 0, left)
		for j := range left / radix {
			for power := 1; power < radix; power++ {
				twiddles = append(twiddles, complex64(root(j*power, left)))
			}
		}
		f.passes = append(f.passes, filterPass{radix, twiddles})
		left /= radix
	}
	if left != 4 {
		panic(fmt.Sprintf("fft: filter length %d is not 4 times a product of 2 and 3", n))
	}
	for place := range f.gains {
		bin, weight, block, within := 0, 1, n, place
		for _, pass := range f.passes {
			block /= pass.radix
			bin, weight, within = bin+weight*(within/block), weight*pass.radix, within%block
		}
		f.gains[place] = complex64(scale(1/float64(n), gain(Frequency(bin+weight*within, n))))
	}
	return f
}

// Apply filters the sequences in place. It panics unless there is a row for
// each of the filter's samples.
func (f *Filter) Apply(rows []vec.Row) {
	if len(rows) != len(f.gains) {
		panic(fmt.Sprintf("fft: %d rows for a filter of %d", len(rows), len(f.gains)))
	}
	convolve(rows, f.passes, f.gains)
}

func convolve(rows []vec.Row, passes []filterPass, gains []complex64) {
	if len(passes) == 0 {
		vec.Filter4(rows, gains)
		return
	}
	pass := passes[0]
	vec.Split(rows, pass.radix, pass.twiddles)
	part := len(rows)
	if part > cachedRows {
		part /= pass.radix
	}
	for start := 0; start < len(rows); start += part {
		convolve(rows[start:start+part], passes[1:], gains[start:])
	}
	vec.Merge(rows, pass.radix, pass.twiddles)
}
