package analysis

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"seisd/internal/parallel"
	"seisd/raytrace"
	"seisd/wave2d"
)

const numbersPerAnomaly = 6

// mantleEarth is the 1-D earth of the mantle analyses.
type mantleEarth struct {
	Flat bool `json:"flat" help:"Take the earth as flat."`
	earthModel
}

// mantleAnomalies are Gaussian anomalies in a 1-D earth.
type mantleAnomalies struct {
	Anomaly []float64 `json:"anomaly" placeholder:"A,X,Z,LONG,SHORT,DIP" help:"Gaussian anomaly: amplitude (0.12 is 12% fast), x, depth and two standard deviations in km, and the long axis's dip towards +x. Repeat for more."`
	mantleEarth
}

func (p *mantleAnomalies) anomalies() []raytrace.Anomaly {
	var all []raytrace.Anomaly
	for v := range slices.Chunk(p.Anomaly, numbersPerAnomaly) {
		all = append(all, gaussianOf(v))
	}
	return all
}

func gaussianOf(v []float64) raytrace.Anomaly {
	return raytrace.Anomaly{Amplitude: v[0], XKm: v[1], DepthKm: v[2], LongKm: v[3], ShortKm: v[4], DipDeg: v[5]}
}

func (p *mantleAnomalies) checkAnomalies() error {
	if len(p.Anomaly)%numbersPerAnomaly != 0 {
		return badParam("anomaly", "needs six numbers for each anomaly, A,X,Z,LONG,SHORT,DIP, and has %d", len(p.Anomaly))
	}
	for _, anomaly := range p.anomalies() {
		if err := anomaly.Check(); err != nil {
			return badParam("anomaly", "%v", err)
		}
	}
	return nil
}

func (p *mantleAnomalies) medium(env *Env) (raytrace.Medium, error) {
	earth, err := p.loadEarth(env)
	return raytrace.Medium{Earth: earth, Flat: p.Flat, Anomalies: p.anomalies()}, err
}

// waveGrid holds the settings of the wave solver.
type waveGrid struct {
	Band    []float64 `json:"band" default:"0.1,0.2" placeholder:"LOW,HIGH" help:"Band in which the delays are measured, Hz. Default ${default}."`
	Spacing *float64  `json:"spacing" placeholder:"KM" help:"Grid spacing, km. Unset: 5.8 nodes in the shortest wavelength."`
	Step    *float64  `json:"step" placeholder:"S" help:"Time step, s. Unset: 0.9 of the stable limit."`
}

func (p *waveGrid) checkGrid() error {
	switch {
	case len(p.Band) != 2 || !(p.Band[0] > 0 && p.Band[0] < p.Band[1]):
		return badParam("band", "needs two positive frequencies, the lower first")
	case p.Spacing != nil && *p.Spacing <= 0:
		return badParam("spacing", "must be positive")
	case p.Step != nil && *p.Step <= 0:
		return badParam("step", "must be positive")
	}
	return nil
}

func (p *waveGrid) isFine() bool {
	const usualTopHz = 0.5
	return p.Spacing != nil || p.Step != nil || p.Band[1] > usualTopHz
}

func (p *waveGrid) settings() wave2d.Settings {
	return wave2d.Settings{LowHz: p.Band[0], HighHz: p.Band[1], SpacingKm: givenOr(p.Spacing, 0), StepS: givenOr(p.Step, 0)}
}

// scalarWaveNote goes into the summary of every wave simulation.
const scalarWaveNote = "scalar waves with P speeds and constant density: no conversions, no true amplitudes"

// arrayLine chooses the line along which stations are projected.
type arrayLine struct {
	Line []float64 `json:"line" placeholder:"LAT,LON,AZIMUTH" help:"Origin and azimuth of the x axis. Unset: the line that fits the stations, from the western one."`
}

func (p *arrayLine) checkLine() error {
	if len(p.Line) != 0 && (len(p.Line) != 3 || math.Abs(p.Line[0]) > 90 || math.Abs(p.Line[1]) > 360 || math.Abs(p.Line[2]) > 360) {
		return badParam("line", "needs a latitude, a longitude and an azimuth in degrees")
	}
	return nil
}

func (p *arrayLine) line(latitudesDeg, longitudesDeg []float64) raytrace.Line {
	if len(p.Line) == 3 {
		return raytrace.Line{LatitudeDeg: p.Line[0], LongitudeDeg: p.Line[1], AzimuthDeg: p.Line[2]}
	}
	return raytrace.FitLine(latitudesDeg, longitudesDeg)
}

// lineSummary gives the line in the form of the flag, or nothing.
func lineSummary(line *raytrace.Line) []float64 {
	if line == nil {
		return nil
	}
	return []float64{rounded(line.LatitudeDeg, 5), rounded(line.LongitudeDeg, 5), rounded(line.AzimuthDeg, 3)}
}

// forEachWave runs count tasks on the threads, and shows their progress as one.
// Of several failures it returns the first in order, at any thread count.
func forEachWave(ctx context.Context, env *Env, threads int, stage string, count int, task func(i int, progress func(done float64)) error) error {
	const parts = 1000
	var mu sync.Mutex
	shares, faults, total := make([]int, count), make([]error, count), 0
	// Each starts tasks in order and lets them end, so the first fault is always met.
	err := parallel.Each(ctx, threads, count, nil, func(i int) error {
		faults[i] = task(i, func(done float64) {
			mu.Lock()
			defer mu.Unlock()
			total += int(done*parts) - shares[i]
			shares[i] = int(done * parts)
			env.progress(stage, total, count*parts)
		})
		return faults[i]
	})
	return cmp.Or(cmp.Or(faults...), err)
}
