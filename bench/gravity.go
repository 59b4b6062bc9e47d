package main

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
)

const (
	getGMT       = "apt-get install gmt"
	prismsHeader = "x1_km,x2_km,y1_km,y2_km,z1_km,z2_km,density_kg_m3\n"
)

func init() {
	register(row{
		name: "prisms", order: 80, work: "Mesh gravity, 76,500 cells by 600 stations", peer: "GMT gravprisms", floor: 10, goal: 30, rounds: 2,
		includes: "both whole commands, from text files to text. The cells are 2 km cubes of random densities, and the stations are scattered.",
		prepare:  preparePrisms,
	})
	register(row{
		name: "polygons", order: 90, work: "Polygon gravity, 2,000 edges by 10,001 stations", peer: "GMT talwani2d", floor: 1.5, goal: 4,
		includes: "both whole commands, from a text file to text.",
		prepare:  preparePolygons,
	})
}

// writeMesh writes the cells and stations for seisd, as CSV, and for GMT, which
// takes metres with z up and would read a density below 10 as g/cm3.
func writeMesh(w *workspace, stations int) error {
	random := rand.New(rand.NewPCG(1, 2))
	ourCells, ourStations := []byte(prismsHeader), []byte("x_km,y_km\n")
	var theirCells, theirStations []byte
	for z := 0; z < 34; z += 2 {
		for y := 0; y < 150; y += 2 {
			for x := 0; x < 120; x += 2 {
				density := (20 + random.IntN(280)) * (1 - 2*random.IntN(2))
				ourCells = fmt.Appendf(ourCells, "%d,%d,%d,%d,%d,%d,%d\n", x, x+2, y, y+2, z, z+2, density)
				theirCells = fmt.Appendln(theirCells, 1000*(x+1), 1000*(y+1), -1000*(z+2), -1000*z, 2000, 2000, density)
			}
		}
	}
	for range stations {
		xM, yM := float64(random.IntN(120_000))+0.5, float64(random.IntN(150_000))+0.5
		ourStations = fmt.Appendf(ourStations, "%.4f,%.4f\n", xM/1000, yM/1000)
		theirStations = fmt.Appendln(theirStations, xM, yM, 0)
	}
	return errors.Join(w.write("mesh.csv", ourCells), w.write("mesh.txt", theirCells),
		w.write("stations.csv", ourStations), w.write("stations.txt", theirStations))
}

func preparePrisms(w *workspace) (c contest, err error) {
	if c.theirs, err = w.program(getGMT, "gmt", "gravprisms", "mesh.txt", "-A", "-Ff", "-Nstations.txt"); err != nil {
		return c, err
	}
	c.ours, err = w.seisd("gravity", "prisms", "mesh.csv", "--points", "stations.csv")
	c.agree = gravityAgrees
	return c, errors.Join(err, writeMesh(w, 600))
}

func preparePolygons(w *workspace) (c contest, err error) {
	const edges = 2000
	if c.theirs, err = w.program(getGMT, "gmt", "talwani2d", "polygon.txt", "-Mhz", "-T0/100/0.01"); err != nil {
		return c, err
	}
	ellipse := []byte("> 300\n")
	for i := range edges {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / edges)
		ellipse = fmt.Appendf(ellipse, "%.9f %.9f\n", 50+9*cos, 6+4*sin)
	}
	c.ours, err = w.seisd("gravity", "polygons", "polygon.txt", "--profile", "0,100,0.01")
	c.agree = gravityAgrees
	return c, errors.Join(err, w.write("polygon.txt", ellipse))
}

func gravityAgrees(ours, theirs []byte) (string, error) {
	_, rows, _ := bytes.Cut(ours, []byte("\n"))
	return numbersWithin(1e-6, "mGal")(lastColumn(rows), lastColumn(theirs))
}

// lastColumn keeps the last field of each line but GMT's comments and segment headers.
func lastColumn(table []byte) (column []byte) {
	for line := range strings.Lines(string(table)) {
		if !strings.ContainsAny(line, "#>") {
			column = append(column, line[strings.LastIndexAny(line, ", \t")+1:]...)
		}
	}
	return column
}
