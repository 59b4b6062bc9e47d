package analysis

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"seisd/internal/format/mseed"
	"seisd/seis"
)

// allocatedBy counts bytes, freed or not. No other test may run meanwhile.
func allocatedBy(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func numberedRows(header string, count int, format string) []byte {
	text := []byte(header + "\n")
	for i := range count {
		text = fmt.Appendf(text, format+"\n", i)
	}
	return text
}

// smallInputs are sound files for parameters that are not.
func smallInputs() MemoryInputs {
	return MemoryInputs{
		"model":    []byte("10,6,3.5,2.7\n0,8,4.5,3.3\n"),
		"curve":    []byte("period_s,group_km_s,sigma_km_s\n10,2.9,0.05\n20,3.1,0.05\n"),
		"points":   []byte("ray_param_s_per_km,x_km,delay_s\n0.05,0,0\n0.05,20,0.1\n0.05,40,0.2\n0.05,60,0.1\n0.05,80,0\n0.05,90,0\n0.05,100,0\n0.05,110,0\n"),
		"prisms":   []byte("0,1,0,1,1,2,300\n"),
		"polygons": []byte("> 300\n0 1\n1 1\n1 2\n"),
		"gz":       []byte("x_km,y_km,gz_mgal\n0,0,1\n100,0,2\n0,100,3\n100,100,4\n"),
		"vp":       []byte("x_km,y_km,depth_km,vp_km_s\n0,0,0,6\n90,0,0,6\n0,90,0,6\n90,90,0,6\n0,0,30,7\n90,0,30,7\n0,90,30,7\n90,90,30,7\n"),
		"section":  []byte("section left 0 right 30 bottom 6 reference 2600\nblock A\nbed B density 2500\n"),
	}
}

func TestPastALimitTheRefusalIsClearAndTakesLittleMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("the race detector's own allocations would be counted")
	}
	const (
		mostBytes = 64 << 20
		anomaly   = `"anomaly": [0.1, 50, 100, 30, 20, 0]`
		moho      = `"stations": "gz", "reference_depth": 30, "contrast": -400`
		bodies    = `"stations": "gz", "min_depth": 1, "max_depth": 2, "contrast": 300`
	)
	files := smallInputs()
	files["long curve"] = numberedRows("period_s,group_km_s,sigma_km_s", 10_001, "1.%d1,3,0.1")
	files["many points"] = numberedRows("ray_param_s_per_km,x_km", maxRays+1, "0.05,0.%d")
	files["many waves"] = numberedRows("ray_param_s_per_km,x_km", maxMantleWaves+1, "0.0%d1,0")
	files["events"] = numberedRows("id,time,lat,lon,depth", maxMantleWaves, "e%d,2020-01-01T00:00:00Z,0,60,10")
	files["sites"] = numberedRows("station,lat,lon", maxMantleRows/maxMantleWaves+1, "S%d,0,0")
	files["wide grid"] = []byte("DSAA\n3000 3000\n0 1\n0 1\n0 1\n1\n")
	texts, _ := json.Marshal(slices.Repeat([]string{"XX.A"}, maxListValues+1))
	for _, tc := range [][3]string{
		{"align", `"waveforms": ["w"], "population": 10001`, "population: 10001 is not from 4 to 10000"},
		{"align", `"waveforms": ["w"], "generations": 1000001`, "generations:"},
		{"align", `"waveforms": ["w"], "max_lag": 251`, "at most 250 s"},
		{"beam", `"waveforms": ["w"], "window": [0, 251]`, "window:"},
		{"align", `"waveforms": ["w"], "exclude": ` + string(texts), "exclude: has 10001 values, over the limit of 10000"},
		{"dispersion forward", `"model": "model", "period_range": [1, 2, 100001]`, "2 to 100000"},
		{"dispersion forward", `"model": "model", "periods": [1], "mode": 10001`, "0 to 10000"},
		{"dispersion measure", `"records": ["w"], "period_range": [1, 2, 1001]`, "2 to 1000"},
		{"dispersion invert", `"curve": "curve", "population": 100000, "generations": 201`, "20 million models"},
		{"dispersion invert", `"curve": "long curve", "with": ["long curve"]`, "limit of 20000 observations"},
		{"raytrace delays", anomaly + `, "points": "points", "spacing": 0.01`, "limit"},
		{"raytrace delays", anomaly + `, "points": "many waves"`, "limit of 500 events or ray parameters"},
		{"raytrace rays", anomaly + `, "points": "many points"`, "limit of 20000"},
		{"raytrace times", `"event": "events", "stations": "sites"`, "limit of 1000000 times"},
		{"wave2d delays", anomaly + `, "points": "points", "spacing": 0.01`, "limit"},
		{"wave2d delays", anomaly + `, "points": "points", "step": 1e-5`, "limit"},
		{"wave2d simulate", `"ray_param": 0.05, "frames": 201`, "12 to 200"},
		{"wave2d simulate", `"ray_param": 0.05, "array": [0, 100, 10000]`, "2 to 9999"},
		{"wave2d search", `"delays": "points", "method": "grid", "grid_points": 12`, "at most 2000000 nodes"},
		{"wave2d search", `"delays": "points", "spacing": 0.05`, "limit"},
		{"gravity prisms", `"model": "prisms", "grid": [0, 2000, 0, 2000, 1]`, "over 4000000 nodes"},
		{"gravity prisms", `"model": "prisms", "points": "gz", "forward": "fem", "element": 0.01`, "limit of 1000"},
		{"gravity polygons", `"model": "polygons", "profile": [0, 4e6, 1]`, "over 4000000 stations"},
		{"gravity continue", `"grid": "wide grid", "height": 1`, "9000000 nodes is over the limit of 5000000"},
		{"gravity reduce", `"stations": "gz", "spacing": 0.01`, "limit of 4000000"},
		{"gravity moho", moho + `, "cell": 0.1`, "limit of 1000000"},
		{"gravity moho", moho + `, "population": 10001`, "2 to 10000"},
		{"gravity bodies", bodies + `, "cell": 0.5`, "limit of 16384"},
		{"gravity bodies", bodies + `, "cell": 0.2, "genetic_only": true`, "limit of 1000000"},
		{"gravity bodies", bodies + `, "cell": 1, "population": 5001`, "limit of 50000000"},
		{"gravity velocity", `"model": "vp", "cell": 0.1`, "limit of 20000000"},
		{"gravity velocity", `"model": "vp", "cell": 0.04, "max_depth": 0.04`, "limit of 4000000"},
		{"gravity velocity", `"model": "vp", "max_depth": 31000`, "layers, over the limit of 10000"},
		{"gravity section", `"model": "section", "spacing": 1e-4`, "over 40000 stations"},
	} {
		var err error
		taken := allocatedBy(func() { _, err = tryAnalysis(t, tc[0], "{"+tc[1]+"}", files) })
		if err == nil || !strings.Contains(err.Error(), tc[2]) || taken > mostBytes {
			t.Errorf("%s %.100s: %.200v after %d MB, want %q", tc[0], tc[1], err, taken>>20, tc[2])
		}
	}
}

func TestAJobIsChargedForGzippedAndRepeatedFiles(t *testing.T) {
	const size = 1 << 20
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, _ = writer.Write(make([]byte, size))
	writer.Close()
	inputs := MemoryInputs{"packed": packed.Bytes(), "plain": make([]byte, size)}
	for file, allowed := range map[File]int{"packed": 2, "plain": 3} { // the first reading of a plain file is free
		env := &Env{Inputs: inputs, unpackedBytes: maxJobUnpackedBytes - 2*size}
		for reading := range allowed + 1 {
			if _, err := env.read(file); (err == nil) != (reading < allowed) {
				t.Errorf("reading %d of %s: %v", reading+1, file, err)
			}
		}
	}
}

func TestTooManySamplesInAWindowAreNotDecoded(t *testing.T) {
	const count = 1 << 20
	origin := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	records, err := mseed.Append(nil, seis.Trace{ID: seis.NewChannelID("XX", "A", "", "BHZ"), Start: origin, RateHz: 1000, Samples: make([]float64, count)})
	if err != nil {
		t.Fatal(err)
	}
	files := MemoryInputs{"w": bytes.Repeat(records, maxChannelSamples/count+1), "event": []byte("time,lat,lon\n2020-01-01T00:00:00Z,0,0\n")}
	taken := allocatedBy(func() {
		_, err = tryAnalysis(t, "dispersion measure", `{"records": ["w"], "event": "event", "distance": 1000}`, files)
	})
	if err == nil || !strings.Contains(err.Error(), "50331648 samples in the window are more than the limit") || taken > 8*maxChannelSamples/4 {
		t.Errorf("%v after %d MB", err, taken>>20)
	}
}

func TestOnlyAJobsResultIsLimited(t *testing.T) {
	half := &Table{kinds: make([]cellKind, maxJobCells/2+1)}
	result := &Result{Tables: []*Table{half, half}}
	if job, command := (&Env{Inputs: MemoryInputs{}}).checkSize(result), (&Env{Inputs: DiskInputs{}}).checkSize(result); job == nil || command != nil {
		t.Errorf("a job: %v; a command: %v", job, command)
	}
}

func TestAJobReadsNoFileOfItsMachine(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "stations.csv")
	if err := os.WriteFile(path, []byte("station,lat,lon\nA,1,2\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Chdir(folder)
	runAnalysis(t, "inspect", `{"file": "stations.csv"}`, DiskInputs{})
	for _, name := range []string{path, folder, "stations.csv", "file://" + path, "-"} {
		params, _ := json.Marshal(map[string]string{"file": name})
		if _, err := tryAnalysis(t, "inspect", string(params), MemoryInputs{}); err == nil || !strings.Contains(err.Error(), "no such file was given") {
			t.Errorf("%s: %v", name, err)
		}
	}
	// HDF5 can keep a variable's values in another file.
	_, err := tryAnalysis(t, "gravity continue", `{"grid": "g", "height": 1}`, MemoryInputs{"g": []byte("\x89HDF\r\n\x1a\n")})
	if err == nil || !strings.Contains(err.Error(), "a job cannot take netCDF-4") {
		t.Errorf("netCDF-4: %v", err)
	}
}
