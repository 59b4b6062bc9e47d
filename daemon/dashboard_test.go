package daemon

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"seisd/internal/apitest"
	"seisd/internal/store"
	"seisd/seis"
)

const enter = "\r"

func TestTheDashboardByKeyboard(t *testing.T) {
	h := startDaemon(t, func(c *Config) { c.Token = "secret" })
	b := openBrowser(t, h.HTTPURL)
	first := demoData().Events[0]
	first.Region = `<img src=x onerror="document.title='run'">`

	b.do(chromedp.Navigate(b.url))
	b.press("input", "wrong"+enter)
	b.awaitText("That is not the token")
	b.press("input", "secret"+enter)
	b.awaitText("No waveforms yet")

	h.publishDemo(first, demoData().Events[1]) // the page follows without a reload
	b.await(`document.querySelectorAll(".marker").length === 25`)
	b.awaitText(first.Region)
	b.press(`input[type=search]`, "s07")
	b.await(`document.querySelectorAll("[aria-label=Channels] tbody tr").length === 1`)
	b.inspect("array")

	b.press(`[aria-label=Channels] a`, enter)
	b.await(`document.querySelector(".trace") && document.querySelectorAll(".marker").length === 4`)
	b.inspect("channel")

	b.press(`nav a[href="#/events"]`, enter)
	b.awaitText("Newest first")
	b.inspect("events")
	b.press(fmt.Sprintf(`a[href="#/events/%s"]`, first.ID), enter)
	b.await(`document.querySelectorAll("[aria-label=Delays] tbody tr").length === 25`)
	b.press(`[data-key="Delays 2"]`, enter+enter) // the focus stays, so this sorts downward
	latest := demoData().Stations[slices.Index(first.DelaysS, slices.Max(first.DelaysS))].ID.String()
	b.await(fmt.Sprintf(`[...document.querySelectorAll("[aria-label=Delays] tbody a")].slice(0, 2).some((a) => a.text === %q)`, latest))
	if csv := evaluate[string](b, `document.querySelector("a[download]").getAttribute("href")`); !strings.HasPrefix(string(h.Do(http.MethodGet, "/"+csv, "").Body), "id,distance_deg") {
		t.Errorf("%s is not the table", csv)
	}

	b.press(`input[aria-label="Use XX.S03..BHZ"]`, " ")
	b.press(`select[name=method]`, "m")
	b.press(`input[name=band]`, "x"+enter)
	b.awaitText("is not a list of numbers")
	evaluate[string](b, `document.querySelector("input[name=band]").value = ""`)
	b.press(`input[name=band]`, "0.1, 0.2"+enter)
	b.awaitText("rejected: excluded")
	if params := string(h.awaitRuns(first.ID, 2)[0].Params); !strings.Contains(params, `"band":[0.1,0.2],"window":[-10,20]`) || !strings.Contains(params, `"mccc"`) {
		t.Errorf("the new run has %s", params)
	}
	b.press(`select[data-key=other]`, h.awaitRunID(first.ID, 1))
	b.awaitText("On the 24 channels that both accept")
	b.inspect("event")

	curve := filepath.Join(t.TempDir(), "curve.csv")
	const curveText = "period_s,group_km_s,sigma_km_s\n5,3.0,0.05\n10,2.95,0.05\n20,2.9,0.05\n30,3.3,0.05\n40,3.65,0.05\n"
	if err := os.WriteFile(curve, []byte(curveText), 0o600); err != nil {
		t.Fatal(err)
	}
	b.show("/jobs", "Run an analysis")
	b.press(`select[name=kind]`, "dispersion i")
	b.await(`document.querySelector("input[name=curve]")`)
	b.do(chromedp.SetUploadFiles(chromedp.CSS("input[name=curve]"), []string{curve}))
	b.press("summary", enter)
	b.inspect("jobs")
	b.press(`button[type=submit]`, enter)
	b.awaitText("moho_km")
	b.await("document.images.length >= 3")
	b.inspect("job")

	long := apitest.Call[apitest.Job](h.Client, http.MethodPost, "/v1/events/"+first.ID+"/reprocess", `{"method":"plain-ga","generations":1000000}`)
	b.show("/jobs/"+long.ID, "searching")
	b.press(`[data-key=cancel]`, enter)
	h.AwaitJob(long.ID, store.Cancelled)

	h.Publish("seis.dispersion.coast", []byte(curveText))
	b.show("/dispersion", "coast")
	b.press(`[aria-label=Path] a`, enter)
	b.awaitText("moho_km")
	b.inspect("dispersion")

	if evaluate[bool](b, `document.title === "run" || performance.getEntriesByType("resource").some((r) => !r.name.startsWith(location.origin))`) {
		t.Error("a region's name ran as a script, or something came from outside")
	}
}

// awaitRunID returns the id of an event's run, counting from the newest as 0.
func (h *harness) awaitRunID(eventID string, n int) string {
	return fmt.Sprint(h.awaitRuns(eventID, n+1)[n].ID)
}

// The pages stay quick by what they leave out of the document.
func TestTheDashboardDrawsLittleOfALargeArchive(t *testing.T) {
	h := startDaemon(t, func(c *Config) { c.LogLevel = "error" })
	b := openBrowser(t, h.HTTPURL)
	start := time.Now().Add(-time.Minute).Truncate(time.Second)
	var (
		stations []seis.Station
		traces   []seis.Trace
		events   []seis.Event
	)
	for i := range 500 {
		id := seis.ChannelID{Network: "XX", Station: fmt.Sprint("S", i), Channel: "BHZ"}
		stations = append(stations, seis.Station{ID: id, LatitudeDeg: -20 + float64(i/25)/2, LongitudeDeg: 174 + float64(i%25)/2})
		traces = append(traces, seis.Trace{ID: id, Start: start, RateHz: 20, Samples: demoData().Events[0].Traces[i%25].Samples[:1200]})
	}
	for i := range 10_000 {
		events = append(events, seis.Event{ID: fmt.Sprint("e", i), Time: start.Add(-time.Duration(i) * time.Hour), Magnitude: new(3.0)})
	}
	h.publishStations(stations...)
	h.publishTraces(traces...)
	h.publishEvents(events...)
	apitest.Await(h.Client, "/v1/events/e9999", func(store.Event) bool { return true })

	began := time.Now()
	b.do(chromedp.Navigate(b.url))
	b.await(`document.querySelectorAll(".marker").length === 500`)
	b.awaitText("And 300 more")
	t.Logf("the array page took %v", time.Since(began))
	b.inspect("large")
	b.show("/events", "e49")
	b.press(`[data-key=Next]`, enter)
	b.awaitText("e99")
	if rows := evaluate[int](b, `document.querySelectorAll("tbody tr").length`); rows != 50 {
		t.Errorf("%d rows on a page", rows)
	}
}
