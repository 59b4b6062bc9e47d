package daemon

import (
	"strings"
	"testing"
)

func TestASlipInTheFileIsExplainedWithoutItsValue(t *testing.T) {
	for text, want := range map[string]string{
		`data = "D:\new\table"`:                "single quotes",
		"min_magnitude = 5,5":                  "decimal point",
		"token = “secret”":                     "typographic quote",
		"token = secret":                       "must stand in quotes",
		"nats-listen = 'x'":                    "keys have _",
		"workers = '3'":                        "workers wants a whole number without quotes",
		"streams = 'UW.*'":                     "streams wants a list",
		"My array\nworkers = 3":                "seisd.toml:1: the line is not key = value",
		strings.Repeat("\n", maxConfigBytes+1): "larger than the 1 MiB",
	} {
		if _, err := readConfig(t, text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%.40q: error %v, want %q", text, err, want)
		}
	}
	for _, text := range []string{`data = 'D:\new'`, `data = "D:\\new"`, "data\u00a0=\u00a0'D:\\new' # or \"E:\\new\""} {
		if config, err := readConfig(t, text); config.Data != `D:\new` {
			t.Errorf("%q gives %q, %v", text, config.Data, err)
		}
	}
}

func FuzzConfigFile(f *testing.F) {
	f.Add("min_magnitude = 6\nstreams = ['UW.*', '!UW.A']\nseedlink = ['127.0.0.1:18000']\n[align]\nmethod = 'mccc'\n[[bands]]\nband = [1, 3]\nwindow = [-2, 5]\n")
	f.Add("\ufeffprefix = \"a.b\"\r\nwait_s = 1e3\r\n[align]\r\nexclude = ['UW.A']\r\nclock_errors = ['UW.B=1.5']\r\n")
	f.Fuzz(func(t *testing.T, text string) {
		var config Config
		if err := config.decode("seisd.toml", []byte(text)); err != nil {
			if !strings.HasPrefix(err.Error(), "seisd.toml") {
				t.Errorf("%v does not name the file", err)
			}
			return
		}
		delete(config.Align, "model_file") // any path at all would be opened
		if bands, err := config.bands(); (bands == nil) == (err == nil) {
			t.Errorf("bands %v with error %v", bands, err)
		}
	})
}
