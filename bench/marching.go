package main

import (
	"context"
	"fmt"
	"io"
	"math"

	"seisd/raytrace"
)

// The case: a cube of nodes 1 km apart, a source at its centre, and a speed that
// grows linearly with depth. peers/eikonal.py has the same numbers.
const (
	cubeNodes                 = 129
	cubeCentreKm              = 64
	surfaceKmS, speedGradient = 4, 0.02 // km/s, and km/s per km
)

func init() {
	register(row{
		name: "marching", order: 60, work: "Fast marching, 129³ nodes", peer: "fteikpy", floor: 1.5, goal: 3, rounds: 2,
		includes: "from a grid of speeds in memory (4 + 0.02 z km/s) to the times from a source at its centre; fteikpy is compiled beforehand. " +
			"The errors are from the closed form, at every fourth node and all within 8 km of the source. seisd's must be under a tenth of the peer's.",
		prepare: prepareMarching,
	})
	registerKernel("marching", marchingKernel)
}

func prepareMarching(w *workspace) (c contest, err error) {
	if c.theirs, err = w.python("fteikpy", "pip install fteikpy", "eikonal.py"); err != nil {
		return c, err
	}
	var points []byte
	var exact []float64
	for _, p := range cubeProbes() {
		points = fmt.Appendln(points, p.DepthKm, p.XKm, p.YKm)
		d := speedGradient * math.Hypot(math.Hypot(p.XKm-cubeCentreKm, p.YKm-cubeCentreKm), p.DepthKm-cubeCentreKm)
		exact = append(exact, math.Acosh(1+d*d/(2*cubeSpeed(p.DepthKm)*cubeSpeed(cubeCentreKm)))/speedGradient)
	}
	if err := w.write("points.txt", points); err != nil {
		return c, err
	}
	c.agree = func(ours, theirs []byte) (string, error) {
		ourErrorS, err := largestError(ours, exact)
		if err != nil {
			return "", err
		}
		theirErrorS, err := largestError(theirs, exact)
		if err != nil {
			return "", err
		}
		verdict := fmt.Sprintf("largest errors %.2g and %.2g s", ourErrorS, theirErrorS)
		if !(ourErrorS <= theirErrorS/10 && theirErrorS < 0.05) {
			return "", fmt.Errorf("%s", verdict)
		}
		return verdict, nil
	}
	c.ours, err = w.kernel("marching")
	return c, err
}

func cubeSpeed(depthKm float64) float64 { return surfaceKmS + speedGradient*depthKm }

// cubeProbes are the nodes at which the times are compared.
func cubeProbes() (points []raytrace.Point) {
	for node := range cubeNodes * cubeNodes * cubeNodes {
		i, j, k := node%cubeNodes, node/cubeNodes%cubeNodes, node/cubeNodes/cubeNodes
		x, y, z := i-cubeCentreKm, j-cubeCentreKm, k-cubeCentreKm
		if (i|j|k)%4 == 0 || x*x+y*y+z*z <= 8*8 {
			points = append(points, raytrace.Point{XKm: float64(i), YKm: float64(j), DepthKm: float64(k)})
		}
	}
	return points
}

func largestError(answer []byte, exact []float64) (largest float64, err error) {
	times, err := numbers(answer)
	if err != nil || len(times) != len(exact) {
		return 0, fmt.Errorf("an answer is not %d numbers", len(exact))
	}
	for i := range times {
		largest = max(largest, math.Abs(times[i]-exact[i]))
	}
	return largest, nil
}

func marchingKernel(_ []string, answer io.Writer) error {
	axis, speeds := make([]float64, cubeNodes), make([]float64, cubeNodes*cubeNodes*cubeNodes)
	for i := range axis {
		axis[i] = float64(i)
	}
	for node := range speeds {
		speeds[node] = cubeSpeed(axis[node/cubeNodes/cubeNodes])
	}
	medium := raytrace.Medium{Earth: raytrace.AK135(), Flat: true, Grid: &raytrace.VelocityGrid{XKm: axis, YKm: axis, DepthKm: axis, VpKmS: speeds}}
	wave := raytrace.Wave{Source: &raytrace.Point{XKm: cubeCentreKm, YKm: cubeCentreKm, DepthKm: cubeCentreKm}}
	probes := cubeProbes()
	var traced raytrace.Tracing
	err := timed(2, 1, func() (err error) {
		traced, err = raytrace.Trace(context.Background(), medium, wave, probes, raytrace.TraceOptions{SpacingKm: 1, TimesOnly: true})
		return err
	})
	if err == nil && traced.Nodes != len(speeds) {
		return fmt.Errorf("the mesh has %d nodes", traced.Nodes)
	}
	for _, timeS := range traced.TimesS {
		fmt.Fprintln(answer, timeS)
	}
	return err
}
