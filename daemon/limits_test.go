package daemon

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"seisd/internal/analysis"
	"seisd/internal/apitest"
	"seisd/internal/store"
)

// packedZeros is gzip of that many MiB, in about a thousandth of the size.
func packedZeros(mebibytes int) []byte {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, _ = writer.Write(make([]byte, 1<<20))
	writer.Close()
	return bytes.Repeat(packed.Bytes(), mebibytes)
}

func TestRequestsAndMessagesPastTheLimitsAreRefused(t *testing.T) {
	h := startDaemon(t)
	for _, tc := range []struct {
		body   string
		status int
		want   string
	}{
		{`{"kind": "inspect", "files": [` + strings.Repeat("{},", 300_000) + `{}]}`, http.StatusBadRequest, "limit of 200000 JSON values"},
		{`{"kind": "inspect", "files": [` + strings.Repeat("{},", 10_000) + `{}]}`, http.StatusUnprocessableEntity, "more than 10000"},
		{`{"kind": "inspect", "params": ` + strings.Repeat("[", 10_001), http.StatusBadRequest, "depth"},
		{`{"kind": "inspect", "params": {"file": "` + strings.Repeat("a", 1<<20) + `"}}`, http.StatusRequestEntityTooLarge, "exceed 1 MiB"},
		{`{"kind": "inspect", "files": [{"param": "file", "text": "\"` + strings.Repeat(",", 300_000) + `"}]}`, http.StatusAccepted, "inspect"},
		{"\ufeff" + `{"kind": "inspect", "files": [{"param": "file", "text": ""}]}`, http.StatusAccepted, "inspect"},
	} {
		if got := h.Do(http.MethodPost, "/v1/jobs", tc.body); got.Status != tc.status || !bytes.Contains(got.Body, []byte(tc.want)) {
			t.Errorf("%.60s: %d %.200s, want %d and %q", tc.body, got.Status, got.Body, tc.status, tc.want)
		}
	}
	if testing.Short() {
		return
	}
	h.Publish("seis.station", packedZeros(65))
	type answer struct{ Rejects []store.Reject }
	rejects := apitest.Await(h.Client, "/v1/rejects", func(a answer) bool { return len(a.Rejects) > 0 }).Rejects
	if !strings.Contains(rejects[0].Reason, "limit of 64 MiB") {
		t.Errorf("a gzipped message: %s", rejects[0].Reason)
	}
	encoded, _ := json.Marshal(packedZeros(257))
	job := apitest.Call[apitest.Job](h.Client, http.MethodPost, "/v1/jobs", `{"kind": "inspect", "files": [{"param": "file", "base64": `+string(encoded)+`}]}`)
	if job = h.AwaitJob(job.ID, store.Failed); !strings.Contains(job.Error, "limit of 256 MiB") {
		t.Errorf("a gzipped upload: %s", job.Error)
	}
}

func TestNoParameterOfAnyAnalysisNamesAFileOrURL(t *testing.T) {
	h := startDaemon(t)
	for _, def := range analysis.All() {
		for _, field := range def.Fields() {
			if field.Type != "file" {
				continue
			}
			for _, name := range []string{"limits_test.go", h.config.Data, h.HTTPURL + "/healthz"} {
				params := map[string]any{field.Name: name}
				if field.List {
					params[field.Name] = []string{name}
				}
				body, _ := json.Marshal(map[string]any{"kind": def.Kind, "params": params})
				if got := h.Do(http.MethodPost, "/v1/jobs", string(body)); !bytes.Contains(got.Body, []byte("a job cannot read the server's")) {
					t.Errorf("%s: %d %s", body, got.Status, got.Body)
				}
			}
		}
	}
}

func TestNamesStayText(t *testing.T) {
	const name = "=1+1,\"<b>\r\nX-Name: y ../*.>"
	h := startDaemon(t)
	notices, err := h.JetStream().Conn().SubscribeSync("seis.result.>")
	if err != nil {
		t.Fatal(err)
	}
	e, epochs := demoData().Events[0], slices.Clone(demoData().Stations[:6])
	e.ID, e.Region, e.Traces = name, name, slices.Clone(e.Traces[:len(epochs)])
	epochs[0].ID.Network, epochs[0].ID.Station = "=1", "<b>&'"
	e.Traces[0].ID = epochs[0].ID
	h.publishStations(epochs...)
	h.publishTraces(e.Traces...)
	h.publishEvents(e.Event)

	notice, err := notices.NextMsg(5 * time.Minute)
	if err != nil || !regexp.MustCompile(`^seis\.result\.align\.[\w-]+$`).MatchString(notice.Subject) {
		t.Fatalf("the notice is %+v, %v", notice, err)
	}
	words := strings.Split(notice.Subject, ".")
	eventPath := "/v1/events/" + words[len(words)-1]
	if stored := apitest.Get[store.Event](h.Client, eventPath); stored.SourceID != name {
		t.Errorf("the event is stored as %q", stored.SourceID)
	}
	run := h.awaitRuns(words[len(words)-1], 1)[0].ID
	for _, path := range []string{eventPath + "/delays?format=csv", "/v1/delays?format=csv", fmt.Sprintf("/v1/jobs/%d/files/sites.csv", run)} {
		rows, err := csv.NewReader(bytes.NewReader(h.Do(http.MethodGet, path, "").Body)).ReadAll()
		cells := slices.Concat(rows...)
		if err != nil || !slices.Contains(cells, "'=1.<b>&'..BHZ") || slices.ContainsFunc(cells, func(cell string) bool { return strings.HasPrefix(cell, "=") }) {
			t.Errorf("%s: %q, %v", path, rows, err)
		}
	}
	for _, path := range []string{"/fdsnws/station/1/query?level=channel", "/fdsnws/event/1/query?includearrivals=true"} {
		if body := string(h.Do(http.MethodGet, path, "").Body); strings.Contains(body, "<b>") || !strings.Contains(body, "&lt;b&gt;") {
			t.Errorf("%s: %s", path, body)
		}
	}
	if lines := strings.Count(string(h.Do(http.MethodGet, "/fdsnws/event/1/query?format=text", "").Body), "\n"); lines != 2 {
		t.Errorf("one event takes %d lines of FDSN text with the header", lines)
	}
	// Answers that repeat a name are never pages, and no header has it as it was sent.
	escaped := url.QueryEscape(name)
	for _, path := range []string{"/v1/events/" + escaped, "/v1/dispersion/" + escaped, "/fdsnws/event/1/query?orderby=" + escaped,
		fmt.Sprintf("/v1/jobs/%d/files/%s", run, escaped), "/v1/delays?format=csv&limit=1&channel=*," + escaped} {
		header := h.Do(http.MethodGet, path, "").Header
		if all := fmt.Sprint(header); strings.Contains(all, "<b>") || strings.Contains(all, "html") || header.Get("X-Name") != "" || header.Get("X-Content-Type-Options") != "nosniff" {
			t.Errorf("%s: %s", path, all)
		}
	}
}
