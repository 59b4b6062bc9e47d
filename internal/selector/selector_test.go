package selector

import (
	"path"
	"testing"

	"pgregory.net/rapid"

	"seisd/seis"
)

func TestMatchAgreesWithPathMatch(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		pattern, code := rapid.StringMatching(`[AB*?]{0,6}`).Draw(t, "pattern"), rapid.StringMatching(`[AB]{0,5}`).Draw(t, "code")
		if want, _ := path.Match(pattern, code); Match(pattern, code) != want {
			t.Fatalf("want %t", want)
		}
	})
}

func TestSet(t *testing.T) {
	set, err := Parse([]string{"iu", " UW.*.--.BH? ", "GE.WLF.??.*", "!IU.*.10"})
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]bool{"IU.ANMO.00.LHZ": true, "IU.ANMO.10.LHZ": false, "UW.HOOD..BHZ": true, "UW.HOOD.01.BHZ": false, "GE.WLF..BHZ": true, "CI.PAS..BHZ": false} {
		if id, _ := seis.ParseChannelID(text); set.Has(id) != want {
			t.Errorf("%s: want %t", text, want)
		}
	}
	for _, wrong := range []string{"", "IU_ANMO:BHZ", "IU.ANMO.BHZ", "A.B.C.D.E", "IU.A\r\nEND"} {
		if _, err := Parse([]string{wrong}); err == nil {
			t.Errorf("%q was taken", wrong)
		}
	}
}
