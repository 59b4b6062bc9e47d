//go:build !purego

package mseed

import "golang.org/x/sys/cpu"

func unpack(diffs *differences, frames []byte, table *packings, codeMask uint32) (count int, valid bool) {
	if cpu.X86.HasAVX2 {
		return unpackAVX2(diffs, frames, table, codeMask)
	}
	return unpackGo(diffs, frames, table, codeMask)
}

func integrate(samples []float64, diffs []int32, value int32) int32 {
	if whole := len(diffs) &^ 7; cpu.X86.HasAVX2 && whole > 0 {
		value = integrateAVX2(samples[:whole], diffs[:whole], value)
		samples, diffs = samples[whole:], diffs[whole:]
	}
	return integrateGo(samples, diffs, value)
}

// unpackAVX2 is unpackGo for 1 to batchFrames whole frames.
//
//go:noescape
func unpackAVX2(diffs *differences, frames []byte, table *packings, codeMask uint32) (count int, valid bool)

// integrateAVX2 is integrateGo for a positive multiple of eight differences.
//
//go:noescape
func integrateAVX2(samples []float64, diffs []int32, value int32) int32
