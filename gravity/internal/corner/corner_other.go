//go:build !amd64 || purego

package corner

func vectorValues(_, _, _, _ []float64, _, _, _ float64) int { return 0 }
