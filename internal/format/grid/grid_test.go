package grid

import (
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"seisd/gravity"
	"seisd/internal/format/netcdf"
	"seisd/internal/refdata"
)

func readShared(t *testing.T, path string, options Options) *Samples {
	t.Helper()
	samples, err := Read(t.Context(), path, refdata.Read(t, "gravity", path), options)
	if err != nil {
		t.Fatal(err)
	}
	return samples
}

func sharedGrid(t *testing.T, path string, quantity Quantity) (gravity.Grid, bool) {
	t.Helper()
	samples := readShared(t, path, Options{Quantity: quantity})
	g, err := samples.Grid()
	if err != nil {
		t.Fatal(err)
	}
	return g, samples.Geographic
}

func TestOneGridInEveryFormatThatGMTWrites(t *testing.T) {
	want, _ := sharedGrid(t, "reference/continuation/total.grid.csv", Anomaly)
	tolerances := map[string]float64{"nc3.nc": 5e-6, "nc3_pixel.nc": 5e-6, "nc3_packed.nc": 0.0051,
		"surfer_ascii.grd": 5e-6, "surfer6.grd": 5e-6, "surfer7.grd": 5e-6}
	if _, err := exec.LookPath("nccopy"); err == nil {
		tolerances["nc4.nc"] = 5e-6
	}
	for name, tolerance := range tolerances {
		got, geographic := sharedGrid(t, "reference/formats/total_"+name, Anomaly)
		if geographic || fmt.Sprint(got.With(nil)) != fmt.Sprint(want.With(nil)) || !floats.EqualApprox(got.Values, want.Values, tolerance) {
			t.Errorf("%s: nodes %v, geographic %v, or its values differ", name, got.With(nil), geographic)
		}
	}
}

func TestRealGrids(t *testing.T) {
	for _, tc := range []struct {
		path           string
		quantity       Quantity
		lon, lat, want float64
	}{
		{"taiwan/hsu_bg_1m.grd", Anomaly, 120.7, 24.15, -41.334},
		{"taiwan/hsu_bg_1m.grd", Anomaly, 121, 23.5, 16.855},
		{"andes/eigen-6c3stat-andes.gdf", Gravity, 274.2, -12, 978251.774},
		{"andes/etopo1-andes.gdf", Elevation, 274.2, -12, -4.276},
		{"east-asia-moho/KEA20-Moho.r0.0.csv", Depth, 70.4, 15, 11.201},
		{"east-asia-moho/KEA20-Moho.r0.0.nc", Depth, 70.4, 15, 11.201},
		{"andes/south-american-moho.txt", Depth, 270, -60, 32.675},
	} {
		g, geographic := sharedGrid(t, "real/"+tc.path, tc.quantity)
		if got := g.At(tc.lon, tc.lat); !geographic || !(math.Abs(got-tc.want) < 1e-3) {
			t.Errorf("%s: %g at (%g, %g), geographic %v; want %g", tc.path, got, tc.lon, tc.lat, geographic, tc.want)
		}
	}
}

func TestNodeModelEqualsItsNetCDF(t *testing.T) {
	a, errA := readShared(t, "real/taiwan/tomops_H14", Options{Quantity: Velocity}).Volume()
	b, errB := readShared(t, "reference/formats/h14_vp_emc_layout.nc", Options{Quantity: Velocity}).Volume()
	if err := errors.Join(errA, errB); err != nil {
		t.Fatal(err)
	}
	if len(a.Values) != 76*61*27 || !floats.EqualApprox(slices.Concat(a.X, a.Y, a.Z, a.Values), slices.Concat(b.X, b.Y, b.Z, b.Values), 1e-5) {
		t.Error("the two differ")
	}
}

func TestTablesAndUnits(t *testing.T) {
	anomaly := Options{Quantity: Anomaly, Plain: [][]string{{"x", "y", "value"}}}
	for _, tc := range []struct {
		text    string
		options Options
		want    string // geographic, x, y, z, values, warnings
	}{
		{"id,Easting (m),Northing (m),Elevation (m),Bouguer (µGal)\na,2000,3000,500,1500", anomaly, "false [2] [3] [-0.5] [1.5] 0"},
		{"lat;lon;free_air_mgal;bouguer_mgal\n23,5;121;7;8", anomaly, "true [121] [23.5] [] [8] 0"},
		{"lat,lon,free_air_mgal,bouguer_mgal\n23.5,121,7,8", Options{Quantity: Anomaly, Variable: "free_air"}, "true [121] [23.5] [] [7] 0"},
		{"x,y,z\n0,0,5\n200,400,", anomaly, "false [0 200] [0 400] [] [5 NaN] 0"},
		{"x_m,y_m,z,gz\n0,0,200,-9999\n1000,0,0,1", anomaly, "false [0 1] [0 0] [0.2 0] [NaN 1] 1"},
		{"121 23 5\n122 24 6", anomaly, "true [121 122] [23 24] [] [5 6] 1"},
		{"0 0 5\n20 20 6", anomaly, "false [0 20] [0 20] [] [5 6] 1"},
		{"500000 2600000 5", anomaly, "false [500] [2600] [] [5] 1"},
		{"lon,lat,x_km,y_km,gz\n121,23,1,2,5", Options{Quantity: Anomaly, PreferDegrees: true}, "true [121] [23] [] [5] 0"},
		{"# dataset: GeoCSV 2.0\n# field_unit: degrees_north|degrees_east|m|m/s\n# vp_missing_value: 99999\nlatitude|longitude|depth|vp\n1|2|3000|6000\n1|2|0|99999",
			Options{Quantity: Velocity}, "true [2 2] [1 1] [3 0] [6 NaN] 0"},
		{"A 1.5 2 30 note\n2.5 3 40 note\nC 3.5 4 50 note", Options{Quantity: Depth, Columns: []string{"name", "lon", "lat", "depth"}},
			"true [1.5 2.5 3.5] [2 3 4] [] [30 40 50] 1"},
		{"DSAA\r\n2 2\r\n0 400\r\n0 100\r\n1 3\r\n1 2\r\n1.70141e38 3\r\n", anomaly, "false [0 400 0 400] [0 0 100 100] [] [1 2 NaN 3] 0"},
	} {
		s, err := Read(t.Context(), "f", []byte(tc.text), tc.options)
		if err != nil {
			t.Errorf("%q: %v", tc.text, err)
		} else if got := fmt.Sprint(s.Geographic, s.X, s.Y, s.Z, s.Values, len(s.Warnings)); got != tc.want {
			t.Errorf("%q: got %s, want %s", tc.text, got, tc.want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"x_km,y_km,a,b\n1,2,3,4":                  "name it with --variable",
		"x_km,gz\n1,2":                            "no column pair",
		"x_km,y_m,gz\n1,2,3":                      "its unit is not",
		"x_km,y_km,gz_m\n1,2,3":                   "no unit of gravity",
		"x_km,y_km,gz\n1,2,3\n1,two,3":            "f:3: column y_km",
		"x_km,y_km,gz\n1,2,NaN":                   "every value is missing",
		"x_km,y_km,gz\n":                          "no rows",
		"lon,lat,gz\n23,121,1":                    "swapped",
		"1 2 3 4 5":                               "no header",
		"DSAA\n90000 90000\n0 1\n0 1\n0 1\n1 2":   "over the limit",
		"DSAA\n2 2\n0 1\n0 1\n0 1\n1 2 3":         "has 3 values",
		"unit mgal\nend_of_head\n1 2 3\n1 2 oops": "f:4:",
	} {
		if _, err := Read(t.Context(), "f", []byte(text), Options{Quantity: Anomaly}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want %q", text, err, want)
		}
	}
}

func TestGridFromRoundedShuffledAndIncompleteRows(t *testing.T) {
	s := Samples{X: []float64{0.033, 0, 0.017, 0.05, 0}, Y: []float64{1, 1, 2, 2, 2}, Values: []float64{3, 1, 6, 8, 5}}
	g, err := s.Grid()
	if got := fmt.Sprint(g.NX, g.NY, g.Values); err != nil || got != "4 2 [1 NaN 3 NaN 5 6 NaN 8]" {
		t.Errorf("got %s, %v", got, err)
	}
	s.X[1], s.Y[1] = 0.05, 2
	if _, err := s.Grid(); err == nil || !strings.Contains(err.Error(), "two values") {
		t.Errorf("a node given twice: %v", err)
	}
	s.X[1] = 0.041
	if _, err := s.Grid(); !errors.Is(err, ErrScattered) {
		t.Errorf("scattered points: %v", err)
	}
}

func TestNetCDFAxesInAnyOrder(t *testing.T) {
	lon, lat := netcdf.Dimension{Name: "lon", Length: 3}, netcdf.Dimension{Name: "lat", Length: 2}
	data := netcdf.Write(nil,
		netcdf.Array{Name: "lon", Dimensions: []netcdf.Dimension{lon}, Values: []float64{1, 2, 3}},
		netcdf.Array{Name: "lat", Dimensions: []netcdf.Dimension{lat}, Values: []float64{20, 10}},
		netcdf.Array{Name: "z", Dimensions: []netcdf.Dimension{{Name: "time", Length: 1}, lon, lat}, Values: []float64{21, 11, 22, 12, 23, 13}})
	s, err := Read(t.Context(), "f", data, Options{Quantity: Anomaly})
	if err != nil {
		t.Fatal(err)
	}
	if g, err := s.Grid(); err != nil || !slices.Equal(g.Values, []float64{11, 12, 13, 21, 22, 23}) {
		t.Errorf("got %v, %v", g, err)
	}
}

func smallGrid() gravity.Grid {
	return gravity.Grid{X0: 120.5, Y0: -3, DX: 1, DY: 0.5, NX: 3, NY: 2, Values: []float64{1, 2, math.NaN(), 4, 5, 6.25}}
}

func TestGMTOpensWrittenGrids(t *testing.T) {
	if _, err := exec.LookPath("gmt"); err != nil {
		t.Skip(err)
	}
	for _, geographic := range []bool{false, true} {
		folder := t.TempDir()
		if err := os.WriteFile(filepath.Join(folder, "g.nc"), NetCDF(smallGrid(), geographic, "gz", "mGal"), 0o600); err != nil {
			t.Fatal(err)
		}
		command := exec.Command("gmt", "grd2xyz", "g.nc")
		command.Dir = folder
		output, err := command.CombinedOutput()
		const want = "120.5 -2.5 4 121.5 -2.5 5 122.5 -2.5 6.25 120.5 -3 1 121.5 -3 2 122.5 -3 NaN"
		if got := strings.Join(strings.Fields(string(output)), " "); err != nil || got != want {
			t.Errorf("geographic %v: GMT says %q, %v", geographic, got, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(NetCDF(smallGrid(), true, "gz", "mGal"), uint8(Anomaly))
	f.Add([]byte("DSAA\n2 2\n0 4\n0 1\n1 3\n1 2\n3 4\n"), uint8(Anomaly))
	f.Add([]byte("grid_format long_lat_height_value\nend_of_head\n1 2 3 4\n"), uint8(Gravity))
	f.Add([]byte("1 2 2 2\n0 1\n0 1\n0 1\n1 2 3 4 5 6 7 8\n"), uint8(Velocity))
	f.Fuzz(func(t *testing.T, data []byte, quantity uint8) {
		s, err := Read(t.Context(), "f", data, Options{Quantity: Quantity(quantity % 6), Plain: [][]string{{"x", "y", "value"}}})
		if err != nil {
			return
		}
		if len(s.X) == 0 || len(s.Y) != len(s.X) || s.Z != nil && len(s.Z) != len(s.X) || s.Values != nil && len(s.Values) != len(s.X) {
			t.Fatalf("%d x, %d y, %d z, %d values", len(s.X), len(s.Y), len(s.Z), len(s.Values))
		}
		_, _ = s.Grid() // neither may panic
		_, _ = s.Volume()
	})
}
