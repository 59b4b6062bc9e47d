package analysis

import (
	"math"
	"strings"
	"testing"
)

func TestTraveltimeReadsEveryModelLayout(t *testing.T) {
	for name, model := range map[string]string{
		"csv":       "vs_km_s;Depth (km);vp_km_s\n5;0;10\n5;6371;10\n",
		"tvel":      "uniform.tvel - P\nuniform - S 2 layers\n0 10 5 3\n6371 10 5 3\n",
		"nd":        "0 10 5 3\n30 10 5 3\nmantle\n30 10 5 3\n6371 10 5 3\n",
		"no header": "0,10,5\n6371,10,5\n",
	} {
		out := runAnalysis(t, "traveltime", `{"depth": 0, "distance": 60, "model_file": "m"}`, MemoryInputs{"m": []byte(model)})
		if got := out.Tables["times"][0]["time_s"].(float64); math.Abs(got-637.1) > 0.001 { // the chord is one radius
			t.Errorf("%s: %g s, want 637.1", name, got)
		}
	}
}

func TestTraveltimeKeepsRowsWithoutAnArrival(t *testing.T) {
	points := MemoryInputs{"p": []byte("depth_km,distance_deg,phase\n0,150,P\n0,150,\n0,105,firstP\n")}
	out := runAnalysis(t, "traveltime", `{"points": "p"}`, points)
	rows := out.Tables["times"]
	if rows[0]["time_s"] != nil || rows[1]["phase"] != "PKIKP" || rows[2]["phase"] != "Pdiff" {
		t.Errorf("rows = %v", rows)
	}
	if len(out.Warnings) != 1 || !strings.HasPrefix(out.Warnings[0], "p:2: no such arrival") {
		t.Errorf("warnings = %q", out.Warnings)
	}
}

func TestTraveltimeNamesTheCause(t *testing.T) {
	files := MemoryInputs{
		"ocean":  []byte("depth_km,vp_km_s,vs_km_s\n0,1.5,0\n3,1.5,0\n"),
		"points": []byte("depth_km,distance_deg\n10,30\n10,200\n"),
	}
	for params, want := range map[string]string{
		`{"depth": 10}`:                                        "distance: is required",
		`{"depth": 10000, "distance": 30}`:                     "depth: source depth 10000 km",
		`{"depth": 10, "distance": 30, "phase": "SKS"}`:        "phase: unknown phase",
		`{"depth": 10, "distance": 30, "phase": "PKIKP"}`:      "no such arrival",
		`{"depth": 10, "distance": 30, "model_file": "ocean"}`: "ocean:2: the top layer is a fluid",
		`{"points": "points"}`:                                 "points:3: distance 200",
	} {
		if _, err := tryAnalysis(t, "traveltime", params, files); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", params, err, want)
		}
	}
}
