package daemon

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"seisd/internal/apitest"
	"seisd/internal/store"
)

// A fixture is a released version's database, in testdata/storage/vN, and what
// every later release must make of it. None is ever changed or removed.
type fixture struct {
	Migrations map[string]string `json:"migrations"` // SHA-256 by name
	// Answers are by path: JSON, or else a string of the text or of the bytes' SHA-256.
	Answers   map[string]any `json:"answers"`
	QueuedJob string         `json:"queued_job"`
}

const (
	fixturesFolder  = "testdata/storage"
	fixtureData     = "seisd.db.gz"
	fixtureAnswers  = "expected.json.gz"
	fixtureChannels = "/v1/channels?channel=XX.S0*"
	allRecords      = "/fdsnws/dataselect/1/query?format=native&start=1970-01-01&end=2200-01-01"
)

func orFail[T any](t *testing.T) func(T, error) T {
	return func(value T, err error) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func readGzip(t *testing.T, path string) []byte {
	packed := orFail[[]byte](t)(os.ReadFile(path))
	return orFail[[]byte](t)(io.ReadAll(orFail[*gzip.Reader](t)(gzip.NewReader(bytes.NewReader(packed)))))
}

// migrationDigests takes no account of the line ends that a checkout may give.
func migrationDigests(t *testing.T) map[string]string {
	digests := make(map[string]string)
	for _, path := range orFail[[]string](t)(filepath.Glob("../internal/store/migrations/*.sql")) {
		script := bytes.ReplaceAll(orFail[[]byte](t)(os.ReadFile(path)), []byte("\r\n"), []byte("\n"))
		digests[filepath.Base(path)] = fmt.Sprintf("%x", sha256.Sum256(script))
	}
	return digests
}

func (h *harness) answer(path string) (answer any) {
	h.T.Helper()
	response := h.Do(http.MethodGet, path, "")
	switch {
	case response.Status != http.StatusOK:
		h.T.Errorf("%s: %d %s", path, response.Status, response.Body)
	case strings.Contains(response.Header.Get("Content-Type"), "json") && json.Unmarshal(response.Body, &answer) == nil:
	case utf8.Valid(response.Body) && len(response.Body) < 10_000:
		answer = string(response.Body)
	default:
		answer = fmt.Sprintf("%x", sha256.Sum256(response.Body))
	}
	return answer
}

// firstDifference returns "" if got holds all that want does. Objects may have gained fields.
func firstDifference(place string, got, want any) string {
	switch want := want.(type) {
	case map[string]any:
		object, _ := got.(map[string]any)
		for name, value := range want {
			field, found := object[name]
			if !found {
				return place + "." + name + " is gone"
			}
			if difference := firstDifference(place+"."+name, field, value); difference != "" {
				return difference
			}
		}
		return ""
	case []any:
		list, isList := got.([]any)
		if !isList || len(list) != len(want) {
			return fmt.Sprintf("%s has %d entries, want %d", place, len(list), len(want))
		}
		for i := range want {
			if difference := firstDifference(fmt.Sprintf("%s[%d]", place, i), list[i], want[i]); difference != "" {
				return difference
			}
		}
		return ""
	case float64:
		if number, isNumber := got.(float64); isNumber && math.Abs(number-want) <= 1e-12*math.Abs(want) { // figures derived on another processor
			return ""
		}
	default:
		if got == want {
			return ""
		}
	}
	return fmt.Sprintf("%s is %.300v, want %.300v", place, fmt.Sprint(got), fmt.Sprint(want))
}

func TestEveryReleasedStorageFormatOpensWhole(t *testing.T) {
	present := migrationDigests(t)
	if _, err := os.Stat(fixtureFolder(len(present))); err != nil {
		t.Errorf("schema version %d has no fixture; record it with go test ./daemon -run RecordStorage -record-storage", len(present))
	}
	for _, folder := range orFail[[]string](t)(filepath.Glob(fixturesFolder + "/v*")) {
		t.Run(filepath.Base(folder), func(t *testing.T) {
			var want fixture
			orFail[int](t)(0, json.Unmarshal(readGzip(t, filepath.Join(folder, fixtureAnswers)), &want))
			for name, digest := range want.Migrations {
				if present[name] != digest {
					t.Errorf("the released migration %s was edited or removed; restore it, and add a new one", name)
				}
			}
			openFixture(t, readGzip(t, filepath.Join(folder, fixtureData)), want)
		})
	}
}

func fixtureFolder(version int) string { return fmt.Sprintf("%s/v%d", fixturesFolder, version) }

func startOn(t *testing.T, database []byte) *harness {
	return startDaemon(t, func(c *Config) {
		c.DetectRatio = 0 // a later detector may find other things
		orFail[int](t)(0, os.WriteFile(filepath.Join(c.Data, store.FileName), database, 0o600))
	})
}

func openFixture(t *testing.T, database []byte, want fixture) {
	h := startOn(t, database)
	h.AwaitJob(want.QueuedJob, store.Done)
	for path, answer := range want.Answers {
		if difference := firstDifference(path+" ", h.answer(path), answer); difference != "" {
			t.Error(difference)
		}
	}

	// Records that are sent again are known by their stored digests, and change nothing.
	h.Publish("seis.waveform.again", h.Do(http.MethodGet, allRecords, "").Body)
	h.Publish("seis.waveform.again", h.records(demoData().Events[2].Traces[24]))
	apitest.Await(h.Client, "/v1/channels/XX.S25..BHZ", func(store.Channel) bool { return true })
	if difference := firstDifference("channels", h.answer(fixtureChannels), want.Answers[fixtureChannels]); difference != "" {
		t.Errorf("after sending the records again: %s", difference)
	}
}
