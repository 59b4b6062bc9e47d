// Package vec holds the inner loops that are worth vectorising. Each has a
// generated AVX2+FMA kernel, chosen at run time, and a plain Go form for other
// processors and for builds with the purego tag. The two differ by rounding.
package vec

//go:generate go run -C gen . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg vec

// Dot returns the sum of a[i]*b[i]. It panics if b is shorter than a.
func Dot(a, b []float32) float32 {
	b = b[:len(a):len(b)]
	var sum float32
	if n := len(a) &^ 7; useAVX2 && n > 0 {
		sum = dotAVX2(&a[0], &b[0], n)
		a, b = a[n:], b[n:]
	}
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

// Axpy adds a*x to dst. It panics if x is shorter than dst.
func Axpy(dst []float32, a float32, x []float32) {
	x = x[:len(dst):len(x)]
	if n := len(dst) &^ 7; useAVX2 && n > 0 {
		axpyAVX2(&dst[0], a, &x[0], n)
		dst, x = dst[n:], x[n:]
	}
	for i, v := range x {
		dst[i] += a * v
	}
}

// Product sets dst[i] to a[i]*b[i]. It panics if either is shorter than dst, which may be one of them.
func Product(dst, a, b []float32) {
	a, b = a[:len(dst):len(a)], b[:len(dst):len(b)]
	if n := len(dst) &^ 7; useAVX2 && n > 0 {
		productAVX2(&dst[0], &a[0], &b[0], n)
		dst, a, b = dst[n:], a[n:], b[n:]
	}
	for i := range dst {
		dst[i] = a[i] * b[i]
	}
}
