package daemon

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pelletier/go-toml/v2"

	"seisd/internal/apitest"
	"seisd/internal/store"
)

func packagedFile(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("..", "packaging", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestThePackagedConfigurationShowsEverySettingWithItsDefault(t *testing.T) {
	uncommented := regexp.MustCompile(`(?m)^#([a-z\[])`).ReplaceAllString(packagedFile(t, "seisd.toml"), "$1")
	var keys map[string]any
	if err := toml.Unmarshal([]byte(uncommented), &keys); err != nil {
		t.Fatal(err)
	}
	want, err := DefaultConfig()
	if err != nil {
		t.Fatal(err)
	}
	got, path := want, filepath.Join(t.TempDir(), "seisd.toml")
	if err := os.WriteFile(path, []byte(uncommented), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := got.ReadFile(path); err != nil {
		t.Fatal(err)
	}
	want.Data, want.Bands = "/var/lib/seisd", defaultBands
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Config]()) {
		key := field.Tag.Get("toml")
		if key == "" || key == "-" {
			continue
		}
		// As text, an empty list equals none.
		text := func(c Config) string { return fmt.Sprint(reflect.ValueOf(c).FieldByIndex(field.Index)) }
		if _, shown := keys[key]; !shown {
			t.Errorf("packaging/seisd.toml lacks %s", key)
		} else if text(got) != text(want) {
			t.Errorf("packaging/seisd.toml has %s = %s, but the default is %s", key, text(got), text(want))
		}
	}
}

func TestTheAlertRulesNameMetricsAndLabelsThatExist(t *testing.T) {
	h := startDaemon(t, func(c *Config) { c.Backfill = []string{t.TempDir()} })
	demo := demoData().Events[0]
	h.publishStations(demoData().Stations...)
	h.publishEvents(demo.Event) // without its waveforms, so that the backfill feed reports
	h.AwaitJob(apitest.Call[apitest.Job](h.Client, http.MethodPost, "/v1/jobs", `{"kind":"traveltime","params":{"depth":10,"distance":50}}`).ID, store.Done)

	selectors := regexp.MustCompile(`\b((?:seisd|process)_\w+)(\{.*?\})?`).FindAllStringSubmatch(packagedFile(t, "alerts.yml"), -1)
	if len(selectors) < 10 {
		t.Fatalf("found only %v", selectors)
	}
	labelNames := regexp.MustCompile(`(\w+)=`)
	missing := func() (absent []string) {
		metrics := string(h.Do(http.MethodGet, "/metrics", "").Body)
		for _, selector := range selectors {
			series := regexp.MustCompile(`(?m)^` + selector[1] + `[{ ].*`).FindString(metrics)
			if series == "" {
				absent = append(absent, selector[1])
			}
			for _, label := range labelNames.FindAllString(selector[2], -1) {
				if label != "job=" && !strings.Contains(series, label) { // Prometheus adds that one
					absent = append(absent, selector[1]+"{"+label+"}")
				}
			}
		}
		return absent
	}
	for giveUp := time.Now().Add(30 * time.Second); len(missing()) > 0; time.Sleep(50 * time.Millisecond) {
		if time.Now().After(giveUp) {
			t.Fatalf("/metrics lacks %v", missing())
		}
	}
}
