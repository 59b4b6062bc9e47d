//go:build !amd64 || purego

package mseed

func unpack(diffs *differences, frames []byte, table *packings, codeMask uint32) (count int, valid bool) {
	return unpackGo(diffs, frames, table, codeMask)
}

func integrate(samples []float64, diffs []int32, value int32) int32 {
	return integrateGo(samples, diffs, value)
}
