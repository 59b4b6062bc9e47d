package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"seisd/dispersion"
	"seisd/internal/format/layers"
)

func init() {
	for i, c := range []struct {
		model  string
		layers int
	}{{"path1", 4}, {"ak135", 30}} {
		register(row{
			name: fmt.Sprint("curve-", c.layers), order: 40 + i, work: fmt.Sprintf("Rayleigh group curve, %d layers", c.layers),
			peer: "surfdisp96", floor: 4, goal: 10,
			includes: "from the layers of " + c.model + " in memory to the fundamental mode at 41 periods, 5 to 45 s. " +
				"The difference is the peer's, which takes finite differences in single precision.",
			prepare: func(w *workspace) (contest, error) { return prepareCurve(w, c.model) },
		})
	}
	registerKernel("curve", curveKernel)
}

func prepareCurve(w *workspace, name string) (c contest, err error) {
	const howToGet = "apt-get install gfortran"
	source, err := named("SURFDISP96", "surfdisp96", "surfdisp96.f of github.com/miili/pysurf96")
	if err != nil {
		return c, err
	}
	fortran, err := w.program(howToGet, "gfortran")
	if err != nil {
		return c, err
	}
	if output, err := w.run(fortran.command[0], "-Ofast", "-march=native", "-ffixed-line-length-none", "-w", "-c", "-o", "surfdisp96.o", source); err != nil {
		return c, fmt.Errorf("compiling %s: %w\n%s", source, err, output)
	}
	if c.theirs, err = w.compileC("stdio.h", howToGet, "surfdisp.c", "surfdisp96.o", "-lgfortran", "-lm"); err != nil {
		return c, err
	}

	path, err := w.reference("dispersion/forward/" + name + ".model.csv")
	if err != nil {
		return c, err
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return c, err
	}
	file, err := layers.Read(path, content)
	if err != nil {
		return c, err
	}
	var text []byte
	for _, l := range file.Model {
		text = fmt.Appendln(text, l.ThicknessKm, l.VpKmS, l.VsKmS, l.DensityGCm3)
	}
	c.ours, err = w.kernel("curve")
	c.agree = numbersWithin(0.002, "km/s")
	return c, errors.Join(err, w.write("layers.txt", text))
}

func curveKernel(_ []string, answer io.Writer) error {
	const periods, curves = 41, 20
	text, err := os.ReadFile("layers.txt")
	if err != nil {
		return err
	}
	values, err := numbers(text)
	if err != nil {
		return err
	}
	var model dispersion.Model
	for l := range slices.Chunk(values, 4) {
		model = append(model, dispersion.Layer{ThicknessKm: l[0], VpKmS: l[1], VsKmS: l[2], DensityGCm3: l[3]})
	}
	periodsS, curve := make([]float64, periods), make([]dispersion.Velocity, periods)
	for i := range periodsS {
		periodsS[i] = float64(5 + i)
	}
	var solver dispersion.Solver
	err = timed(30, curves, func() error {
		for range curves {
			if err := errors.Join(solver.Reset(model, dispersion.Rayleigh, false), solver.Curve(curve, 0, periodsS)); err != nil {
				return err
			}
		}
		return nil
	})
	for _, v := range curve {
		fmt.Fprintln(answer, v.GroupKmS)
	}
	return err
}
