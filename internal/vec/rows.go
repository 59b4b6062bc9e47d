package vec

import "unsafe"

// Lanes is the width of a Row.
const Lanes = 16

// A Row holds one sample of each of 16 sequences that are worked on together.
// To the butterflies it is 8 complex values: their real parts, then their
// imaginary parts.
type Row [Lanes]float32

// Flat returns the same memory as single values.
func Flat(rows []Row) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(rows))), Lanes*len(rows))
}

// MulRows multiplies dst by x, value by value.
func MulRows(dst, x []Row) {
	x = x[:len(dst):len(x)]
	if useAVX2 && len(dst) > 0 {
		mulRowsAVX2(&dst[0][0], &x[0][0], len(dst))
		return
	}
	for i := range dst {
		for lane, v := range &x[i] {
			dst[i][lane] *= v
		}
	}
}

// Reverse sets dst to scale times the rows of src in reverse order. The two
// must not overlap.
func Reverse(dst, src []Row, scale float32) {
	dst = dst[:len(src):len(dst)]
	if useAVX2 && len(src) > 0 {
		reverseAVX2(&dst[0][0], &src[len(src)-1][0], scale, len(src))
		return
	}
	for i := range dst {
		for lane, v := range &src[len(src)-1-i] {
			dst[i][lane] = scale * v
		}
	}
}

// Transpose sets the first 16 rows of dst to the transpose of those of src.
func Transpose(dst, src []Row) {
	to, from := (*[Lanes]Row)(dst), (*[Lanes]Row)(src)
	if useAVX2 {
		transposeAVX2(&to[0][0], &from[0][0])
		return
	}
	for i := range from {
		for j, v := range &from[i] {
			to[j][i] = v
		}
	}
}

// A Relaxation is one step of a first-order recursive filter.
type Relaxation struct{ Keep, Gain float32 }

// Relax sets memory[i] to Keep·memory[i] + Gain·rows[i], and adds it to rows[i].
func Relax(rows, memory []Row, steps []Relaxation) {
	rows, memory = rows[:len(steps):len(rows)], memory[:len(steps):len(memory)]
	if useAVX2 && len(steps) > 0 {
		relaxAVX2(&rows[0][0], &memory[0][0], &steps[0].Keep, len(steps))
		return
	}
	for i, step := range steps {
		for lane, v := range &rows[i] {
			memory[i][lane] = step.Keep*memory[i][lane] + step.Gain*v
			rows[i][lane] += memory[i][lane]
		}
	}
}

// AddBlend adds to dst the sum over three terms of weights × (a + share × (b - a)),
// where a and b are the first three rows of table and the three after them.
func AddBlend(dst *Row, weights *[3]Row, table *[6]Row, share float32) {
	if useAVX2 {
		addBlendAVX2(&dst[0], &weights[0][0], &table[0][0], share)
		return
	}
	for term := range weights {
		for lane, a := range &table[term] {
			dst[lane] += weights[term][lane] * (a + share*(table[term+3][lane]-a))
		}
	}
}

// Leapfrog adds a + b to change, and then change to u.
func Leapfrog(u, change, a, b []Row) {
	change, a, b = change[:len(u):len(change)], a[:len(u):len(a)], b[:len(u):len(b)]
	if useAVX2 && len(u) > 0 {
		leapfrogAVX2(&u[0][0], &change[0][0], &a[0][0], &b[0][0], len(u))
		return
	}
	for i := range u {
		for lane := range Lanes {
			change[i][lane] += a[i][lane] + b[i][lane]
			u[i][lane] += change[i][lane]
		}
	}
}
