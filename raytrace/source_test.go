package raytrace

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"seisd/internal/refdata"
)

// A record is a row of a reference table, by column name.
type record map[string]string

func (r record) number(tb testing.TB, column string) float64 {
	tb.Helper()
	value, err := strconv.ParseFloat(r[column], 64)
	if err != nil {
		tb.Fatal(err)
	}
	return value
}

func readRecords(tb testing.TB, path ...string) []record {
	tb.Helper()
	rows, err := csv.NewReader(bytes.NewReader(refdata.Read(tb, path...))).ReadAll()
	if err != nil || len(rows) < 2 {
		tb.Fatalf("%v: %d rows, %v", path, len(rows), err)
	}
	records := make([]record, len(rows)-1)
	for i, row := range rows[1:] {
		records[i] = record{}
		for j, name := range rows[0] {
			records[i][name] = row[j]
		}
	}
	return records
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func near(t *testing.T, what string, got, want, tol float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tol) {
		t.Errorf("%s = %.6f, want %.6f ± %g", what, got, want, tol)
	}
}

func TestArrivalsMatchTauP(t *testing.T) {
	listed := map[string]bool{}
	var worstS, worstP float64
	for _, row := range readRecords(t, "traveltime", "ak135_times.csv") {
		depth, distance := row.number(t, "depth_km"), row.number(t, "distance_deg")
		name := fmt.Sprint(row["phase"], " ", depth, distance)
		listed[name] = true
		got, err := must(AK135().Source(depth)).Arrival(Phase(row["phase"]), distance)
		if err != nil {
			t.Error(err)
			continue
		}
		near(t, name+" time", got.TimeS, row.number(t, "time_s"), 0.02)
		near(t, name+" ray parameter", got.RayParamSPerDeg, row.number(t, "ray_param_s_per_deg"), 0.02)
		near(t, name+" incidence", got.IncidenceDeg, row.number(t, "incidence_deg"), 0.07)
		worstS = max(worstS, math.Abs(got.TimeS-row.number(t, "time_s")))
		worstP = max(worstP, math.Abs(got.RayParamSPerDeg-row.number(t, "ray_param_s_per_deg")))
	}
	t.Logf("largest differences: %.4f s, %.4f s/deg", worstS, worstP)

	for _, depth := range []float64{0, 15, 70, 150, 300, 500, 700} {
		source := must(AK135().Source(depth))
		for _, phase := range []Phase{P, Pdiff, PKIKP, DepthP, PcP, S} {
			for distance := 20.0; distance <= 180; distance += 5 {
				name := fmt.Sprint(string(phase), " ", depth, distance)
				if got, err := source.Arrival(phase, distance); !listed[name] && !errors.Is(err, ErrNoArrival) {
					t.Errorf("%s: got %+v, %v where TauP has no arrival", name, got, err)
				}
			}
		}
	}
}

func TestCorePhasesAtRealArray(t *testing.T) {
	source := must(AK135().Source(520))
	var distances []float64
	for _, file := range []string{"reference.csv", "reference_pkpbc.csv"} {
		for _, row := range readRecords(t, "array", "fiji-1993-uk", file) {
			distances = append(distances, row.number(t, "distance_deg"))
			got := must(source.Arrival(Phase(row["phase"]), row.number(t, "distance_deg")))
			near(t, row["id"]+" "+row["phase"], got.TimeS, row.number(t, "ak135_time_s"), 0.02)
		}
	}
	if got := source.ArrayPhase(distances); got != PKIKP {
		t.Errorf("array phase = %s, want PKIKP", got)
	}
}

func TestBuiltInModelsMatchPublishedTables(t *testing.T) {
	for name, model := range map[string]*Model{"ak135": AK135(), "iasp91": IASP91()} {
		var knots []Knot
		for _, row := range readRecords(t, "traveltime", name+".csv") {
			knots = append(knots, Knot{row.number(t, "depth_km"), row.number(t, "vp_km_s"), row.number(t, "vs_km_s")})
		}
		got, want := must(model.Source(33)), must(must(NewModel(knots)).Source(33))
		for phase, distance := range map[Phase]float64{P: 95, S: 95, PKIKP: 179, PKP: 150} {
			near(t, name+" "+string(phase), must(got.Arrival(phase, distance)).TimeS, must(want.Arrival(phase, distance)).TimeS, 1e-6)
		}
	}
}

func TestUniformSphereGivesChords(t *testing.T) {
	model := must(NewModel([]Knot{{0, 10, 5}, {radiusKm, 10, 5}}))
	random := rand.New(rand.NewPCG(1, 2))
	for _, depth := range []float64{-3, 0, 0.01, 33, 700, 3000} {
		source, r := must(model.Source(depth)), radiusKm-depth
		distances := []float64{0, 0.01, 0.5, 180}
		for range 100 {
			distances = append(distances, 180*random.Float64())
		}
		for _, distance := range distances {
			chord := math.Sqrt(depth*depth + 4*r*radiusKm*math.Pow(math.Sin(distance/degPerRad/2), 2))
			got, err := source.Arrival(FirstP, distance)
			if err != nil {
				t.Fatal(err)
			}
			near(t, fmt.Sprint("time from ", depth, " km to ", distance), got.TimeS, chord/10, 0.001)
		}
	}
	if _, err := must(model.Source(0)).Arrival(PcP, 30); !errors.Is(err, ErrNoArrival) || !strings.Contains(err.Error(), "no fluid core") {
		t.Errorf("PcP without a core: %v", err)
	}
}

// The slope of the time is the ray parameter, so a jump between p, P and Pdiff
// or between branches would show.
func TestFirstPIsContinuous(t *testing.T) {
	const stepDeg = 0.05
	for _, depth := range []float64{-2, 0, 10, 20, 35, 100, 410, 660, 700} {
		source := must(AK135().Source(depth))
		previous := must(source.Arrival(FirstP, 0))
		for distance := stepDeg; distance < 150; distance += stepDeg {
			got := must(source.Arrival(FirstP, distance))
			low, high := min(got.RayParamSPerDeg, previous.RayParamSPerDeg), max(got.RayParamSPerDeg, previous.RayParamSPerDeg)
			if rise := got.TimeS - previous.TimeS; !(rise > low*stepDeg-0.001 && rise < high*stepDeg+0.001) {
				t.Fatalf("%g km, %g°: %+v follows %+v", depth, distance, got, previous)
			}
			previous = got
		}
		if previous.Phase != Pdiff {
			t.Errorf("%g km: ends with %s", depth, previous.Phase)
		}
	}
}

// Under a uniform lid with slower rock beneath, rays are straight in each and
// the shadow's edges follow from geometry.
func TestLowVelocityZoneCastsShadow(t *testing.T) {
	source := must(must(NewModel([]Knot{{0, 8, 4}, {100, 8, 4}, {100, 7, 4}, {radiusKm, 7, 4}})).Source(0))
	const rLid = radiusKm - 100
	edge := 2 * math.Acos(rLid/radiusKm) * degPerRad
	if _, err := source.Arrival(P, edge-0.01); err != nil {
		t.Error(err)
	}
	for _, distance := range []float64{edge + 0.01, 40, 60} {
		if got, err := source.Arrival(P, distance); !errors.Is(err, ErrNoArrival) {
			t.Errorf("in the shadow at %g°: %+v, %v", distance, got, err)
		}
	}
	const p = 500.0 // s/rad
	angle := 2 * (math.Acos(8*p/radiusKm) - math.Acos(8*p/rLid) + math.Acos(7*p/rLid))
	side := func(r, v float64) float64 { return math.Sqrt(r*r-v*v*p*p) / v }
	near(t, "time beyond the shadow", must(source.Arrival(P, angle*degPerRad)).TimeS,
		2*(side(radiusKm, 8)-side(rLid, 8)+side(rLid, 7)), 0.001)
}

func TestRandomModelsGiveFiniteArrivals(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	arrivals := 0
	for range 15 {
		knots := []Knot{{0, 6, 3}}
		for depth := 0.0; depth < 3000; {
			depth += float64(random.IntN(3)) * 300 * random.Float64()
			vp := 6 + depth/400 + random.Float64()
			knots = append(knots, Knot{depth, vp, vp / 2})
		}
		source := must(must(NewModel(knots)).Source(700 * random.Float64()))
		for range 200 {
			got, err := source.Arrival(phases[random.IntN(len(phases))], 100*random.Float64())
			if errors.Is(err, ErrNoArrival) {
				continue
			}
			arrivals++
			if err != nil || !(got.TimeS > 0 && got.TimeS < 5000 && got.IncidenceDeg >= 0 && got.IncidenceDeg <= 90) {
				t.Fatalf("%+v, %v in %v", got, err, knots)
			}
		}
	}
	if arrivals < 300 {
		t.Errorf("only %d arrivals", arrivals)
	}
}

func TestArrayPhase(t *testing.T) {
	source := must(AK135().Source(100))
	for _, tc := range []struct {
		distances []float64
		want      Phase
	}{
		{nil, FirstP},
		{[]float64{3, 10, 40}, FirstP},
		{[]float64{95, 99, 104}, FirstP},
		{[]float64{110, 117, 119}, FirstP},
		{[]float64{117, 118, 119}, PKIKP},
		{[]float64{30, 140, 141}, PKIKP},
		{[]float64{170, 180}, PKIKP},
	} {
		if got := source.ArrayPhase(tc.distances); got != tc.want {
			t.Errorf("%v: %s, want %s", tc.distances, got, tc.want)
		}
	}
}

// By reciprocity, raising the station costs what raising the source does.
func TestElevationCorrection(t *testing.T) {
	for _, phase := range []Phase{P, S} {
		level := must(must(AK135().Source(0)).Arrival(phase, 45))
		raised := must(must(AK135().Source(-2)).Arrival(phase, 45))
		near(t, string(phase), AK135().ElevationCorrectionS(level, 2000), raised.TimeS-level.TimeS, 0.001)
	}
}

func TestBadInputIsRefused(t *testing.T) {
	for want, knots := range map[string][]Knot{
		"ocean":             {{0, 1.5, 0}, {3, 1.5, 0}, {3, 6, 3}, {100, 8, 4}},
		"must not decrease": {{0, 6, 3}, {50, 6, 3}, {40, 8, 4}},
		"P speed":           {{0, 5800, 3400}, {50, 5800, 3400}},
		"S speed":           {{0, 3, 6}, {50, 3, 6}},
		"outside 0 to":      {{0, 6, 3}, {math.NaN(), 6, 3}},
		"depth twice":       {{0, 6, 3}, {50, 6, 0}},
		"no thickness":      {{0, 6, 3}, {0, 7, 3}},
		"second fluid":      {{0, 6, 3}, {5, 6, 3}, {5, 6, 0}, {6, 6, 0}, {6, 6, 3}, {7, 6, 3}, {7, 6, 0}},
	} {
		if _, err := NewModel(knots); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	for _, depth := range []float64{-11, 3000, math.NaN()} {
		if _, err := AK135().Source(depth); err == nil {
			t.Errorf("depth %g accepted", depth)
		}
	}
	for _, distance := range []float64{-1, 181, math.NaN()} {
		if _, err := must(AK135().Source(0)).Arrival(P, distance); err == nil || errors.Is(err, ErrNoArrival) {
			t.Errorf("distance %g: %v", distance, err)
		}
	}
	for name, want := range map[string]Phase{"pkpdf": PKIKP, " pP": DepthP, "p": UpP, "PDIFF": Pdiff, "PP": "", "PKiKP": ""} {
		if got, err := ParsePhase(name); got != want || (err == nil) != (want != "") {
			t.Errorf("ParsePhase(%q) = %q, %v", name, got, err)
		}
	}
}

func BenchmarkNewDepth(b *testing.B) {
	for i := 0; b.Loop(); i++ {
		must(must(AK135().Source(float64(i%7000)/10)).Arrival(P, 60))
	}
}

func BenchmarkArrayOf500(b *testing.B) {
	for b.Loop() {
		source := must(AK135().Source(123))
		for i := range 500 {
			must(source.Arrival(FirstP, 65+float64(i)/20))
		}
	}
}

func BenchmarkFirstCall(b *testing.B) {
	for b.Loop() {
		must(must(newModel(ak135Knots).Source(520)).Arrival(FirstP, 80))
	}
}
