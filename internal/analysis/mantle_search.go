package analysis

import (
	"context"
	"fmt"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"

	"seisd/raytrace"
	"seisd/seis"
	"seisd/wave2d"
)

func init() {
	register[anomalySearchParams]("wave2d search", "Find the Gaussian mantle anomaly that explains observed delays.")
}

type anomalySearchParams struct {
	Delays File `json:"delays" arg:"" help:"Table of ray_param_s_per_km,x_km,delay_s, or the daemon's table of delays."`

	Amplitude string `json:"amplitude" default:"-0.2:0.25" placeholder:"MIN:MAX" help:"Bounds of the amplitude; 0.12 is 12% fast. One value fixes a parameter. Default ${default}."`
	X         string `json:"x" placeholder:"MIN:MAX" help:"Bounds of the centre's x, km. Unset: wherever the rays pass."`
	Depth     string `json:"depth" default:"30:450" placeholder:"MIN:MAX" help:"Bounds of the centre's depth, km. Default ${default}."`
	Long      string `json:"long" default:"10:120" placeholder:"MIN:MAX" help:"Bounds of the long standard deviation, km. Default ${default}."`
	Short     string `json:"short" default:"10:80" placeholder:"MIN:MAX" help:"Bounds of the short standard deviation, km. Default ${default}."`
	Dip       string `json:"dip" default:"0:180" placeholder:"MIN:MAX" help:"Bounds of the long axis's dip towards +x, degrees. Default ${default}."`

	Method     string  `json:"method" default:"ga" enum:"ga,sa,grid" help:"Global search: ga, sa or grid."`
	GridPoints int     `json:"grid_points" default:"7" help:"Values of each free parameter in a grid search."`
	Exact      bool    `json:"exact" help:"Run the full solver at every node of the grid, and do not refine."`
	Noise      float64 `json:"noise" default:"0.05" placeholder:"S" help:"Least error of a delay, s. It sets the size of the acceptable set. Default ${default}."`

	BackAzimuth []float64 `json:"back_azimuth" placeholder:"FROM,TO" help:"Use events in this clockwise range of back-azimuth, degrees. Repeat for more."`
	Distance    []float64 `json:"distance" placeholder:"MIN,MAX" help:"Use events in this range of distance, degrees. Repeat for more."`
	Exclude     []string  `json:"exclude" placeholder:"ID" help:"Stations to leave out: NET.STA or NET.STA.LOC.CHA with * and ?, or a station's x in km."`
	MaxOffset   *float64  `json:"max_offset" placeholder:"KM" help:"Leave out stations farther than this from the line, km."`
	Smooth      int       `json:"smooth" default:"1" placeholder:"N" help:"Average observed and simulated delays over this odd number of stations; Chen et al. used 5. Default ${default}."`
	arrayLine
	mantleEarth
	waveGrid
	seeded
}

// anomalyFields and anomalyColumns name the six parameters as flags and as
// results.
var (
	anomalyFields  = [numbersPerAnomaly]string{"amplitude", "x", "depth", "long", "short", "dip"}
	anomalyColumns = [numbersPerAnomaly]string{"amplitude", "x_km", "depth_km", "long_km", "short_km", "dip_deg"}
)

func gaussianValues(a raytrace.Anomaly) []float64 {
	return []float64{a.Amplitude, a.XKm, a.DepthKm, a.LongKm, a.ShortKm, a.DipDeg}
}

// bounds leaves x at 0 where it is not given.
func (p *anomalySearchParams) bounds() (low, high raytrace.Anomaly, err error) {
	var lows, highs [numbersPerAnomaly]float64
	for i, text := range []string{p.Amplitude, p.X, p.Depth, p.Long, p.Short, p.Dip} {
		if text == "" && anomalyFields[i] == "x" {
			continue
		}
		ranges, err := parseLayerBounds(anomalyFields[i], []string{text})
		if err != nil {
			return low, high, err
		}
		lows[i], highs[i] = ranges[0].Min, ranges[0].Max
		for _, value := range []float64{lows[i], highs[i]} {
			probe := []float64{0, 0, 0, 1, 1, 0}
			probe[i] = value
			if err := gaussianOf(probe).Check(); err != nil {
				return low, high, badParam(anomalyFields[i], "%v", err)
			}
		}
	}
	return gaussianOf(lows[:]), gaussianOf(highs[:]), nil
}

func (p *anomalySearchParams) Check() error {
	if _, _, err := p.bounds(); err != nil {
		return err
	}
	for _, pattern := range p.Exclude {
		if _, err := path.Match(pattern, ""); err != nil {
			return badParam("exclude", "%q: %v", pattern, err)
		}
	}
	switch {
	case p.Exact && p.Method != "grid":
		return badParam("exact", "needs the method grid")
	case p.GridPoints < 2:
		return badParam("grid_points", "must be at least 2")
	case p.Noise < 1e-4 || p.Noise > 100:
		return badParam("noise", "must be from 0.0001 to 100 s")
	case len(p.BackAzimuth)%2 != 0:
		return badParam("back_azimuth", "needs pairs of angles")
	case len(p.Distance)%2 != 0:
		return badParam("distance", "needs pairs of distances")
	case p.MaxOffset != nil && *p.MaxOffset <= 0:
		return badParam("max_offset", "must be positive")
	case p.Smooth < 1 || p.Smooth%2 == 0:
		return badParam("smooth", "must be an odd number of stations")
	}
	if err := p.checkLine(); err != nil {
		return err
	}
	return p.checkGrid()
}

func (p *anomalySearchParams) Run(ctx context.Context, env *Env) (*Result, error) {
	delays, patterns, err := readDelayTable(env, p.Delays, p.arrayLine)
	if err != nil {
		return nil, err
	}
	if !delays.delay.Found() {
		return nil, fmt.Errorf("%s: no column delay_s", p.Delays)
	}
	if err := delays.checkBand(p.Band); err != nil {
		return nil, err
	}
	search := wave2d.Search{Flat: p.Flat, Settings: p.settings(), Method: wave2d.Method(p.Method), GridPoints: p.GridPoints,
		Exact: p.Exact, Smoothing: p.Smooth, NoiseS: p.Noise, Seed: p.Seed, Threads: env.gridsAtOnce(p.isFine()),
		Progress: func(stage string, done float64) { env.progress(stage, int(1000*done), 1000) }}
	if search.Earth, err = p.loadEarth(env); err != nil {
		return nil, err
	}
	if search.Low, search.High, err = p.bounds(); err != nil {
		return nil, err
	}
	if patterns, err = p.choose(env, delays, patterns, search); err != nil {
		return nil, err
	}
	for _, wave := range patterns {
		search.Observations = append(search.Observations, wave2d.Observation{Wave: wave.plane, XKm: wave.xKm(),
			DelaysS: columnOf(wave.stations, func(s patternStation) float64 { return *s.delayS }),
			ErrorsS: columnOf(wave.stations, func(s patternStation) float64 { return givenOr(s.errorS, 0) })})
	}
	if p.X == "" {
		search.Low.XKm, search.High.XKm = litSpan(search)
	}
	fit, err := search.Run(ctx)
	if err != nil {
		return nil, err
	}
	found := foundAnomaly{search, fit, patterns, delays.line}
	found.warn(env)
	return found.result(), nil
}

// litSpan returns the range of x through which rays pass above the deepest
// centre, and a little more.
func litSpan(search wave2d.Search) (leftKm, rightKm float64) {
	const marginKm = 50
	leftKm, rightKm = math.Inf(1), math.Inf(-1)
	speed := search.Earth.VpKmS(search.High.DepthKm / 2)
	for _, o := range search.Observations {
		sine := min(0.9, speed*math.Hypot(o.Wave.AlongSPerKm, o.Wave.AcrossSPerKm))
		reachKm := search.High.DepthKm * speed * o.Wave.AlongSPerKm / math.Sqrt(1-sine*sine)
		leftKm, rightKm = min(leftKm, o.XKm[0]+min(0, reachKm)), max(rightKm, o.XKm[len(o.XKm)-1]+max(0, reachKm))
	}
	return math.Floor(leftKm - marginKm), math.Ceil(rightKm + marginKm)
}

// choose applies the choice of events and stations, and says what else it drops.
func (p *anomalySearchParams) choose(env *Env, delays *delayTable, all []pattern, search wave2d.Search) ([]pattern, error) {
	widestKm := max(search.High.LongKm, search.High.ShortKm)
	_, deepest := raytrace.Anomaly{DepthKm: search.High.DepthKm, LongKm: widestKm, ShortKm: widestKm}.Extent(true)
	rayParamLimit := raytrace.Medium{Earth: search.Earth, Flat: p.Flat}.MaxRayParam(deepest.DepthKm)
	excluded := p.exclusions(env, all)
	var chosen []pattern
	for _, wave := range all {
		wanted, err := p.wants(&wave)
		if err != nil {
			return nil, err
		}
		if !wanted {
			continue
		}
		wave.stations = slices.DeleteFunc(wave.stations, func(s patternStation) bool {
			if s.delayS == nil && !excluded(s) {
				env.warnf("%v", delays.Errorf(s.row, "the row has no delay and is left out"))
			}
			return s.delayS == nil || excluded(s)
		})
		switch rayParam := math.Hypot(wave.plane.AlongSPerKm, wave.plane.AcrossSPerKm); {
		case len(wave.stations) < 2:
			env.warnf("%s is left out: it has fewer than two stations", wave.describe())
		case rayParam > rayParamLimit:
			env.warnf("%s is left out: at %.4f s/km its rays turn within the searched depths; the limit is %.4f s/km", wave.describe(), rayParam, rayParamLimit)
		default:
			wave.sortByX()
			chosen = append(chosen, wave)
		}
	}
	if len(chosen) == 0 {
		return nil, fmt.Errorf("%s: none of its %d waves is left to fit; see the warnings, and the choice of events and stations", p.Delays, len(all))
	}
	return chosen, nil
}

func (p *anomalySearchParams) wants(wave *pattern) (bool, error) {
	switch {
	case len(p.BackAzimuth) > 0 && wave.azimuthDeg == nil:
		return false, badParam("back_azimuth", "%s has no back_azimuth_deg for %s", p.Delays, wave.describe())
	case len(p.Distance) > 0 && wave.distanceDeg == nil:
		return false, badParam("distance", "%s has no distance_deg for %s", p.Delays, wave.describe())
	}
	clockwise := func(from, to float64) float64 { return to - from - 360*math.Floor((to-from)/360) }
	inSector, inRange := len(p.BackAzimuth) == 0, len(p.Distance) == 0
	for pair := range slices.Chunk(p.BackAzimuth, 2) {
		inSector = inSector || pair[1]-pair[0] >= 360 || clockwise(pair[0], *wave.azimuthDeg) <= clockwise(pair[0], pair[1])
	}
	for pair := range slices.Chunk(p.Distance, 2) {
		inRange = inRange || *wave.distanceDeg >= pair[0] && *wave.distanceDeg <= pair[1]
	}
	return inSector && inRange, nil
}

// exclusions returns the test for a station to leave out, and warns of each
// entry that names none.
func (p *anomalySearchParams) exclusions(env *Env, all []pattern) func(patternStation) bool {
	const withinKm = 0.5
	names := func(entry string, s patternStation) bool {
		if strings.EqualFold(entry, s.id) {
			return true
		}
		if xKm, err := strconv.ParseFloat(entry, 64); err == nil {
			return math.Abs(s.at.XKm-xKm) <= withinKm
		}
		id, err := seis.ParseChannelID(s.id)
		return err == nil && NamesChannel(entry, id)
	}
	for _, entry := range p.Exclude {
		if !slices.ContainsFunc(all, func(wave pattern) bool {
			return slices.ContainsFunc(wave.stations, func(s patternStation) bool { return names(entry, s) })
		}) {
			env.warnf("exclude: %q names no station of %s", entry, p.Delays)
		}
	}
	return func(s patternStation) bool {
		return p.MaxOffset != nil && math.Abs(s.at.YKm) > *p.MaxOffset ||
			slices.ContainsFunc(p.Exclude, func(entry string) bool { return names(entry, s) })
	}
}
