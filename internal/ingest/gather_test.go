package ingest

import (
	"bytes"
	"testing"

	"github.com/nats-io/nats.go"
)

func FuzzBundle(f *testing.F) {
	f.Add([]byte("\x01\x00\x00\x00s\x02\x00\x00\x00ab\x01\x00\x00\x00t\x00\x00\x00\x00"))
	f.Add([]byte("\x01\x00\x00\x00s\xff\xff\xff\xffab"))
	f.Add([]byte{})
	f.Fuzz(func(t *testing.T, bundle []byte) { // whatever it holds, no byte is lost
		parts := published("seis", bundleSubject("seis"), bundle)
		if len(parts) == 1 && bytes.Equal(parts[0].body, bundle) {
			return
		}
		var again []byte
		for _, p := range parts {
			again = appendPart(again, &nats.Msg{Subject: p.subject, Data: p.body})
		}
		if len(parts) == 0 || !bytes.Equal(again, bundle) {
			t.Errorf("%q became %q", bundle, parts)
		}
	})
}

func TestBundlesKeepTheirStoredForm(t *testing.T) {
	parts := published("seis", "_seisd.seis.bundle", []byte("\x01\x00\x00\x00s\x02\x00\x00\x00ab\x01\x00\x00\x00t\x00\x00\x00\x00"))
	if len(parts) != 2 || parts[0].subject != "s" || string(parts[0].body) != "ab" || parts[1].subject != "t" || len(parts[1].body) != 0 {
		t.Errorf("parts %q", parts)
	}
}
