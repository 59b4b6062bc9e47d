package dispersion

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"seisd/internal/format/table"
	"seisd/internal/refdata"
)

func referenceTable(tb testing.TB, elem ...string) *table.Table {
	tb.Helper()
	t, err := table.Read(elem[len(elem)-1], refdata.Read(tb, append([]string{"dispersion"}, elem...)...))
	if err != nil {
		tb.Fatal(err)
	}
	return t
}

func referenceFloats(tb testing.TB, t *table.Table, column string) []float64 {
	tb.Helper()
	values, err := t.Column(column).Floats()
	if err != nil {
		tb.Fatal(err)
	}
	return values
}

func referenceModel(tb testing.TB, name string) Model {
	t := referenceTable(tb, "forward", name+".model.csv")
	h, vp, vs, density := referenceFloats(tb, t, "thickness_km"), referenceFloats(tb, t, "vp_km_s"), referenceFloats(tb, t, "vs_km_s"), referenceFloats(tb, t, "density_g_cm3")
	model := make(Model, t.Len())
	for i := range model {
		model[i] = Layer{h[i], vp[i], vs[i], density[i]}
	}
	return model
}

func solverOf(tb testing.TB, model Model, wave Wave) *Solver {
	tb.Helper()
	var s Solver
	if err := s.Reset(model, wave, false); err != nil {
		tb.Fatal(err)
	}
	return &s
}

func within(got, want, relative float64) bool { return math.Abs(got-want) <= relative*math.Abs(want) }

func TestReferenceCurves(t *testing.T) {
	const tolerance = 2e-9 // the references have 10 decimals, and velocities down to 0.04 km/s
	rows, worstPhase, worstGroup := 0, 0.0, 0.0
	for _, name := range []string{"path1", "path2", "ak135", "lvz", "stiff_lid", "sediment", "water", "near_surface", "soft_two_layer", "thin_crust_lvz", "halfspace"} {
		model, curves := referenceModel(t, name), referenceTable(t, "forward", name+".curves.csv")
		modes, periods := referenceFloats(t, curves, "mode"), referenceFloats(t, curves, "period_s")
		phase, group := referenceFloats(t, curves, "phase_km_s"), referenceFloats(t, curves, "group_km_s")
		for i := range periods {
			wave := Wave(curves.Column("wave").Text(i))
			got, err := solverOf(t, model, wave).At(int(modes[i]), periods[i])
			if err != nil || !within(got.PhaseKmS, phase[i], tolerance) || !within(got.GroupKmS, group[i], tolerance) {
				t.Errorf("%s, %s mode %g at %g s: %v, %v; want %v %v", name, wave, modes[i], periods[i], got, err, phase[i], group[i])
			}
			rows++
			worstPhase, worstGroup = max(worstPhase, math.Abs(got.PhaseKmS/phase[i]-1)), max(worstGroup, math.Abs(got.GroupKmS/group[i]-1))
		}
	}
	t.Logf("%d rows; largest relative errors %.1e (phase), %.1e (group)", rows, worstPhase, worstGroup)
}

func BenchmarkCurve(b *testing.B) {
	for _, name := range []string{"path1", "ak135", "water"} {
		b.Run(name, func(b *testing.B) {
			model := referenceModel(b, name)
			s := solverOf(b, model, Rayleigh)
			periods, curve := make([]float64, 41), make([]Velocity, 41)
			floats.Span(periods, 5, 45)
			b.ReportAllocs()
			for b.Loop() {
				if err := errors.Join(s.Reset(model, Rayleigh, false), s.Curve(curve, 0, periods)); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
