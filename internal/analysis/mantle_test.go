package analysis

import (
	"bytes"
	"fmt"
	"image/gif"
	"image/png"
	"math"
	"strings"
	"testing"

	"seisd/internal/format/mseed"
	"seisd/internal/refdata"
	"seisd/seis"
)

const slabParams = `"anomaly": [0.12, 170, 250, 50, 20, 75], "flat": true`

func mantleReference(t *testing.T) (rows [][]string) {
	text := refdata.Read(t, "mantle", "delays.csv")
	for _, line := range strings.Fields(string(text))[1:] {
		rows = append(rows, strings.Split(line, ","))
	}
	return rows
}

func mantleNumber(t *testing.T, text string) (value float64) {
	t.Helper()
	if _, err := fmt.Sscan(text, &value); err != nil {
		t.Fatal(err)
	}
	return value
}

// mantleFiles renders a result's files, and decodes its pictures.
func mantleFiles(t *testing.T, result *Result) MemoryInputs {
	t.Helper()
	files := MemoryInputs{}
	if err := result.Save(t.Context(), func(name string, data []byte) (err error) {
		if files[name] = data; strings.HasSuffix(name, ".png") {
			_, err = png.Decode(bytes.NewReader(data))
		}
		return err
	}); err != nil {
		t.Fatal(err)
	}
	return files
}

func TestMantleDelaysKeepTheOrderOfThePoints(t *testing.T) {
	reference := mantleReference(t)
	points := "x_km;ray_param_s_per_km\n"
	shuffled := func(i int) []string { return reference[i*28%len(reference)] }
	for i := range reference {
		points += shuffled(i)[2] + ";" + shuffled(i)[1] + "\n"
	}
	for _, tc := range []struct {
		kind, more string
		column     int
		tolS       float64
	}{{"raytrace delays", `, "spacing": 1`, 3, 0.01}, {"wave2d delays", "", 4, 0.02}} {
		def, _ := Find(tc.kind)
		params, err := def.Decode([]byte(`{"points": "p", ` + slabParams + tc.more + `}`))
		if err != nil {
			t.Fatal(err)
		}
		result, err := def.Run(t.Context(), params, &Env{Inputs: MemoryInputs{"p": []byte(points)}})
		if err != nil {
			t.Fatal(err)
		}
		for i, row := range outputOf(t, result).Tables["delays"] {
			if want := mantleNumber(t, shuffled(i)[tc.column]); !(math.Abs(row["delay_s"].(float64)-want) <= tc.tolS) {
				t.Errorf("%s: row %v, want delay %g", tc.kind, row, want)
			}
		}
	}
}

func TestRaysAtRealStationsHaveTauPTimes(t *testing.T) {
	read := func(name string) []byte { return refdata.Read(t, "array", "izu-2012-california", name) }
	result, err := tryAnalysis(t, "raytrace rays", `{"event": "e", "stations": "s", "spacing": 8}`,
		MemoryInputs{"e": read("event.txt"), "s": read("stations.txt")})
	if err != nil {
		t.Fatal(err)
	}
	times := map[string]float64{}
	for _, row := range outputOf(t, result).Tables["times"] {
		times[row["id"].(string)+"..BHZ"] = row["time_s"].(float64)
	}
	for _, line := range strings.Fields(string(read("reference.csv")))[1:] {
		cells := strings.Split(line, ",")
		if want := mantleNumber(t, cells[4]); !(math.Abs(times[cells[0]]-want) < 0.02) {
			t.Errorf("%s: %g s, want %g", cells[0], times[cells[0]], want)
		}
	}
	if files := mantleFiles(t, result); files["rays.png"] == nil {
		t.Error("no rays.png")
	}
}

func TestRayTimesInGriddedSpeeds(t *testing.T) {
	files := MemoryInputs{
		"v": []byte("depth_km,x_km,vp_km_s\n50,0,5\n0,0,4\n0,80,4\n50,80,5\n"),
		"p": []byte("x_km\n70\n"),
	}
	out := runAnalysis(t, "raytrace times", `{"velocities": "v", "points": "p", "source": [10, 0, 25], "flat": true}`, files)
	want := math.Acosh(1+0.02*0.02*(60*60+25*25)/(2*4*4.5)) / 0.02
	if got := out.Tables["times"][0]["time_s"].(float64); math.Abs(got-want) > 0.001 {
		t.Errorf("%g s, want %g", got, want)
	}
}

func TestSimulationWritesSeismogramsAndAFilm(t *testing.T) {
	result, err := tryAnalysis(t, "wave2d simulate", `{"ray_param": 0.05, "array": [0, 100, 3], "frames": 12, "spacing": 7, `+slabParams+`}`, nil)
	if err != nil {
		t.Fatal(err)
	}
	files := mantleFiles(t, result)
	if film, err := gif.DecodeAll(bytes.NewReader(files["wave.gif"])); err != nil || len(film.Image) != 12 {
		t.Errorf("wave.gif: %v", err)
	}
	traces, _ := mseed.Read(files["reference.mseed"])
	for i, trace := range traces {
		peak := 0
		for n, v := range trace.Samples {
			if v > trace.Samples[peak] {
				peak = n
			}
		}
		gotS := float64(trace.TimeAt(peak).UnixMilli()-946_684_800_000) / 1000
		if wantS := -0.05 * 50 * float64(i); math.Abs(gotS-wantS) > 0.6/trace.RateHz {
			t.Errorf("%s peaks at %g s, want %g", trace.ID, gotS, wantS)
		}
	}
	if len(traces) != 3 {
		t.Errorf("%d traces", len(traces))
	}
}

// storedDelays lays the reference delays out as the daemon would, along a line
// that runs south-east, with a rejected channel, a bad station and an event
// from the other side.
func storedDelays(t *testing.T) []byte {
	reference := mantleReference(t)
	text := "event_id,id,latitude_deg,longitude_deg,distance_deg,back_azimuth_deg,ray_param_s_per_deg,delay_s,error_s,accepted\n"
	add := func(event string, station int, row []string, turnDeg, delayS float64) {
		lat, lon := seis.Destination(40, 20, mantleNumber(t, row[2])/seis.KmPerDeg, 130)
		aheadLat, aheadLon := seis.Destination(40, 20, 30, 130)
		text += fmt.Sprintf("%s,XX.S%02d..BHZ,%f,%f,%s,%f,%f,%f,0.01,true\n", event, station, lat, lon, row[0],
			seis.GreatCircle(lat, lon, aheadLat, aheadLon).AzimuthDeg+turnDeg, mantleNumber(t, row[1])*seis.KmPerDeg, delayS)
	}
	for i, row := range reference {
		delayS := mantleNumber(t, row[4])
		if i%25 == 21 {
			delayS += 0.8
		}
		add("e"+row[0], i%25, row, 0, delayS)
		add("opposite"+row[0], i%25, row, 180, float64(i%2))
	}
	return []byte(text + "e43,XX.DEAD..BHZ,,,,,,,,false\n")
}

func TestSearchChoosesAndProjectsStoredDelays(t *testing.T) {
	if testing.Short() {
		t.Skip("runs a search")
	}
	result, err := tryAnalysis(t, "wave2d search", `{"delays": "d", "flat": true, "back_azimuth": [100, 160], "distance": [30, 50, 160, 180],
		"exclude": ["XX.S21"], "smooth": 5, "method": "grid", "spacing": 7,
		"amplitude": "0.12", "x": "100:250", "depth": "150:350", "long": "50", "short": "20", "dip": "75"}`, MemoryInputs{"d": storedDelays(t)})
	if err != nil {
		t.Fatal(err)
	}
	out := outputOf(t, result)
	x, depth := out.Tables["parameters"][1]["best"].(float64), out.Tables["parameters"][2]["best"].(float64)
	if math.Abs(x-170) > 2 || math.Abs(depth-250) > 4 || out.Summary["rms_s"].(float64) > 0.01 || out.Summary["delays"] != 48.0 || len(out.Warnings) > 0 {
		t.Errorf("x %g km, depth %g km, %v, %q", x, depth, out.Summary, out.Warnings)
	}
	files := mantleFiles(t, result)
	for _, name := range []string{"section.png", "fit.png", "patterns.png", "tradeoffs.png", "acceptable.csv", "grid.csv"} {
		if files[name] == nil {
			t.Errorf("no %s", name)
		}
	}
}

func TestMantleAnalysesNameTheCause(t *testing.T) {
	files := MemoryInputs{
		"points":  []byte("ray_param_s_per_km,x_km\n0.05,0\n0.05,10\n"),
		"degrees": []byte("ray_param_s_per_km,x_km\n8.06,0\n"),
		"holed":   []byte("x_km,depth_km,vp_km_s\n0,0,5\n1,0,5\n0,1,5\n"),
		"maybe":   []byte("ray_param_s_per_km,x_km,delay_s,accepted\n0.05,0,0,maybe\n"),
		"mixed":   []byte("latitude_deg,longitude_deg,back_azimuth_deg,distance_deg,ray_param_s_per_deg,delay_s\n0,0,90,40,8,0\n0,1,90,80,5,0\n"),
		"banded":  []byte("ray_param_s_per_km,x_km,delay_s,low_hz,high_hz\n0.05,0,0,0.5,2\n"),
		"plane":   []byte("ray_param_s_per_km,x_km,delay_s\n0.05,0,0\n0.05,10,1\n"),
	}
	for _, tc := range [][3]string{
		{"raytrace delays", `{"points": "points", "anomaly": [12, 170, 250, 50, 20, 75]}`, "0.12 is 12% fast"},
		{"raytrace delays", `{"points": "points", "anomaly": [0.1, 170]}`, "anomaly: needs six numbers"},
		{"raytrace delays", `{"points": "degrees", ` + slabParams + `}`, "degrees:2: column ray_param_s_per_km: 8.06 is too large"},
		{"raytrace times", `{"points": "points", "velocities": "holed"}`, "3 rows do not fill a grid"},
		{"raytrace rays", `{"event": "e"}`, "stations: is required"},
		{"wave2d delays", `{"points": "points", "step": 1, ` + slabParams + `}`, "s or less would do"},
		{"wave2d delays", `{"points": "points", "spacing": 0.001, ` + slabParams + `}`, "more than the limit"},
		{"wave2d delays", `{"points": "points", "step": 1e-9, ` + slabParams + `}`, "past the limits"},
		{"wave2d simulate", `{}`, "either this or a source"},
		{"wave2d search", `{"delays": "points"}`, "no column delay_s"},
		{"wave2d search", `{"delays": "banded"}`, "band: banded:2: the delay was measured at 0.5,2 Hz"},
		{"wave2d search", `{"delays": "maybe"}`, "maybe:2: column accepted"},
		{"wave2d search", `{"delays": "mixed"}`, "mixed:3: the row repeats a channel of event \"\", or is at another event's distance"},
		{"wave2d search", `{"delays": "plane"}`, "cannot decide"},
		{"wave2d search", `{"delays": "plane", "back_azimuth": [0, 90]}`, "has no back_azimuth_deg"},
		{"wave2d search", `{"delays": "plane", "amplitude": "5:20"}`, "amplitude: amplitude 5 is outside"},
	} {
		if _, err := tryAnalysis(t, tc[0], tc[1], files); err == nil || !strings.Contains(err.Error(), tc[2]) {
			t.Errorf("%s %s: got %v, want %q", tc[0], tc[1], err, tc[2])
		}
	}
}
