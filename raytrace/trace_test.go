package raytrace

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"seisd/seis"
)

var slab = Anomaly{Amplitude: 0.12, XKm: 170, DepthKm: 250, LongKm: 50, ShortKm: 20, DipDeg: 75}

const surfaceSpeed, speedGradient = 4, 0.02

// gradientField solves v = 4 + 0.02 z in a cube, or a square, 128 km across.
func gradientField(nodes int, section bool, source vector) *field {
	earth := must(NewModel([]Knot{{0, surfaceSpeed, 2}, {200, surfaceSpeed + 200*speedGradient, 2}}))
	b := box{high: vector{128, 128, 128}}
	if section {
		b.high[axisY], source[axisY] = 0, 0
	}
	f := newField(must(newMesh(b, 128/float64(nodes-1), true)), &source, nil)
	_ = f.fill(context.Background(), Medium{Earth: earth, Flat: true}, math.Inf(1))
	f.startAtSource()
	_ = f.march(context.Background(), func(float64) {})
	return f
}

func gradientTime(a, b vector) float64 {
	speed := func(p vector) float64 { return surfaceSpeed + speedGradient*p[axisZ] }
	d := speedGradient * a.plus(-1, b).length()
	return math.Acosh(1+d*d/(2*speed(a)*speed(b))) / speedGradient
}

func gradientError(f *field) (worst, rms float64) {
	for k := range f.count[axisZ] {
		for j := range f.count[axisY] {
			for i := range f.count[axisX] {
				p := f.position([3]int{i, j, k})
				miss := f.nodes[f.index([3]int{i, j, k})].tau*p.plus(-1, *f.source).length() - gradientTime(p, *f.source)
				worst, rms = max(worst, math.Abs(miss)), rms+miss*miss
			}
		}
	}
	return worst, math.Sqrt(rms / float64(f.size()))
}

func TestMarchingIsSecondOrderInAGradient(t *testing.T) {
	sizes := []int{33, 65, 129}
	if testing.Short() {
		sizes = sizes[:2]
	}
	var worst, rms float64
	for i, nodes := range sizes {
		coarser := rms
		worst, rms = gradientError(gradientField(nodes, false, vector{64, 64, 64}))
		t.Logf("%d³: largest error %.6f s, rms %.6f s", nodes, worst, rms)
		if order := math.Log2(coarser / rms); i > 0 && !(order > 1.8) {
			t.Errorf("%d³: order of convergence %.2f", nodes, order)
		}
	}
	if !testing.Short() {
		near(t, "largest error", worst, 0, 0.002)
	}
}

func TestSourceBetweenNodes(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 20 {
		source := vector{128 * random.Float64(), 0, 64 * random.Float64()}
		worst, _ := gradientError(gradientField(129, true, source))
		near(t, fmt.Sprint("largest error from ", source), worst, 0, 0.002)
	}
}

// In a constant gradient a ray is a circle centred where the speed would be 0.
func TestRayInAGradientIsCircular(t *testing.T) {
	source, receiver := vector{10.3, 0, 60.6}, vector{120, 0, 0}
	path := must(gradientField(129, true, source).ray(receiver))
	const centreZ = -surfaceSpeed / speedGradient
	radiusAbout := func(x float64, p vector) float64 { return math.Hypot(p[axisX]-x, p[axisZ]-centreZ) }
	centreX := (math.Pow(radiusAbout(0, receiver), 2) - math.Pow(radiusAbout(0, source), 2)) / (2 * (receiver[axisX] - source[axisX]))
	for _, p := range path {
		near(t, "radius", radiusAbout(centreX, p.vector()), radiusAbout(centreX, source), 0.02)
	}
	if path[0].vector() != receiver || path[len(path)-1].vector() != source {
		t.Errorf("the ray runs from %v to %v", path[0], path[len(path)-1])
	}
}

func TestDelaysMatchShotRays(t *testing.T) {
	if testing.Short() {
		t.Skip("marches 12 million nodes")
	}
	for file, xKm := range map[string]float64{"delays.csv": 170, "delays-as-published.csv": 250} {
		anomaly, rows, worst := slab, readRecords(t, "mantle", file), 0.0
		anomaly.XKm = xKm
		for ; len(rows) > 0; rows = rows[25:] {
			var receivers []Point
			for _, row := range rows[:25] {
				receivers = append(receivers, Point{XKm: row.number(t, "x_km")})
			}
			got := must(Trace(t.Context(), Medium{Earth: AK135(), Flat: true, Anomalies: []Anomaly{anomaly}},
				Wave{RayParamSPerKm: rows[0].number(t, "ray_param_s_per_km")}, receivers, TraceOptions{})).DelaysS
			for i, row := range rows[:25] {
				worst = max(worst, math.Abs(got[i]-stat.Mean(got, nil)-row.number(t, "delay_ray_s")))
			}
		}
		t.Logf("%s: largest difference %.4f s", file, worst)
		near(t, file, worst, 0, 0.01)
	}
}

func TestUniformEarthGivesOneDimensionalTimes(t *testing.T) {
	if testing.Short() {
		t.Skip("marches seven large meshes")
	}
	for _, tc := range []struct {
		name      string
		source    Point
		spacingKm float64
		tolS      float64
	}{
		{"local", Point{-300, 0, 20}, 0.5, 0.05}, // head waves are only first-order accurate
		{"deep local", Point{200, 150, 300}, 4, 0.03},
		{"regional", Point{2300, 0, 10}, 1, 0.02},
		{"43°", Point{4780, 0, 100}, 1, 0.005},
		{"60° oblique", Point{-4000, 5000, 500}, 5, 0.02},
		{"across the shadow's edge", Point{-10950, 0, 100}, 1, 0.005},
		{"170°", Point{18900, 300, 100}, 5, 0.02},
	} {
		var receivers []Point
		for i := range 15 {
			receivers = append(receivers, Point{XKm: 10 * float64(i), YKm: math.Copysign(min(math.Abs(tc.source.YKm), 3*float64(i)), float64(i%2)-0.5)})
		}
		got := must(Trace(t.Context(), Medium{Earth: AK135()}, Wave{Source: &tc.source}, receivers, TraceOptions{SpacingKm: tc.spacingKm, Rays: true}))
		source, worst := must(AK135().Source(tc.source.DepthKm)), 0.0
		for i, receiver := range receivers {
			angle, _ := arc(tc.source.vector(), receiver.vector())
			want := must(source.Arrival(source.ArrayPhase([]float64{angle * degPerRad}), angle*degPerRad))
			worst = max(worst, math.Abs(got.TimesS[i]-want.TimeS))
		}
		t.Logf("%s, %g km: largest difference %.4f s", tc.name, tc.spacingKm, worst)
		near(t, tc.name, worst, 0, tc.tolS)
	}
}

// A weak anomaly delays a straight ray by its integral along the ray.
func TestWeakAnomalyInUniformSphere(t *testing.T) {
	const speed = 8
	earth := must(NewModel([]Knot{{0, speed, 4}, {radiusKm, speed, 4}}))
	// The chord from 90° away dips at 45° and passes the anomaly's centre.
	const along = 300 / math.Sqrt2
	ball := Anomaly{-0.001, radiusKm * math.Atan2(along, radiusKm-along), radiusKm - math.Hypot(along, radiusKm-along), 30, 30, 0, 30}
	want := -ball.Amplitude * 30 * math.Sqrt(2*math.Pi) / speed
	medium := Medium{Earth: earth, Anomalies: []Anomaly{ball}}
	for name, wave := range map[string]Wave{
		"plane wave": {RayParamSPerKm: math.Sqrt(0.5) / speed},
		"section":    {Source: &Point{XKm: radiusKm * math.Pi / 2}},
		"volume":     {Source: &Point{XKm: radiusKm * math.Pi / 2, YKm: 2}},
	} {
		got := must(Trace(t.Context(), medium, wave, []Point{{}}, TraceOptions{SpacingKm: 4, Rays: true}))
		near(t, name+" delay", got.DelaysS[0], want, 0.02*want)
		end := got.Rays[0][len(got.Rays[0])-1]
		chord := offset(end.vector(), vector{}, false)
		near(t, name+" dip", math.Atan2(-chord[axisZ], -chord[axisX])*degPerRad, 45, 0.1)
	}
}

func TestGridOfSpeedsMatchesClosedForm(t *testing.T) {
	grid := &VelocityGrid{XKm: []float64{0, 60}, YKm: []float64{-20, 20}, DepthKm: []float64{0, 50}, VpKmS: []float64{4, 4, 4, 4, 5, 5, 5, 5}}
	source, receiver := Point{5.5, 3.2, 30}, Point{55, -12, 0}
	got := must(Trace(t.Context(), Medium{Earth: AK135(), Flat: true, Grid: grid}, Wave{Source: &source}, []Point{receiver}, TraceOptions{SpacingKm: 1}))
	near(t, "time", got.TimesS[0], gradientTime(source.vector(), receiver.vector()), 0.002)
}

// Whatever the contrasts, no wave beats the fastest speed or trails the slowest.
func TestRoughMediaStayCausal(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for range 30 {
		source := vector{20 * random.Float64(), 20 * random.Float64(), 20 * random.Float64()}
		f := newField(must(newMesh(box{high: vector{20, 20, 20}}, 1, true)), &source, nil)
		_ = f.fill(t.Context(), Medium{Earth: AK135()}, math.Inf(1))
		for i := range f.nodes {
			if f.nodes[i].mark == unreached {
				f.nodes[i].slowness = []float32{0.1, 1}[random.IntN(2)]
			}
		}
		f.startAtSource()
		_ = f.march(t.Context(), func(float64) {})
		for _, n := range f.nodes {
			if n.mark != outside && !(n.tau > 0.08 && n.tau < 1.2) {
				t.Fatalf("mean slowness %g s/km from %v", n.tau, source)
			}
		}
	}
}

func TestTraceRefusals(t *testing.T) {
	medium := Medium{Earth: AK135(), Anomalies: []Anomaly{slab}}
	try := func(ctx context.Context, rayParam, spacingKm float64) error {
		_, err := Trace(ctx, medium, Wave{RayParamSPerKm: rayParam}, []Point{{}}, TraceOptions{SpacingKm: spacingKm})
		return err
	}
	for want, err := range map[string]error{
		"the limit here is": try(t.Context(), 8.06, 0),
		"10 km would do":    try(t.Context(), 0.05, 30),
		"more than the lim": try(t.Context(), 0.05, 1e-9),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if err := try(cancelled, 0.05, 0); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

func TestFitLineRecoversAGreatCircle(t *testing.T) {
	for _, want := range []Line{{23, 120, 100}, {-60, 179.8, 45}, {35, -91, 0}, {0, 0, 170}} {
		var lats, lons []float64
		for _, km := range []float64{300, 0, 140, 900} {
			lat, lon := seis.Destination(want.LatitudeDeg, want.LongitudeDeg, km/radiusKm*degPerRad, want.AzimuthDeg)
			lats, lons = append(lats, lat), append(lons, lon)
		}
		got := FitLine(lats, lons)
		near(t, "azimuth", math.Remainder(got.AzimuthDeg-want.AzimuthDeg, 360), 0, 1e-4)
		near(t, "x", got.Project(lats[3], lons[3]).XKm, 900, 1e-3)
		left := got.Project(seis.Destination(want.LatitudeDeg, want.LongitudeDeg, 1, want.AzimuthDeg-90))
		near(t, "y", left.YKm, radiusKm/degPerRad, 1e-3)
	}
}

func BenchmarkMarch(b *testing.B) {
	for _, nodes := range []int{129, 1001} {
		b.Run(fmt.Sprint(nodes), func(b *testing.B) {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			total := 0.0
			for b.Loop() {
				total += float64(gradientField(nodes, nodes > 129, vector{64, 64, 64}).size())
			}
			runtime.ReadMemStats(&after)
			b.ReportMetric(total/b.Elapsed().Seconds()/1e6, "Mnodes/s")
			b.ReportMetric(float64(after.TotalAlloc-before.TotalAlloc)/total, "B/node")
		})
	}
}

// The queue's slices must neither lose a node nor pass one, however far apart the times are.
func TestFrontSettlesEachNodeOnceInOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	f := front{perS: 100}
	nodes, times := make([]node, 5000), make([]float64, 5000)
	for i := range nodes {
		nodes[i].mark, times[i] = unreached, float64(float32(math.Pow(10, 5*random.Float64()-1)))
		f.lower(&nodes[i], uint32(i), 2*times[i])
	}
	count, latestS := 0, 0.0
	for round := 0; ; round++ {
		if round < 2 { // before the slices exist, and after
			for i := round; i < len(nodes); i += 2 {
				if times[i] = max(times[i], latestS); nodes[i].mark >= onFront {
					f.lower(&nodes[i], uint32(i), times[i])
				}
			}
		}
		settled := f.settle(nil, nodes)
		if len(settled) == 0 {
			break
		}
		for _, index := range settled {
			timeS := float64(math.Float32frombits(nodes[index].mark))
			if timeS < latestS-1/f.perS || round > 0 && timeS != times[index] {
				t.Fatalf("node %d, due at %g s, settles at %g s after %g s", index, times[index], timeS, latestS)
			}
			count, latestS = count+1, max(latestS, timeS)
		}
	}
	if count != len(nodes) {
		t.Errorf("%d of %d nodes settled", count, len(nodes))
	}
}
