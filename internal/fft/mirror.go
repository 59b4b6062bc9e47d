package fft

import (
	"math/cmplx"

	"seisd/internal/vec"
)

// A Symmetry says how rows stand for a sequence of period 2n that is mirrored
// at both ends of n cells.
type Symmetry uint8

const (
	// EvenCells is n rows at the cells' centres, mirrored as they are: a cosine series.
	EvenCells Symmetry = iota
	// OddFaces is n+1 rows on the cells' faces, mirrored with a change of sign:
	// a sine series. Its first and last rows are zero.
	OddFaces
)

// sign is that of the mirror image, and extra the number of rows less n.
func (s Symmetry) sign() float32 { return [...]float32{1, -1}[s] }
func (s Symmetry) extra() int    { return int(s) }

// directCells is the most cells for which it is faster to filter the whole period.
const directCells = 24

// A MirrorFilter is a [Filter] of length 2n from one symmetry to the other, at
// about half the cost. Of the period's frequencies, those that are 3 modulo 4
// mirror those that are 1 modulo 4, so one complex filter of length n/2 does for
// both. The even frequencies are the same problem at half the size.
//
// It holds its own workspace, and is not safe for concurrent use.
type MirrorFilter struct {
	from, to     Symmetry
	filter       *Filter
	half         *MirrorFilter // nil if filter takes the whole period
	fold, unfold []complex64
	even, turned []vec.Row
}

// NewMirrorFilter is as NewFilter(2*n, gain). The gain must turn the given
// symmetry into the other, as a derivative that is shifted by half a cell does.
func NewMirrorFilter(n int, from Symmetry, gain func(frequency float64) complex128) *MirrorFilter {
	f := &MirrorFilter{from: from, to: 1 - from}
	if n <= directCells || n%8 != 0 {
		f.filter, f.turned = NewFilter(2*n, gain), make([]vec.Row, 2*n)
		return f
	}
	m := n / 2
	f.half = NewMirrorFilter(m, from, func(frequency float64) complex128 { return gain(frequency) / 2 })
	f.filter = NewFilter(m, func(frequency float64) complex128 { return gain(frequency+1/float64(2*n)) / 4 })
	f.even, f.turned = make([]vec.Row, m+1), make([]vec.Row, m+1)
	back := func(j int) complex128 { return cmplx.Conj(root(j, 2*n)) }
	for j := range m + f.from.extra() {
		f.fold = append(f.fold, complex64(root(j, 2*n)))
	}
	for j, count := 0, m+f.to.extra(); j < count; j++ {
		f.unfold = append(f.unfold, complex64(back(j)), complex(0, -f.to.sign())*complex64(back(count-1-j)))
	}
	return f
}

// Apply filters src into dst, which may overlap it. Each has the rows of its symmetry.
func (f *MirrorFilter) Apply(dst, src []vec.Row) {
	if f.half == nil {
		n, skip := len(f.turned)/2, f.from.extra()
		copy(f.turned, src)
		vec.Reverse(f.turned[len(src):], src[skip:n], f.from.sign())
		f.filter.Apply(f.turned)
		copy(dst, f.turned)
		return
	}
	m := len(f.turned) - 1
	vec.Fold(f.even, f.turned, src, f.fold, f.from.sign())
	f.half.Apply(f.even[:m+f.to.extra()], f.even[:m+f.from.extra()])
	f.filter.Apply(f.turned[:m])
	f.turned[m] = f.turned[0]
	vec.Unfold(dst, f.even, f.turned, f.unfold, f.to.sign())
}
