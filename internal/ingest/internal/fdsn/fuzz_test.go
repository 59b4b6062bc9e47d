package fdsn

import (
	"strings"
	"testing"
)

// FuzzParse only reads addresses. It connects to none.
func FuzzParse(f *testing.F) {
	f.Add("http://127.0.0.1:8080")
	f.Add("https://user:secret@localhost/a/fdsnws/event/1/query?minmag=5&nodata=404")
	f.Fuzz(func(t *testing.T, address string) {
		service, err := Parse(address, "event")
		if err != nil {
			return
		}
		if shown := service.String(); !strings.HasPrefix(shown, "http") || !strings.HasSuffix(shown, "/query") || service.Has("nodata") {
			t.Errorf("%q gives %s with %v", address, shown, service.Params)
		}
	})
}
