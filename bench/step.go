package main

import (
	"fmt"
	"io"
	"math"

	"seisd/internal/spectral"
	"seisd/internal/vec"
)

func init() {
	register(row{
		name: "step", order: 70, work: "Pseudospectral step, 512²", peer: "cache-blocked C with FFTW", floor: 1.2, goal: 2,
		includes: "one float32 step of a pulse of height 1 in a varying medium; FFTW has planned with FFTW_PATIENT. " +
			"seisd's step has a free surface and absorbers, and the peer's is periodic. The fields are compared after 400 steps.",
		prepare: func(w *workspace) (c contest, err error) {
			c.theirs, err = w.compileC("fftw3.h", "apt-get install libfftw3-dev", "step.c", "-ffast-math", "-fno-strict-aliasing", "-lfftw3f", "-lm")
			if err != nil {
				return c, err
			}
			c.ours, err = w.kernel("step")
			c.agree = numbersWithin(1e-5, "of the pulse")
			return c, err
		},
	})
	registerKernel("step", stepKernel)
}

// stepKernel has the same numbers as peers/step.c. Lengths are in cells.
func stepKernel(_ []string, answer io.Writer) error {
	const n, steps, repeats = 512, 2, 200
	s := spectral.New(n, n, 1, 0.16, 0.015, 1)
	modulus := func(x, z float64) float32 { return float32(0.02 + 0.005*math.Sin(x/9)*math.Cos(z/13)) }
	for i := range n {
		for k := range n {
			x, z := float64(i-n/2), float64(k-n/2)
			*s.InStrips(s.U, i, k) = float32(math.Exp(-min(40, (x*x+z*z)/18)))
			*s.InBands(s.ModulusX, i, k), *s.InStrips(s.ModulusZ, i, k) = modulus(x+0.5, z), modulus(x, z+0.5)
		}
	}
	err := timed(repeats, steps, func() error {
		for range steps {
			s.Step(func(int, []vec.Row) {})
		}
		return nil
	})
	for k := 0; k < n; k += 4 {
		for i := 0; i < n; i += 4 {
			fmt.Fprintln(answer, *s.InStrips(s.U, i, k))
		}
	}
	return err
}
