package daemon

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"mime/multipart"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"seisd/internal/apitest"
	"seisd/internal/store"
)

type delayPage struct {
	Delays     []store.EventDelay
	NextCursor string `json:"next_cursor"`
}

func TestQueriesAndJobsOnStoredEvents(t *testing.T) {
	h := startDaemon(t)
	events := demoData().Events[:3]
	h.publishDemo(events...)
	first := "/v1/events/" + events[0].ID

	t.Run("filters", func(t *testing.T) {
		for query, want := range map[string]int{
			"":                                          75,
			"channel=XX.S0?..BHZ,XX.S25..BHZ":           30,
			"min_distance=60&max_distance=100":          25,
			"start=2020-01-01T04:00:00Z":                50,
			"end=2020-01-01T03:00:00+01:00":             25,
			"min_back_azimuth=350&max_back_azimuth=100": 75,
			"min_back_azimuth=100&max_back_azimuth=80":  0,
			"min_depth=101":                             0,
			"min_magnitude=6.5&max_magnitude=7":         75,
			"max_magnitude=0":                           0,
			"accepted=false":                            0,
			"band=0.1,0.2":                              0,
			"event=" + events[1].ID:                     25,
		} {
			if got := apitest.Get[delayPage](h.Client, "/v1/delays?"+query).Delays; len(got) != want {
				t.Errorf("%q gives %d rows, want %d", query, len(got), want)
			}
		}
	})

	t.Run("pages", func(t *testing.T) {
		var got, want []string
		for _, row := range apitest.Get[delayPage](h.Client, "/v1/delays").Delays {
			want = append(want, row.EventID+row.ID)
		}
		for page, more := (delayPage{}), true; more; more = page.NextCursor != "" {
			page = apitest.Get[delayPage](h.Client, "/v1/delays?limit=7&cursor="+page.NextCursor)
			for _, row := range page.Delays {
				got = append(got, row.EventID+row.ID)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("pages give %v, want %v", got, want)
		}
	})

	t.Run("reprocessing", func(t *testing.T) {
		notices, err := h.JetStream().Conn().SubscribeSync("seis.result.align." + events[0].ID)
		if err != nil || h.JetStream().Conn().Flush() != nil {
			t.Fatal(err)
		}
		for _, body := range []string{"", "", `{"method":"mccc","exclude":["XX.S03..BHZ"]}`, `{"band":[0.1,0.2]}`} {
			h.AwaitJob(apitest.Call[apitest.Job](h.Client, http.MethodPost, first+"/reprocess", body).ID, store.Done)
		}
		runs := h.awaitRuns(events[0].ID, 5)
		if !bytes.Contains(runs[0].Params, []byte(`"window":[-10,20]`)) || runs[0].Seed != 1 || runs[0].Version == "" || runs[0].Automatic {
			t.Errorf("the newest run is %+v with %s", runs[0], runs[0].Params)
		}
		if newest := h.delays(events[0].ID, ""); newest.Run != runs[1].ID || *newest.Delays[2].Reason != "excluded" {
			t.Errorf("the first band's newest run is %d, with %+v", newest.Run, newest.Delays[2])
		}
		if rows := apitest.Get[delayPage](h.Client, "/v1/delays").Delays; len(rows) != 74 {
			t.Errorf("%d delays across events, want those of the newest runs only", len(rows))
		}
		served := h.Do(http.MethodGet, first+"/delays?band=0.1,0.2&format=csv", "").Body
		if made := h.Do(http.MethodGet, fmt.Sprintf("/v1/jobs/%d/files/delays.csv", runs[0].ID), "").Body; !bytes.Equal(served, made) {
			t.Errorf("the CSV differs from align's table:\n%s\n%s", served, made)
		}
		if notice, err := notices.NextMsg(time.Minute); err != nil || !bytes.Contains(notice.Data, []byte(`"state":"done"`)) {
			t.Errorf("notice %v, %v", notice, err)
		}
	})

	t.Run("a job on stored data", func(t *testing.T) {
		choice := fmt.Sprintf(`{"event":[%q]}`, events[1].ID)
		job := apitest.Call[apitest.Job](h.Client, http.MethodPost, "/v1/jobs", `{"kind":"align","files":[
			{"param":"event","events":`+choice+`}, {"param":"stations","stations":{}},
			{"param":"waveforms","waveforms":{"channel":["XX.*"],"events":`+choice+`,"window":[0,1500]}}]}`)
		h.AwaitJob(job.ID, store.Done)
		type result struct {
			Tables struct{ Delays []store.Delay }
		}
		for i, row := range apitest.Get[result](h.Client, "/v1/jobs/"+job.ID+"/result").Tables.Delays {
			if !(math.Abs(*row.DelayS-events[1].DelaysS[i]) < 0.02) {
				t.Errorf("%s: %g s, want %g", row.ID, *row.DelayS, events[1].DelaysS[i])
			}
		}
	})

	t.Run("refusals", func(t *testing.T) {
		for _, c := range []struct {
			request, body string
			status        int
			names         string
		}{
			{"POST " + first + "/reprocess", `{"band":[2,0.5]}`, 422, "band"},
			{"POST " + first + "/reprocess", `{"band":[0.5]}`, 422, "band"},
			{"POST " + first + "/reprocess", `{"band":null}`, 422, "band"},
			{"POST " + first + "/reprocess", `{"window":[7,-3]}`, 422, "window"},
			{"POST " + first + "/reprocess", `{"method":"magic"}`, 422, "method"},
			{"POST " + first + "/reprocess", `{"exclude":"XX.S01..BHZ"}`, 422, "exclude"},
			{"POST " + first + "/reprocess", `{"colour":1}`, 422, "colour"},
			{"POST " + first + "/reprocess", `{"model_file":"seisd.db"}`, 422, "model_file"},
			{"POST " + first + "/reprocess", `{"band":`, 422, "JSON"},
			{"POST " + first + "/reprocess", strings.Repeat(" ", 1<<20+1), 413, "MiB"},
			{"POST /v1/events/nothing/reprocess", ``, 404, "nothing"},
			{"POST /v1/jobs", `{"kind":"magic"}`, 422, "kind"},
			{"POST /v1/jobs", `{"kind":"inspect"}`, 422, "file"},
			{"POST /v1/jobs", `{"kind":"inspect","params":{"file":"seisd.db"}}`, 422, "not among the job's files"},
			{"POST /v1/jobs", `{"kind":"inspect","files":[{"param":"file"}]}`, 422, "files[0]"},
			{"POST /v1/jobs", `{"kind":"inspect","files":[{"param":"file","delays":{"min_depth":500}}]}`, 422, "nothing stored"},
			{"POST /v1/jobs", `{"knid":"inspect"}`, 400, "knid"},
			{"GET " + first + "/delays?band=1,3", "", 404, "0.5,2"},
			{"GET " + first + "/delays?band=1", "", 422, "band"},
			{"GET " + first + "/delays?run=999", "", 404, "999"},
			{"GET " + first + "/delays?format=xml", "", 422, "format"},
			{"GET /v1/delays?limit=10001", "", 422, "limit"},
			{"GET /v1/delays?min_distnace=5", "", 422, "min_distnace"},
			{"GET /v1/delays?min_depth=NaN", "", 422, "min_depth"},
			{"GET /v1/delays?start=yesterday", "", 422, "start"},
			{"GET /v1/delays?channel=a&channel=b", "", 422, "channel"},
			{"GET /v1/events?cursor=x", "", 422, "cursor"},
			{"GET /v1/jobs/nothing", "", 404, "nothing"},
			{"DELETE /v1/jobs/999", "", 404, "999"},
			{"GET /v1/dispersion/nothing", "", 404, "nothing"},
		} {
			method, path, _ := strings.Cut(c.request, " ")
			got := h.Do(method, path, c.body)
			if got.Status != c.status || got.Header.Get("Content-Type") != "application/problem+json" || !bytes.Contains(got.Body, []byte(c.names)) {
				t.Errorf("%s %.40s: %d %s, want %d naming %q", c.request, c.body, got.Status, got.Body, c.status, c.names)
			}
		}
	})

	t.Run("a long job holds up no run, outlasts a restart and can be cancelled", func(t *testing.T) {
		long := apitest.Call[apitest.Job](h.Client, http.MethodPost, first+"/reprocess", `{"method":"plain-ga","generations":1000000}`)
		isUnderWay := func(j apitest.Job) bool { return j.State == store.Running && j.Progress > 0 }
		apitest.Await(h.Client, "/v1/jobs/"+long.ID, isUnderWay)
		h.AwaitJob(apitest.Call[apitest.Job](h.Client, http.MethodPost, first+"/reprocess", "").ID, store.Done)
		h.restart()
		apitest.Await(h.Client, "/v1/jobs/"+long.ID, isUnderWay)
		if got := apitest.Call[apitest.Job](h.Client, http.MethodDelete, "/v1/jobs/"+long.ID, ""); got.State != store.Cancelled {
			t.Errorf("the job is %s", got.State)
		}
		h.restart()
		h.AwaitJob(long.ID, store.Cancelled)
	})
}

func TestAJobTakesUploadedFilesAndReportsTheirFaults(t *testing.T) {
	h := startDaemon(t)
	for text, state := range map[string]string{"station,lat,lon\nA,1,2\n": store.Done, "station,lat,lon\nA,100,2\n": store.Failed} {
		var body bytes.Buffer
		form := multipart.NewWriter(&body)
		_ = form.WriteField("kind", "inspect")
		part, _ := form.CreateFormFile("file", "sites.csv")
		_, _ = part.Write([]byte(text))
		_ = form.Close()
		response := h.Do(http.MethodPost, "/v1/jobs", body.String(), "Content-Type", form.FormDataContentType())
		var job apitest.Job
		if err := json.Unmarshal(response.Body, &job); err != nil || response.Status != http.StatusAccepted || response.Header.Get("Location") != "/v1/jobs/"+job.ID {
			t.Fatalf("%d %s", response.Status, response.Body)
		}
		job = h.AwaitJob(job.ID, state)
		if (state == store.Done) != slices.Contains(job.Files, "result.json") || (state == store.Failed) != strings.Contains(job.Error, "sites.csv:2") {
			t.Errorf("job %+v", job)
		}
	}
}

func TestATokenGuardsAllButTheHealthRoutes(t *testing.T) {
	h := startDaemon(t, func(c *Config) { c.Token = "secret" })
	h.publishStations(demoData().Stations...)
	for path, want := range map[string]int{"/healthz": 200, "/readyz": 200, "/metrics": 401, "/openapi.json": 401, "/v1/events": 401} {
		if got := h.Do(http.MethodGet, path, "", "Authorization", "Bearer wrong").Status; got != want {
			t.Errorf("%s with a wrong token: %d, want %d", path, got, want)
		}
		if got := h.Do(http.MethodGet, path, "").Status; got != http.StatusOK {
			t.Errorf("%s with the token: %d", path, got)
		}
	}
	if connection, err := nats.Connect(h.NATSURL); err == nil {
		connection.Close()
		t.Error("NATS took a client without the token")
	}
}
