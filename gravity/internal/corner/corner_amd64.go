//go:build !purego

package corner

import (
	"math"

	"golang.org/x/sys/cpu"
)

const lanes = 4

type vector [lanes]float64

func broadcast(x float64) vector { return vector{x, x, x, x} }

// constants is read by the assembly, through the offsets in go_asm.h.
type constants struct {
	magnitude, exponent, halfExponent vector // bit masks
	twoTo52, halfLn2, small           vector
	tanPi8, quarterPi, halfPi         vector
	oddReciprocals                    [20]vector // 1, 1/3, 1/5, ...: the series of atanh and atan
}

var table = func() constants {
	c := constants{
		magnitude:    broadcast(math.Float64frombits(1<<63 - 1)),
		exponent:     broadcast(math.Float64frombits(0x7ff << 52)),
		halfExponent: broadcast(math.Float64frombits(1 << 51)),
		twoTo52:      broadcast(1 << 52),
		halfLn2:      broadcast(math.Ln2 / 2),
		small:        broadcast(tiny),
		tanPi8:       broadcast(math.Sqrt2 - 1),
		quarterPi:    broadcast(math.Pi / 4),
		halfPi:       broadcast(math.Pi / 2),
	}
	for k := range c.oddReciprocals {
		c.oddReciprocals[k] = broadcast(1 / float64(2*k+1))
	}
	return c
}()

// reduced holds the arguments and factors of the three series.
type reduced struct{ sx, sy, sz, fx, fy, fz vector } //nolint:unused // the assembly uses them

//go:noescape
func valuesAVX2(dst, x, y, z *float64, n int, x0, y0, z0 float64, c *constants, work *reduced)

// vectorValues does the leading part of Values and returns its length.
func vectorValues(dst, x, y, z []float64, x0, y0, z0 float64) int {
	n := len(dst) / lanes * lanes
	if n == 0 || !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return 0
	}
	var work [32]reduced
	for i := 0; i < n; i += lanes * len(work) {
		valuesAVX2(&dst[i], &x[i], &y[i], &z[i], min(n-i, lanes*len(work)), x0, y0, z0, &table, &work[0])
	}
	return n
}
