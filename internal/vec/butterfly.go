package vec

// Split is an in-place decimation-in-frequency pass of radix 2, 3 or 4 over
// complex rows. twiddles holds powers 1 to radix-1 of the root of each of the m
// butterflies of a block; rows holds whole blocks of radix·m.
func Split(rows []Row, radix int, twiddles []complex64) {
	m := checkPass(rows, radix, twiddles)
	if useAVX2 {
		splitKernels[radix-2](&rows[0][0], &twiddles[0], m, len(rows))
		return
	}
	for ; len(rows) > 0; rows = rows[radix*m:] {
		for j := range m {
			butterflies(rows[j:], radix, m, -1)
			for power, w := range twiddles[j*(radix-1):][:radix-1] {
				rotate(&rows[j+(power+1)*m], real(w), imag(w))
			}
		}
	}
}

// Merge undoes Split, but for a factor of radix.
func Merge(rows []Row, radix int, twiddles []complex64) {
	m := checkPass(rows, radix, twiddles)
	if useAVX2 {
		mergeKernels[radix-2](&rows[0][0], &twiddles[0], m, len(rows))
		return
	}
	for ; len(rows) > 0; rows = rows[radix*m:] {
		for j := range m {
			for power, w := range twiddles[j*(radix-1):][:radix-1] {
				rotate(&rows[j+(power+1)*m], real(w), -imag(w))
			}
			butterflies(rows[j:], radix, m, 1)
		}
	}
}

// Filter4 transforms each four rows, multiplies them by their gains and
// transforms back, unscaled: the last Split and first Merge in one pass.
func Filter4(rows []Row, gains []complex64) {
	if len(rows) == 0 || len(rows)%4 != 0 || len(gains) < len(rows) {
		panic("vec: Filter4 needs blocks of four rows, and a gain for each row")
	}
	if useAVX2 {
		filter4AVX2(&rows[0][0], &gains[0], len(rows))
		return
	}
	for start := 0; start < len(rows); start += 4 {
		butterflies(rows[start:], 4, 1, -1)
		for i := start; i < start+4; i++ {
			rotate(&rows[i], real(gains[i]), imag(gains[i]))
		}
		butterflies(rows[start:], 4, 1, 1)
	}
}

var (
	splitKernels = [...]func(rows *float32, twiddles *complex64, m, n int){split2AVX2, split3AVX2, split4AVX2}
	mergeKernels = [...]func(rows *float32, twiddles *complex64, m, n int){merge2AVX2, merge3AVX2, merge4AVX2}
)

func checkPass(rows []Row, radix int, twiddles []complex64) (m int) {
	m = len(twiddles) / (radix - 1)
	if radix < 2 || radix > 4 || len(rows) == 0 || len(rows)%(radix*m) != 0 {
		panic("vec: a pass needs a radix of 2 to 4 and whole blocks")
	}
	return m
}

const imaginary = Lanes / 2 // the offset of a value's imaginary part

func rotate(row *Row, cos, sin float32) {
	for re := range imaginary {
		im := re + imaginary
		row[re], row[im] = row[re]*cos-row[im]*sin, row[re]*sin+row[im]*cos
	}
}

// butterflies replaces radix rows, m apart, by their DFT with the exponent's sign.
func butterflies(rows []Row, radix, m int, sign float32) {
	a, b := &rows[0], &rows[m]
	switch radix {
	case 2:
		for i := range Lanes {
			a[i], b[i] = a[i]+b[i], a[i]-b[i]
		}
	case 3:
		c, sin := &rows[2*m], sign*0.8660254037844386
		for re := range imaginary {
			im := re + imaginary
			evenRe, evenIm := a[re]-(b[re]+c[re])/2, a[im]-(b[im]+c[im])/2
			oddRe, oddIm := -sin*(b[im]-c[im]), sin*(b[re]-c[re])
			a[re], a[im] = a[re]+b[re]+c[re], a[im]+b[im]+c[im]
			b[re], b[im], c[re], c[im] = evenRe+oddRe, evenIm+oddIm, evenRe-oddRe, evenIm-oddIm
		}
	case 4:
		c, d := &rows[2*m], &rows[3*m]
		for re := range imaginary {
			im := re + imaginary
			acRe, acIm, bdRe, bdIm := a[re]+c[re], a[im]+c[im], b[re]+d[re], b[im]+d[im]
			evenRe, evenIm := a[re]-c[re], a[im]-c[im]
			oddRe, oddIm := -sign*(b[im]-d[im]), sign*(b[re]-d[re])
			a[re], a[im], c[re], c[im] = acRe+bdRe, acIm+bdIm, acRe-bdRe, acIm-bdIm
			b[re], b[im], d[re], d[im] = evenRe+oddRe, evenIm+oddIm, evenRe-oddRe, evenIm-oddIm
		}
	}
}
