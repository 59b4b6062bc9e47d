package analysis

import (
	"bytes"
	"encoding/json"
	"fmt"
	"image/png"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"seisd/internal/format/event"
	"seisd/internal/format/mseed"
	"seisd/internal/format/station"
	"seisd/internal/refdata"
	"seisd/internal/synthetic"
	"seisd/seis"
)

const alignFiles = `"waveforms":["w"],"event":"e","stations":"s"`

func realArray(t testing.TB, name string) MemoryInputs {
	return MemoryInputs{"w": refdata.Read(t, "array", name, "waveforms.mseed"),
		"e": refdata.Read(t, "array", name, "event.xml"), "s": refdata.Read(t, "array", name, "stations.txt")}
}

func acceptedDelays(out output) map[string]float64 {
	delays := make(map[string]float64)
	for _, row := range out.Tables[DelaysTable] {
		if row["accepted"] == true {
			delays[row["id"].(string)] = row["delay_s"].(float64)
		}
	}
	return delays
}

func delayRowsByID(out output) map[string]map[string]any {
	rows := make(map[string]map[string]any)
	for _, row := range out.Tables[DelaysTable] {
		rows[row["id"].(string)] = row
	}
	return rows
}

func TestAlignMatchesTheReferenceOnRealEvents(t *testing.T) {
	const low = `,"band":[0.1,0.2]`
	for _, c := range []struct {
		event, reference, band, params string
		fromDeg, mostS, allS           float64
	}{
		{"fiji-2011-western-us", "reference", "hf", "", 0, 0.05, 0.1},
		{"fiji-2011-western-us", "reference", "lf", low, 0, 0.05, 0.1},
		{"chile-2012-usarray", "reference", "hf", "", 0, 0.05, 0.1},
		{"chile-2012-usarray", "reference", "lf", low + `,"min_snr":0`, 0, 0.25, 0.4},
		{"izu-2012-california", "reference", "hf", "", 0, 0.05, 0.1},
		{"izu-2012-california", "reference", "lf", low + `,"min_snr":0`, 0, 0.05, 0.1},
		{"fiji-1993-uk", "reference", "hf", `,"window":[-2,2.5],"max_lag":1`, 148, 0.05, 0.1},
		{"fiji-1993-uk", "reference_pkpbc", "hf", `,"window":[-2,3],"phase":"PKP"`, 146, 0.05, 0.1},
	} {
		for _, method := range []string{"ga", "mccc", "stack"} {
			t.Run(strings.Join([]string{c.event, c.reference, c.band, method}, " "), func(t *testing.T) {
				if testing.Short() && method != "ga" {
					t.Skip()
				}
				reference := refdata.Rows(t, "array", c.event, c.reference+".csv")
				number := func(text string) float64 { x, _ := strconv.ParseFloat(text, 64); return x }
				var near []string
				for _, row := range reference {
					if number(row["distance_deg"]) < c.fromDeg {
						near = append(near, row["id"])
					}
				}
				exclude, _ := json.Marshal(near)
				out := runAnalysis(t, "align", fmt.Sprintf(`{%s,"method":%q,"exclude":%s%s}`, alignFiles, method, exclude, c.params), realArray(t, c.event))
				refdata.CompareDelays(t, acceptedDelays(out), reference, c.band, c.mostS, c.allS)
				rows := delayRowsByID(out)
				for _, want := range reference {
					if c.reference == "reference_pkpbc" && want["phase"] != "PKP" {
						continue // short of the caustic, where the reference lists PKIKP instead
					}
					for column, pair := range map[string]struct {
						reference string
						tolerance float64
					}{"distance_deg": {"distance_deg", 1e-4}, "back_azimuth_deg": {"back_azimuth_deg", 1e-3}, "predicted_s": {"ak135_time_s", 0.02}} {
						if got, _ := rows[want["id"]][column].(float64); !(math.Abs(got-number(want[pair.reference])) <= pair.tolerance) {
							t.Errorf("%s: %s is %g, want %s", want["id"], column, got, want[pair.reference])
						}
					}
				}
			})
		}
	}
}

// With the usual window the traces would lock on to PKP, with high correlations.
func TestAlignGivesNoPKIKPDelaysWherePKPIsInTheWindow(t *testing.T) {
	out := runAnalysis(t, "align", "{"+alignFiles+"}", realArray(t, "fiji-1993-uk"))
	if got := acceptedDelays(out); len(got) > 0 || !strings.Contains(strings.Join(out.Warnings, " "), "end the window sooner") {
		t.Errorf("%d delays, warnings %q", len(got), out.Warnings)
	}
}

// One real channel in eight is turned over by its dip. A reversal that goes
// unnoticed gives a delay half a period off.
func TestAlignFindsRealChannelsThatAreReversed(t *testing.T) {
	for _, name := range []string{"fiji-2011-western-us", "chile-2012-usarray"} {
		for _, band := range []string{"[0.5,2]", "[0.1,0.2]"} {
			files, params := realArray(t, name), fmt.Sprintf(`{%s,"band":%s}`, alignFiles, band)
			before := delayRowsByID(runAnalysis(t, "align", params, files))
			epochs, _, err := station.Read("s", files["s"])
			if err != nil {
				t.Fatal(err)
			}
			turned := make(map[string]bool)
			for i := 0; i < len(epochs); i += 8 {
				epochs[i].DipDeg, turned[epochs[i].ID.String()] = new(-*epochs[i].DipDeg), true
			}
			files["s"] = station.Write(epochs)
			var found, missed, harmed int
			for id, row := range delayRowsByID(runAnalysis(t, "align", params, files)) {
				switch changed := row["polarity"] != before[id]["polarity"]; {
				case row["accepted"] != true || before[id]["accepted"] != true:
				case turned[id] && changed:
					found++
				case turned[id]:
					missed++
				case changed || math.Abs(row["delay_s"].(float64)-before[id]["delay_s"].(float64)) > 0.1:
					harmed++
				}
			}
			t.Logf("%s %s: of %d, %d found and %d accepted as upright", name, band, len(turned), found, missed)
			if 3*found < 2*len(turned) || 20*missed > len(turned) || harmed > 0 {
				t.Errorf("too few found, too many missed, or %d others harmed", harmed)
			}
		}
	}
}

func TestAlignTakesEventAndStationsFromSACHeaders(t *testing.T) {
	folder, _ := json.Marshal(refdata.Path(t, "array", "fiji-2011-western-us", "sac"))
	out := runAnalysis(t, "align", `{"waveforms":[`+string(folder)+`]}`, DiskInputs{})
	reference := slices.DeleteFunc(refdata.Rows(t, "array", "fiji-2011-western-us", "reference.csv"),
		func(row map[string]string) bool { return delayRowsByID(out)[row["id"]] == nil })
	refdata.CompareDelays(t, acceptedDelays(out), reference, "hf", 0.05, 0.1)
}

// madeUpArray is the demo's first event, as files.
func madeUpArray(t *testing.T, change func(*synthetic.Demo, *synthetic.DemoEvent)) (MemoryInputs, synthetic.DemoEvent) {
	demo, err := synthetic.NewDemo(time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC))
	if err != nil {
		t.Fatal(err)
	}
	first := &demo.Events[0]
	change(demo, first)
	files := MemoryInputs{"s": station.Write(demo.Stations), "e": event.Write([]seis.Event{demo.Events[1].Event, first.Event})}
	for _, trace := range first.Traces {
		if files["w"], err = mseed.Append(files["w"], trace); err != nil {
			t.Fatal(err)
		}
	}
	return files, *first
}

func TestAlignGivesEveryChannelARowAndEachSensorOneDelay(t *testing.T) {
	files, _ := madeUpArray(t, func(demo *synthetic.Demo, e *synthetic.DemoEvent) {
		twin := func(i int, code string, dipDeg float64) {
			trace, epoch := e.Traces[i], demo.Stations[i]
			trace.ID.Channel, epoch.ID.Channel, epoch.DipDeg = code, code, &dipDeg
			e.Traces, demo.Stations = append(e.Traces, trace), append(demo.Stations, epoch)
		}
		twin(0, "HHZ", -90)
		twin(0, "BHN", 0)
		twin(0, "HNZ", -90)
		twin(1, "HHZ", -90)
		e.Traces[1].Samples = e.Traces[1].Samples[:1800] // ends in the window
		demo.Stations[2].End = e.Time
		e.Traces[3].Start = e.Traces[3].Start.Add(-time.Hour)
		for j := range e.Traces[4].Samples {
			e.Traces[4].Samples[j] *= -1
		}
		demo.Stations[4].DipDeg = new(90.0)
		e.Traces = slices.Delete(e.Traces, 5, 6)
	})
	out := runAnalysis(t, "align", `{`+alignFiles+`,"exclude":["xx.s07","YY.*"]}`, files)
	rows := delayRowsByID(out)
	for id, want := range map[string]any{
		"S01..BHZ": nil, "S01..HHZ": "same sensor", "S01..BHN": "not vertical", "S01..HNZ": "accelerometer",
		"S02..BHZ": "gap", "S02..HHZ": nil, "S03..BHZ": "no coordinates", "S04..BHZ": "no data", "S05..BHZ": nil,
		"S06..BHZ": "no data", "S07..BHZ": "excluded",
	} {
		if row := rows["XX."+id]; row == nil || row["reason"] != want || (want == nil) != (row["polarity"] == 1.0) {
			t.Errorf("%s: row %v, want reason %v", id, row, want)
		}
	}
	if len(rows) != 29 || !slices.Equal(out.Warnings, []string{"exclude: YY.* matches no channel"}) {
		t.Errorf("%d rows, warnings %q", len(rows), out.Warnings)
	}
}

func TestElevationCorrectionTakesOutTheTimeThroughTheMountain(t *testing.T) {
	files, _ := madeUpArray(t, func(demo *synthetic.Demo, _ *synthetic.DemoEvent) { demo.Stations[0].ElevationM = new(2900.0) })
	difference := func(params string) float64 {
		delays := acceptedDelays(runAnalysis(t, "align", "{"+alignFiles+params+"}", files))
		return delays["XX.S01..BHZ"] - delays["XX.S02..BHZ"]
	}
	want := 2.9 * math.Sqrt(1/(5.8*5.8)-0.0725*0.0725) // height times vertical slowness at 43 degrees
	if got := difference("") - difference(`,"elevation_correction":true`); !(math.Abs(got-want) < 0.002) {
		t.Errorf("the correction is %.4f s, want %.4f", got, want)
	}
}

func TestAlignDrawsItsFigures(t *testing.T) {
	made, _ := madeUpArray(t, func(*synthetic.Demo, *synthetic.DemoEvent) {})
	for _, files := range []func() MemoryInputs{func() MemoryInputs { return made }, func() MemoryInputs { return realArray(t, "fiji-2011-western-us") }} {
		result, err := tryAnalysis(t, "align", "{"+alignFiles+"}", files())
		saved := make(map[string][]byte)
		if err == nil {
			err = result.Save(t.Context(), func(name string, data []byte) error { saved[name] = data; return nil })
		}
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range []string{"section.png", "delays.png"} {
			if _, err := png.Decode(bytes.NewReader(saved[name])); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}

func TestAlignNamesWhatIsWrongWithItsInput(t *testing.T) {
	good, first := madeUpArray(t, func(*synthetic.Demo, *synthetic.DemoEvent) {})
	twin, shallow, later := first.Event, first.Event, first.Event
	twin.ID, shallow.DepthKm, later.Time = "twin", nil, later.Time.AddDate(1, 0, 0)
	for _, c := range []struct {
		params, want string
		events       []seis.Event
	}{
		{`,"band":[2,0.5]`, "band: 2 to 0.5 Hz", nil},
		{`,"band":[1]`, "band: wants two numbers", nil},
		{`,"window":[7,-3]`, "window: 7 to -3 s", nil},
		{`,"phase":"Q"`, "phase:", nil},
		{`,"exclude":["S01"]`, `exclude: "S01" is not`, nil},
		{`,"waveforms":["s"]`, "s: not miniSEED or SAC", nil},
		{`,"stations":""`, "stations: is required", nil},
		{"", "event_id: the waveforms cover 2 events", []seis.Event{first.Event, twin}},
		{"", "has no depth", []seis.Event{shallow}},
		{"", "e: the waveforms have no samples within 30 minutes", []seis.Event{later}},
	} {
		files := MemoryInputs{"w": good["w"], "s": good["s"], "e": good["e"]}
		if c.events != nil {
			files["e"] = event.Write(c.events)
		}
		if _, err := tryAnalysis(t, "align", "{"+alignFiles+c.params+"}", files); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("error %v, want %q", err, c.want)
		}
	}
}

func BenchmarkAlign504Channels(b *testing.B) {
	files := realArray(b, "chile-2012-usarray")
	for b.Loop() {
		runAnalysis(b, "align", "{"+alignFiles+"}", files)
	}
}
