package analysis

import (
	"bytes"
	"encoding/json"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"seisd/internal/format/mseed"
	"seisd/internal/refdata"
	"seisd/seis"
)

func inspectData(t *testing.T, data []byte) output {
	t.Helper()
	return runAnalysis(t, "inspect", `{"file": "f"}`, MemoryInputs{"f": data})
}

func TestInspectMatchesIndependentReaders(t *testing.T) {
	columns := map[string]string{"rate": "rate_hz", "lat": "latitude_deg", "lon": "longitude_deg", "elevation": "elevation_m", "dip": "dip_deg"}
	// The tolerances are at most those that come with each set of answers.
	for _, set := range []struct {
		folder, table      string
		relative, absolute float64
		timeTolerance      time.Duration
	}{
		{"mseed", "segments", 1e-9, 0, 0},
		{"sac", "segments", 1e-6, 0, 2 * time.Microsecond},
		{"stations", "stations", 0, 1e-9, 0},
		{"events", "events", 0, 1e-9, time.Microsecond},
	} {
		same := func(got, want any) bool {
			if want, isNumber := want.(float64); isNumber {
				got, ok := got.(float64)
				return ok && math.Abs(got-want) <= set.absolute+set.relative*math.Abs(want)
			}
			gotText, _ := got.(string)
			wantText, _ := want.(string)
			gotTime, _ := time.Parse(time.RFC3339Nano, gotText)
			wantTime, err := time.Parse(time.RFC3339Nano, wantText)
			return got == want || err == nil && gotTime.Sub(wantTime).Abs() <= set.timeTolerance
		}
		var expected map[string][]map[string]any
		if err := json.Unmarshal(refdata.Read(t, set.folder, "expected.json"), &expected); err != nil {
			t.Fatal(err)
		}
		for name, wantRows := range expected {
			t.Run(set.folder+"/"+name, func(t *testing.T) {
				out := inspectData(t, refdata.Read(t, set.folder, name))
				rows := out.Tables[set.table]
				if len(rows) != len(wantRows) || len(rows) == 0 && len(out.Warnings) == 0 {
					t.Fatalf("%d rows, want %d; warnings %q", len(rows), len(wantRows), out.Warnings)
				}
				for i, want := range wantRows {
					delete(want, "centroid")
					for key, value := range want {
						if column, renamed := columns[key]; renamed {
							key = column
						}
						got, found := rows[i][key]
						if sites := out.Tables["stations"]; !found && len(sites) > 0 { // a SAC header's position
							got = sites[0][key]
						}
						if !same(got, value) {
							t.Errorf("row %d: %s = %v, want %v", i, key, got, value)
						}
					}
				}
			})
		}
	}
}

func TestInspectReadsItsOwnOutput(t *testing.T) {
	for _, path := range []string{"stations/BW_GR_misc.xml", "stations/uncommon_channel_location.txt", "events/usgs.geojson", "events/emsc.xml"} {
		result, err := tryAnalysis(t, "inspect", `{"file": "f"}`, MemoryInputs{"f": refdata.Read(t, path)})
		if err != nil {
			t.Fatal(err)
		}
		var printed bytes.Buffer
		if err := result.Tables[0].WriteCSV(&printed); err != nil {
			t.Fatal(err)
		}
		if got, want := inspectData(t, printed.Bytes()).Tables, outputOf(t, result).Tables; !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, want %v", path, got, want)
		}
	}
}

func TestInspectWarnsOfDamageAndNaN(t *testing.T) {
	data, err := mseed.Append(nil, seis.Trace{Start: time.Unix(0, 0), RateHz: 1, Samples: []float64{1, math.NaN(), 3}})
	if err != nil {
		t.Fatal(err)
	}
	out := inspectData(t, append(data, data[:100]...))
	warnings := strings.Join(out.Warnings, "\n")
	if row := out.Tables["segments"][0]; row["sum"] != nil || row["last"] != 3.0 || out.Summary["problems"] != 1.0 ||
		!strings.Contains(warnings, "offset 512") || !strings.Contains(warnings, "NaN") {
		t.Errorf("got %+v", out)
	}
}

func TestInspectListsThePlainSitesOfATable(t *testing.T) {
	if rows := inspectData(t, []byte("station,lat,lon\nHOOD,45.3,-121.6\n")).Tables["stations"]; len(rows) != 1 || rows[0]["id"] != ".HOOD.." {
		t.Errorf("got %v", rows)
	}
}

func TestInspectSaysWhyAFileIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"":                           "it is empty",
		"id,delay_s\nA.B..C,1\n":     `this one has ["id" "delay_s"]`,
		"station,lat\nA,1\n":         "no column longitude",
		"<quakeml><eventParameters>": "cut short",
	} {
		if _, err := tryAnalysis(t, "inspect", `{"file": "f"}`, MemoryInputs{"f": []byte(text)}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want %s", text, err, want)
		}
	}
}
