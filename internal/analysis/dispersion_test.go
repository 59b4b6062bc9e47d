package analysis

import (
	"bytes"
	"encoding/json"
	"fmt"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"seisd/internal/format/layers"
	"seisd/internal/refdata"
)

const (
	crustCSV    = "thickness_km,vp_km_s,vs_km_s,density_g_cm3\n30,6.062178,3.5,2.709897\n0,7.794229,4.5,3.264153\n"
	paperBounds = `"thickness": ["2:15", "5:20", "10:35"], "vs": ["2.8:3.6", "3.2:3.9", "3.5:4.2", "4.2:5"]`
)

// dispersionData holds reference files by their base names.
func dispersionData(t *testing.T, pattern string) MemoryInputs {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(refdata.Path(t, "dispersion"), pattern))
	files := MemoryInputs{}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		files[filepath.Base(path)] = data
	}
	return files
}

// savedDispersion runs an analysis and returns its files, whose figures must be images.
func savedDispersion(t *testing.T, kind, params string, files Inputs) (output, MemoryInputs) {
	t.Helper()
	result, err := tryAnalysis(t, kind, params, files)
	if err != nil {
		t.Fatal(err)
	}
	saved := MemoryInputs{}
	err = result.Save(t.Context(), func(name string, data []byte) (err error) {
		if saved[name] = data; strings.HasSuffix(name, ".png") {
			_, err = png.DecodeConfig(bytes.NewReader(data))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return outputOf(t, result), saved
}

func warnsOf(out output, text string) bool {
	return slices.ContainsFunc(out.Warnings, func(w string) bool { return strings.Contains(w, text) })
}

func TestForwardKeepsThePeriodsWhereAModeExists(t *testing.T) {
	files := MemoryInputs{"m": []byte(crustCSV)}
	// The cut-off of Love mode 1 is at 2h sqrt(1/3.5² - 1/4.5²) = 10.77 s.
	out, saved := savedDispersion(t, "dispersion forward", `{"model": "m", "wave": "love", "mode": 1, "periods": [10.8, 5, 10.7], "kernels": true}`, files)
	if rows := out.Tables["curve"]; len(rows) != 2 || rows[1]["period_s"] != 10.7 || !warnsOf(out, "does not exist at 10.8 s") || len(out.Tables["kernels"]) != 4 {
		t.Errorf("%+v", out)
	}
	alone := runAnalysis(t, "dispersion forward", `{"model": "model.mod", "wave": "love", "mode": 1, "periods": [10.7]}`, saved)
	if !reflect.DeepEqual(alone.Tables["curve"][0], out.Tables["curve"][1]) {
		t.Errorf("alone, from model96: %v; with others: %v", alone.Tables["curve"], out.Tables["curve"])
	}
	if none, _ := savedDispersion(t, "dispersion forward", `{"model": "m", "mode": 5, "periods": [100], "kernels": true}`, files); len(none.Tables["curve"]) > 0 {
		t.Errorf("%+v", none)
	}
}

func TestInvertMeetsItsTargetsByEitherMethod(t *testing.T) {
	files := dispersionData(t, "invert/path?.csv")
	for seed, method := range []string{"ga", "sa"} {
		params := fmt.Sprintf(`"method": %q, "seed": %d, %s}`, method, seed, paperBounds)
		second := runAnalysis(t, "dispersion invert", `{"curve": "path2.csv", "uncertainty": "none", `+params, files).Summary
		if !(second["rms_km_s"].(float64) < 0.004) || second["moho_std_km"] != nil {
			t.Errorf("path2: %v", second)
		}
		if testing.Short() {
			continue
		}
		out := runAnalysis(t, "dispersion invert", `{"curve": "path1.csv", `+params, files)
		moho := out.Tables["parameters"][7]
		// An independent random walk with surfdisp96 gave 42.3 ± 3.0 km.
		if !(out.Summary["rms_km_s"].(float64) < 0.004 && math.Abs(moho["mean"].(float64)-42.3) < 0.7 && math.Abs(moho["std"].(float64)-3) < 0.35) {
			t.Errorf("path1: %v, %v", out.Summary, moho)
		}
	}
}

func TestInvertFindsACrustWithOnlyACurve(t *testing.T) {
	_, forward := savedDispersion(t, "dispersion forward", `{"model": "m", "period_range": [5, 50, 12]}`, MemoryInputs{"m": []byte(crustCSV)})
	out, saved := savedDispersion(t, "dispersion invert", `{"curve": "curve.csv", "steps": 8000}`, forward)
	moho := out.Tables["parameters"][7]
	if !(math.Abs(moho["best"].(float64)-30) < 1 && moho["low95"].(float64) < 30 && moho["high95"].(float64) > 30) || !warnsOf(out, "0.05 km/s is assumed") {
		t.Errorf("%v, %q", moho, out.Warnings)
	}
	if file, err := layers.Read("model.mod", saved["model.mod"]); err != nil || len(file.Model) != 4 {
		t.Errorf("%v, %v", file, err)
	}

	def, _ := Find("dispersion invert")
	params, _ := def.Decode([]byte(`{"curve": "curve.csv", "steps": 8000}`))
	for _, threads := range []int{1, 3} {
		again, err := def.Run(t.Context(), params, &Env{Inputs: forward, Threads: threads})
		if err != nil || !reflect.DeepEqual(outputOf(t, again), out) {
			t.Errorf("%d threads give another result; %v", threads, err)
		}
	}
}

func TestInvertFindsAnOceanicCrustUnderWater(t *testing.T) {
	ocean := MemoryInputs{"m": []byte("h,vp,vs,rho\n4,1.5,0,1.03\n0.5,1.732,1,1.324\n2,4.85,2.8,2.322\n4.5,6.582,3.8,2.876\n0,7.967,4.6,3.32\n")}
	_, forward := savedDispersion(t, "dispersion forward", `{"model": "m", "period_range": [4, 40, 15]}`, ocean)
	out, _ := savedDispersion(t, "dispersion invert", `{"curve": "curve.csv", "water": 4, "uncertainty": "none"}`, forward)
	if !(math.Abs(out.Summary["moho_km"].(float64)-11) < 0.5) {
		t.Errorf("%v, want a Moho at 11 km", out.Summary)
	}
}

func TestInvertPutsTheMohoOnTheMantleOrSaysSo(t *testing.T) {
	_, forward := savedDispersion(t, "dispersion forward", `{"model": "m", "period_range": [5, 60, 12]}`, MemoryInputs{"m": []byte(crustCSV)})
	const search = `{"curve": "curve.csv", "uncertainty": "none", "thickness": ["20:40", "50"], "vs": `
	out := runAnalysis(t, "dispersion invert", search+`["3:4", "4.1:4.8", "4:4.8"]}`, forward)
	if !(math.Abs(out.Summary["moho_km"].(float64)-30) < 0.5) || warnsOf(out, "--crust-layers") {
		t.Errorf("with two layers of mantle: %v, %q", out.Summary, out.Warnings)
	}
	if out = runAnalysis(t, "dispersion invert", search+`["3:5", "3:5", "3:5"]}`, forward); !warnsOf(out, "base of layer 2, but vs2_km_s is 4.5") {
		t.Errorf("with bounds that name no mantle: %q", out.Warnings)
	}
}

func TestInvertSoilHasNoMoho(t *testing.T) {
	soil := MemoryInputs{"m": []byte("h,vp,vs,rho\n0.005,0.3464,0.2,0.88\n0.01,0.6062,0.35,0.96\n0,1.039,0.6,1.1\n")}
	_, forward := savedDispersion(t, "dispersion forward", `{"model": "m", "period_range": [0.015, 0.3, 12]}`, soil)
	out := runAnalysis(t, "dispersion invert", `{"curve": "curve.csv", "sigma": 0.01, "uncertainty": "none"}`, forward)
	rows := out.Tables["parameters"]
	if !(out.Summary["rms_km_s"].(float64) < 0.003) || out.Summary["moho_km"] != nil || rows[len(rows)-1]["name"] != "halfspace_km" {
		t.Errorf("%v, %v", out.Summary, rows)
	}
}

func TestInvertSaysWhenNoModelFitsTheBand(t *testing.T) {
	if testing.Short() {
		t.Skip("436 observations")
	}
	out := runAnalysis(t, "dispersion invert", `{"curve": "nnall.dsp", "steps": 8000, "generations": 20}`, dispersionData(t, "invert/nnall.dsp"))
	s := out.Summary
	// Herrmann's model of Korea has its Moho between 27.5 and 30 km.
	if s["fits_band"] != false || !warnsOf(out, "no model fits") || !warnsOf(out, "raised to at least 0.092") || !(math.Abs(s["moho_km"].(float64)-29) < 4 && s["moho_std_km"].(float64) > 1) {
		t.Errorf("%v, %q", s, out.Warnings)
	}
}

func TestDispersionNamesTheCause(t *testing.T) {
	files := MemoryInputs{"m": []byte(crustCSV), "c": []byte("period_s,phase_km_s,mode\n10,3,0\n100,4,9\n")}
	for _, tc := range [][3]string{
		{"forward", `{"model": "m"}`, "periods: is required"},
		{"forward", `{"model": "m", "periods": [-5]}`, "periods: period -5 s"},
		{"forward", `{"model": "m", "period_range": [5, 1, 9]}`, "period_range: "},
		{"forward", `{"model": "c", "periods": [5]}`, "c: no column thickness_km"},
		{"invert", `{"curve": "m"}`, "m: no column period_s"},
		{"invert", `{"curve": "c", "generations": 2}`, "every observed mode"},
		{"invert", `{"curve": "c", "thickness": ["9:2"]}`, "thickness: "},
		{"invert", `{"curve": "c", "thickness": ["2:9"], "vs": ["3:4"]}`, "vs: 1 thicknesses need 2"},
		{"invert", `{"curve": "c", "thickness": ["2:9"], "vs": ["3000:4000", "5000"]}`, "m/s"},
		{"invert", `{"curve": "c", "poisson": [0.5]}`, "poisson: "},
		{"invert", `{"curve": "c", "density": [320, 770]}`, "density: "},
		{"measure", `{"records": ["c"]}`, "c: not miniSEED or SAC"},
		{"measure", `{"records": ["c"], "velocity": [5, 2]}`, "velocity: "},
	} {
		if _, err := tryAnalysis(t, "dispersion "+tc[0], tc[1], files); err == nil || !strings.Contains(err.Error(), tc[2]) {
			t.Errorf("%s %s: got %v, want %q", tc[0], tc[1], err, tc[2])
		}
	}
}

func jsonList[T any](values []T) string {
	text, _ := json.Marshal(values)
	return string(text)
}
