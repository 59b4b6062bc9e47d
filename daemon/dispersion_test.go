package daemon

import (
	"math"
	"net/http"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"seisd/internal/apitest"
	"seisd/internal/format/mseed"
	"seisd/internal/format/sac"
	"seisd/internal/refdata"
	"seisd/internal/store"
)

func TestAPublishedCurveIsInvertedAndANewOneAgain(t *testing.T) {
	type pathAnswer struct {
		Job       string
		Curve     []struct{}
		Runs      []struct{}
		Inversion *struct {
			Summary struct {
				RMS  float64 `json:"rms_km_s"`
				Moho float64 `json:"moho_km"`
			}
		}
	}
	h, before := startDaemon(t), ""
	for i, c := range []struct {
		file   string
		mohoKm float64
	}{{"path1.csv", 42.4}, {"path2.csv", 33.7}} {
		for range 2 {
			h.Publish("seis.dispersion.coast.inland", refdata.Read(t, "dispersion", "invert", c.file))
		}
		got := apitest.Await(h.Client, "/v1/dispersion/coast.inland", func(a pathAnswer) bool { return a.Inversion != nil && a.Job != before })
		if summary := got.Inversion.Summary; len(got.Curve) != 41 || len(got.Runs) != i+1 || summary.RMS > 0.004 || math.Abs(summary.Moho-c.mohoKm) > 5 {
			t.Errorf("%s: %d rows, %d runs, %+v", c.file, len(got.Curve), len(got.Runs), summary)
		}
		before = got.Job
		if testing.Short() {
			break
		}
	}
	if paths := apitest.Get[struct{ Paths []store.Curve }](h.Client, "/v1/dispersion").Paths; len(paths) != 1 || paths[0].State != store.Done {
		t.Errorf("paths %+v", paths)
	}
}

func TestAJobMeasuresACurveFromStoredWaveformsAndEvents(t *testing.T) {
	if testing.Short() {
		t.Skip("measures real records")
	}
	h := startDaemon(t)
	names, err := filepath.Glob(filepath.Join(refdata.Path(t, "dispersion", "records", "dprk_bjt"), "*.sac"))
	if err != nil || len(names) != 3 {
		t.Fatal(names, err)
	}
	total := 0
	for _, name := range names {
		file, err := sac.Read(name, refdata.Read(t, "dispersion", "records", "dprk_bjt", filepath.Base(name)))
		if err != nil {
			t.Fatal(err)
		}
		h.publishStations(*file.Station)
		h.publishEvents(*file.Event)
		h.publishTraces(file.Trace)
		total += len(mseed.Scan(h.records(file.Trace)).Records)
	}
	h.awaitRecords(total)
	job := apitest.Call[apitest.Job](h.Client, http.MethodPost, "/v1/jobs", `{"kind":"dispersion measure","params":{"periods":[20]},"files":[
		{"param":"event","events":{}}, {"param":"stations","stations":{}},
		{"param":"records","waveforms":{"channel":["IC.BJT.*"],"events":{},"window":[-60,1200]}}]}`)
	h.AwaitJob(job.ID, store.Done)
	type pick struct {
		GroupKmS float64 `json:"group_km_s"`
	}
	picks := apitest.Get[struct{ Tables struct{ Picks []pick } }](h.Client, "/v1/jobs/"+job.ID+"/result").Tables.Picks
	reference := slices.DeleteFunc(refdata.Rows(t, "dispersion", "records", "dprk_bjt.reference.csv"), func(row map[string]string) bool {
		period, _ := strconv.ParseFloat(row["filter_period_s"], 64)
		return period != 20
	})
	if len(picks) != 3 || len(reference) != 3 {
		t.Fatalf("%d picks for %d in the reference", len(picks), len(reference))
	}
	for i, row := range reference {
		if want, _ := strconv.ParseFloat(row["group_aftan_km_s"], 64); !(math.Abs(picks[i].GroupKmS-want) <= 0.02) {
			t.Errorf("%s: %g km/s, want %g", row["record"], picks[i].GroupKmS, want)
		}
	}
}
