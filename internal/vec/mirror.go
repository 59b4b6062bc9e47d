package vec

// Fold is the first pass of a transform of rows that are mirrored with a sign
// of 1 or -1. With c twiddles, x has 2c or 2c-1 rows. For each j below c, with
// d(j) = x[j] - sign·x[last-j], it sets
//
//	even[j]   = x[j] + sign·x[last-j]
//	turned[j] = (d(j) + i·sign·d(c-1-j)) · twiddles[j]
func Fold(even, turned, x []Row, twiddles []complex64, sign float32) {
	c, last := len(twiddles), len(x)-1
	_, _, _ = even[c-1], turned[c-1], x[c-1]
	if useAVX2 {
		foldAVX2(&even[0][0], &turned[0][0], &x[0][0], &x[last][0], &twiddles[0], sign, c)
		return
	}
	for j, w := range twiddles {
		a, b, other, otherImage := &x[j], &x[last-j], &x[c-1-j], &x[last-(c-1-j)]
		for re := range imaginary {
			im := re + imaginary
			even[j][re], even[j][im] = a[re]+sign*b[re], a[im]+sign*b[im]
			turned[j][re] = a[re] - sign*b[re] - (sign*other[im] - otherImage[im])
			turned[j][im] = a[im] - sign*b[im] + (sign*other[re] - otherImage[re])
		}
		rotate(&turned[j], real(w), imag(w))
	}
}

// Unfold is the last pass of that transform. With c pairs of twiddles, y has 2c
// or 2c-1 rows. For each j below c, with q the sum of turned[j] and
// turned[c-1-j] times the j-th pair, it sets
//
//	y[last-j] = sign·(even[j] - q)
//	y[j]      = even[j] + q
func Unfold(y, even, turned []Row, twiddles []complex64, sign float32) {
	c, last := len(twiddles)/2, len(y)-1
	_, _, _ = even[c-1], turned[c-1], y[c-1]
	if useAVX2 {
		unfoldAVX2(&y[0][0], &y[last][0], &even[0][0], &turned[0][0], &twiddles[0], sign, c)
		return
	}
	for j := range c {
		a, b := turned[j], turned[c-1-j]
		rotate(&a, real(twiddles[2*j]), imag(twiddles[2*j]))
		rotate(&b, real(twiddles[2*j+1]), imag(twiddles[2*j+1]))
		for lane, v := range &even[j] {
			y[last-j][lane] = sign * (v - (a[lane] + b[lane]))
			y[j][lane] = v + (a[lane] + b[lane])
		}
	}
}
