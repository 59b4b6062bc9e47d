package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"

	"seisd/raytrace"
)

func init() {
	register(row{
		name: "traveltime", order: 20, work: "P time at a new source depth", peer: "ObsPy TauP", floor: 100, goal: 1000,
		includes: "one call for P in ak135, as the mean over 50 sources 0 to 700 km deep at 30 to 90°. " +
			"Both sides have loaded the model, and neither has seen the depth before.",
		prepare: prepareTravelTime,
	})
	registerKernel("traveltime", travelTimeKernel)
}

func prepareTravelTime(w *workspace) (c contest, err error) {
	if c.theirs, err = w.python("obspy.taup", "pip install obspy", "taup_times.py"); err != nil {
		return c, err
	}
	random := rand.New(rand.NewPCG(1, 2))
	var points []byte
	for range 50 {
		points = fmt.Appendf(points, "%.3f %.3f\n", 700*random.Float64(), 30+60*random.Float64())
	}
	if err := w.write("points.txt", points); err != nil {
		return c, err
	}
	c.ours, err = w.kernel("traveltime")
	c.agree = numbersWithin(0.01, "s")
	return c, err
}

func travelTimeKernel(_ []string, answer io.Writer) error {
	text, err := os.ReadFile("points.txt")
	if err != nil {
		return err
	}
	points, err := numbers(text) // depth and distance in turn
	if err != nil {
		return err
	}
	model, timesS := raytrace.AK135(), make([]float64, len(points)/2)
	err = timed(20, len(timesS), func() error {
		for i := range timesS {
			source, err := model.Source(points[2*i])
			if err != nil {
				return err
			}
			arrival, err := source.Arrival(raytrace.P, points[2*i+1])
			if err != nil {
				return err
			}
			timesS[i] = arrival.TimeS
		}
		return nil
	})
	for _, timeS := range timesS {
		fmt.Fprintln(answer, timeS)
	}
	return err
}
