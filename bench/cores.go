package main

import (
	"bytes"
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"strings"
)

// A longAnalysis is a command whose input is reference data, a model, or what
// another command makes of a model.
type longAnalysis struct {
	name, command string // the input is its last argument
	reference     string
	making        string // a command that reads model.csv
	model         string
	rounds        int
}

func init() {
	for i, a := range []longAnalysis{
		{name: "dispersion", command: "dispersion invert", reference: "dispersion/invert/nnall.dsp", rounds: 2},
		{name: "delays", command: "wave2d delays --flat --anomaly 0.12,170,250,50,20,75 --points", model: planeWaves(24), rounds: 2},
		{name: "search", command: "wave2d search --flat", reference: "mantle/delays.csv", rounds: 1},
		{
			name: "moho", command: "gravity moho --region 0,120,0,150 --cell 2 --reference-depth 34 --min-depth 34 --max-depth 60 --contrast=-450 --noise 2.5",
			reference: "gravity/reference/moho/arc.stations.csv", rounds: 2,
		},
		{
			name: "bodies", command: "gravity bodies --cell 1 --min-depth 1 --max-depth 4 --contrast 1000 --noise 0.3",
			making: "gravity prisms --grid 0,21,0,21,0.5 --add-noise 0.3", rounds: 2,
			model: prismsHeader + "10,11,10,11,1,2,1000\n9,12,9,12,2,3,1000\n8,13,8,13,3,4,1000\n",
		},
	} {
		register(row{
			name: "cores-" + a.name, order: 200 + i, work: "Two cores: `" + strings.Join(strings.Fields(a.command)[:2], " ") + "`",
			peer: "one core", floor: 1.7, wallClock: true, rounds: a.rounds, prepare: a.prepare,
			includes: "the elapsed time of the whole command, which means little unless the machine is otherwise idle.",
		})
	}
}

// planeWaves is a table of that many waves at 25 stations.
func planeWaves(count int) string {
	table := []byte("ray_param_s_per_km,x_km\n")
	for wave := range count {
		for station := range 25 {
			table = fmt.Appendf(table, "%.4f,%d\n", 0.01+0.06*float64(wave)/float64(count), 6*station)
		}
	}
	return string(table)
}

func (a longAnalysis) input(w *workspace) (string, error) {
	if a.reference != "" {
		return w.reference(a.reference)
	}
	if err := w.write("model.csv", []byte(a.model)); err != nil || a.making == "" {
		return "model.csv", err
	}
	maker, err := w.seisd(append(strings.Fields(a.making), w.path("model.csv"))...)
	if err != nil {
		return "", err
	}
	table, err := exec.CommandContext(w.ctx, maker.command[0], maker.command[1:]...).Output()
	if err != nil {
		return "", fmt.Errorf("seisd %s: %w", a.making, err)
	}
	return "input.csv", w.write("input.csv", table)
}

func (a longAnalysis) prepare(w *workspace) (c contest, err error) {
	if runtime.NumCPU() < 2 {
		return c, &missing{"a second core", "use a machine that has one"}
	}
	input, err := a.input(w)
	if err != nil {
		return c, err
	}
	c.theirs, err = w.seisd(append(strings.Fields(a.command), input)...)
	c.ours = side{command: c.theirs.command, env: []string{"GOMAXPROCS=2"}}
	c.agree = func(two, one []byte) (string, error) {
		if len(one) == 0 || !bytes.Equal(two, one) {
			return "", errors.New("the table depends on the number of cores")
		}
		return "identical", nil
	}
	return c, err
}
