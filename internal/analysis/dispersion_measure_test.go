package analysis

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"seisd/internal/format/mseed"
	"seisd/internal/format/sac"
	"seisd/internal/format/table"
	"seisd/internal/refdata"
	"seisd/seis"
)

func measureRecords(t *testing.T, files MemoryInputs, params string) output {
	t.Helper()
	return runAnalysis(t, "dispersion measure", fmt.Sprintf(`{"records": %s, %s}`, jsonList(slices.Collect(maps.Keys(files))), params), files)
}

func TestPicksMatchAFTAN(t *testing.T) {
	const toleranceKmS = 0.005 // as close as a plain Gaussian filter in NumPy comes
	for _, name := range []string{"dprk_mdj", "dprk_bjt", "alaska_ridg", "noise_siuc_blo"} {
		reference, err := table.Read(name, refdata.Read(t, "dispersion", "records", name+".reference.csv"))
		if err != nil {
			t.Fatal(err)
		}
		periods, _ := reference.Column("filter_period_s").Floats()
		centroids, _ := reference.Column("centroid_period_s").Floats()
		groups, _ := reference.Column("group_aftan_km_s").Floats()
		files := dispersionData(t, "records/"+name+"/*")
		delete(files, "mft96.disp")
		picks := measureRecords(t, files, `"periods": `+jsonList(periods)).Tables["picks"]
		for row, period := range periods {
			record := reference.Column("record").Text(row)
			i := slices.IndexFunc(picks, func(p map[string]any) bool { return p["record"] == record && p["filter_period_s"] == period })
			if i < 0 {
				t.Errorf("%s has no pick at %g s", record, period)
			} else if p := picks[i]; !(math.Abs(p["group_km_s"].(float64)-groups[row]) < toleranceKmS && math.Abs(p["period_s"].(float64)/centroids[row]-1) < 0.005) {
				t.Errorf("%v, want %g km/s at %g s", p, groups[row], centroids[row])
			}
		}
	}
}

func TestSymmetricCorrelationMatchesPublishedPicks(t *testing.T) {
	var periods, groups []float64
	for line := range strings.Lines(string(refdata.Read(t, "dispersion", "records", "noise_m14a_m17a", "COR_TA.M14A_TA.M17A.SAC_1_DISP.1"))) {
		fields := strings.Fields(line)
		period, _ := strconv.ParseFloat(fields[1], 64)
		group, _ := strconv.ParseFloat(fields[3], 64)
		if period >= 7 && period <= 25 {
			periods, groups = append(periods, period), append(groups, group)
		}
	}
	picks := measureRecords(t, dispersionData(t, "records/noise_m14a_m17a/*.SAC"), `"symmetric": true, "alpha": 9.46, "periods": `+jsonList(periods)).Tables["picks"]
	if len(picks) != len(periods) || len(picks) < 30 {
		t.Fatalf("%d picks of %d", len(picks), len(periods))
	}
	for i, p := range picks {
		if !(math.Abs(p["group_km_s"].(float64)-groups[i]) < 0.02) {
			t.Errorf("%v, want %g km/s", p, groups[i])
		}
	}
}

func TestMiniSEEDOfSeveralEventsMatchesSAC(t *testing.T) {
	sacs := dispersionData(t, "records/dprk_bjt/*")
	var (
		records  []byte
		stations string
		events   = "id,time,latitude_deg,longitude_deg\nunrecorded,2015-01-01T00:00:00Z,41,129\n"
	)
	for name, data := range sacs {
		file, err := sac.Read(name, data)
		if err != nil {
			t.Fatal(err)
		}
		trace, east := file.Trace, file.Trace
		east.ID.Channel = "BHE"
		early, late := trace, trace // which overlap, and come in the wrong order
		early.Samples, late.Samples, late.Start = trace.Samples[:45000], trace.Samples[40000:], trace.TimeAt(40000)
		for _, part := range []seis.Trace{late, east, early} {
			if records, err = mseed.Append(records, part); err != nil {
				t.Fatal(err)
			}
		}
		stations = fmt.Sprintf("network,station,latitude_deg,longitude_deg\nIC,BJT,%g,%g\n", file.Station.LatitudeDeg, file.Station.LongitudeDeg)
		events += fmt.Sprintf("%s,%s,%g,%g\n", name, file.Event.Time.Format(time.RFC3339Nano), file.Event.LatitudeDeg, file.Event.LongitudeDeg)
	}
	const periods = `"periods": [8, 12, 20, 30, 40]`
	want := measureRecords(t, sacs, periods).Tables["curve"]
	files := MemoryInputs{"w": records, "s": []byte(stations), "e": []byte(events)}
	maps.Copy(files, sacs)
	for _, names := range [][]string{{"w"}, slices.Collect(maps.Keys(sacs))} {
		out, _ := savedDispersion(t, "dispersion measure", `{"records": `+jsonList(names)+`, "stations": "s", "event": "e", `+periods+`}`, files)
		if out.Summary["records"] != 3.0 || len(out.Tables["curve"]) != len(want) || warnsOf(out, "BHE: left out") != (len(names) == 1) {
			t.Fatalf("%s: %+v", names, out)
		}
		for i, got := range out.Tables["curve"] {
			if !(math.Abs(got["group_km_s"].(float64)-want[i]["group_km_s"].(float64)) < 0.001) {
				t.Errorf("%s: %v, but from the SAC headers %v", names, got, want[i])
			}
		}
	}
	if _, err := tryAnalysis(t, "dispersion measure", `{"records": ["w"]}`, files); err == nil || !strings.Contains(err.Error(), "event: is required") {
		t.Errorf("without an event: %v", err)
	}
}

func TestUnbrokenRunEndsAtAGap(t *testing.T) {
	at := func(second int) time.Time { return time.Unix(int64(second), 0) }
	part := func(start int, samples ...float64) seis.Trace {
		return seis.Trace{Start: at(start), RateHz: 1, Samples: samples}
	}
	parts := []seis.Trace{part(6, 6, 7), part(0, 0, 1, 2), part(1, 1), part(2, 2, 3)}
	for second, want := range map[int][]float64{-1: nil, 1: {0, 1, 2, 3}, 5: nil, 7: {6, 7}, 9: nil} {
		if got, ok := unbrokenAt(parts, at(second)); ok != (want != nil) || ok && !slices.Equal(got.Samples, want) {
			t.Errorf("at %d s: %v, %v; want %v", second, got.Samples, ok, want)
		}
	}
}

func TestMeasureFailsWithoutATrustedPeriod(t *testing.T) {
	files := dispersionData(t, "records/alaska_ridg/*")
	params := `{"records": ` + jsonList(slices.Collect(maps.Keys(files))) + `, "periods": [3, 4]`
	if _, err := tryAnalysis(t, "dispersion measure", params+`}`, files); err == nil || !strings.Contains(err.Error(), "3, 4 s: signal-to-noise") {
		t.Errorf("got %v, want the periods and the reason", err)
	}
	if out, saved := savedDispersion(t, "dispersion measure", params+`, "allow_empty": true}`, files); len(out.Tables["curve"]) > 0 || saved["diagram.png"] == nil {
		t.Errorf("%+v", out)
	}
}

func TestMeasureWarnsOfRecordsThatDisagree(t *testing.T) {
	if out := measureRecords(t, dispersionData(t, "records/dprk_bjt/*"), `"periods": [12]`); len(out.Warnings) > 0 {
		t.Errorf("good records: %q", out.Warnings)
	}
	files := dispersionData(t, "records/dprk_bjt/*")
	const originAt = 7 * 4 // the header's O
	late := files["2016-01-06.IC.BJT.00.BHZ.sac"]
	binary.LittleEndian.PutUint32(late[originAt:], math.Float32bits(math.Float32frombits(binary.LittleEndian.Uint32(late[originAt:]))+60))
	if out := measureRecords(t, files, `"periods": [12]`); !warnsOf(out, "scatter by over 5% at 12 s") {
		t.Errorf("with an origin a minute late: %q", out.Warnings)
	}
}
