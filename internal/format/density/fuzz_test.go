package density

import (
	"math"
	"testing"

	"seisd/gravity"
)

var fuzzStations = []gravity.Point{{}, {X: 1, Y: 1, Z: 1}, {X: -30, Z: -2}}

func checkFinite(t *testing.T, field []float64, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("a model that was read has no gravity: %v", err)
	}
	for i, gz := range field {
		if math.IsNaN(gz) || math.IsInf(gz, 0) {
			t.Errorf("%v mGal at %+v", gz, fuzzStations[i])
		}
	}
}

func FuzzReadPrisms(f *testing.F) {
	f.Add([]byte("x1_km,x2_km,y1_km,y2_km,z1_km,z2_km,density_kg_m3\n0,1,0,1,0,1,300\n"))
	f.Add([]byte("west_m;east_m;south_m;north_m;top_m;bottom_m;rho_g_cm3\n-5;5;0;1e3;10;20;0,3\n"))
	f.Add([]byte("0 1 0 1 1 2 -300\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if prisms, err := ReadPrisms("f", data); err == nil {
			field, err := gravity.PrismField(t.Context(), prisms, fuzzStations, gravity.Work{Threads: 1})
			checkFinite(t, field, err)
		}
	})
}

func FuzzReadPolygons(f *testing.F) {
	f.Add([]byte("# two\n> 300\n0 0\n1 0\n1 1\n> -Z-200\n2,1\n3,1\n3,2\n2,1\n"))
	f.Add([]byte("polygon,x_km,z_km,density_kg_m3\na,0,1,300\na,1,1,300\na,1,2,300\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if polygons, err := ReadPolygons("f", data); err == nil {
			field, err := gravity.PolygonField(t.Context(), polygons, fuzzStations, gravity.Work{Threads: 1})
			checkFinite(t, field, err)
		}
	})
}
