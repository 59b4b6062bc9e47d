//go:build !amd64 || purego

package vec

var (
	correlate8AVX2, correlate16AVX2, correlate24AVX2, correlate32AVX2,
	correlate40AVX2, correlate48AVX2, correlate56AVX2, correlate64AVX2 func(dst, x, template *float32, n, stride int)

	scaleAVX2     func(x *float32, a float32, n int)
	bestScoreAVX2 func(values, weights, penalties *float32, n int) int
	resonateAVX2  func(x *float64, n, step int, bank *[17]float64)
	prefetchAVX2  func(base *byte, offsets *int, n int)

	unpackSteimAVX2 func(diffs *int32, frames *byte, n int, table *uint32, codeMask uint32) (count int, valid bool)
	runningSumAVX2  func(dst *float64, diffs *int32, n int, value int32) int32
)
