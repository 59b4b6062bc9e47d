package daemon

import (
	"strings"
	"testing"
)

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
