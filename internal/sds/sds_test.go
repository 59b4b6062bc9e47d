package sds

import (
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"pgregory.net/rapid"

	"seisd/seis"
)

func TestAnyCodesGiveAPlainPathBelowTheRoot(t *testing.T) {
	plain := regexp.MustCompile(`^root/2020/([\w%-]+/){0,2}[\w%-]*\.D/([\w%-]*\.){4}D\.2020\.001$`)
	code := rapid.StringMatching(`[./\\:A%\x00 é]{0,4}`)
	rapid.Check(t, func(t *rapid.T) {
		id := seis.ChannelID{Network: code.Draw(t, "net"), Station: code.Draw(t, "sta"), Location: code.Draw(t, "loc"), Channel: code.Draw(t, "cha")}
		if path := Path("root", id, time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)); !plain.MatchString(filepath.ToSlash(path)) {
			t.Fatal(path)
		}
	})
}
