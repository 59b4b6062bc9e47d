package selector

import (
	"strings"
	"testing"

	"seisd/seis"
)

func FuzzParse(f *testing.F) {
	f.Add(" uw.*.--.BH? ")
	f.Add("!IU.A*O.10")
	f.Fuzz(func(t *testing.T, text string) {
		set, err := Parse([]string{text})
		if err != nil {
			return
		}
		pattern, excludes := set.Include[0], len(set.Exclude) > 0
		if excludes {
			pattern = set.Exclude[0]
		}
		// Patterns go into SeedLink commands and FDSN request lines.
		if strings.ContainsFunc(pattern.String(), func(r rune) bool { return r <= ' ' || r > '~' }) {
			t.Errorf("%q gives the pattern %q", text, pattern)
		}
		fill := strings.NewReplacer("*", "XY", "?", "Z").Replace
		id := seis.ChannelID{Network: fill(pattern.Network), Station: fill(pattern.Station), Location: fill(pattern.Location), Channel: fill(pattern.Channel)}
		if set.Has(id) == excludes {
			t.Errorf("%q has %v: %t", text, id, set.Has(id))
		}
	})
}
