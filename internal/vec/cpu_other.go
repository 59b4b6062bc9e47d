//go:build !amd64 || purego

package vec

var useAVX2 = false

// The kernels are never called without AVX2; these only satisfy the compiler.
var (
	dotAVX2     func(a, b *float32, n int) float32
	axpyAVX2    func(dst *float32, a float32, x *float32, n int)
	productAVX2 func(dst, a, b *float32, n int)

	radix4PairsAVX2, radix4SinglesAVX2 func(dst, src, twiddles *complex128, m, stride int)

	radix2AVX2, radix3AVX2, radix5AVX2 func(dst, src, twiddles *complex128, n, srcApart int)

	split2AVX2, split3AVX2, split4AVX2,
	merge2AVX2, merge3AVX2, merge4AVX2 func(rows *float32, twiddles *complex64, m, n int)

	filter4AVX2   func(rows *float32, gains *complex64, n int)
	mulRowsAVX2   func(dst, x *float32, n int)
	reverseAVX2   func(dst, last *float32, scale float32, n int)
	transposeAVX2 func(dst, src *float32)
	relaxAVX2     func(rows, memory, steps *float32, n int)
	addBlendAVX2  func(dst, weights, table *float32, share float32)
	leapfrogAVX2  func(u, change, a, b *float32, n int)
	foldAVX2      func(even, turned, x, last *float32, twiddles *complex64, sign float32, n int)
	unfoldAVX2    func(y, last, even, turned *float32, twiddles *complex64, sign float32, n int)

	cornersAVX2  func(dst, x, y, z *float64, n int, station *[3]float64)
	addEdgeAVX2  func(dst, x, z *float64, n int, edge *[7]float64)
	rayleighAVX2 func(probes, solids *float64, n int)
)
