package seedlink

import (
	"strings"
	"testing"
	"time"

	"seisd/internal/selector"
)

func TestCommands(t *testing.T) {
	at := time.Date(2015, 7, 18, 2, 30, 0, 5e8, time.UTC)
	heard := Positions{"IU_ANMO": {0xffffff, at, 1}, "IU_COLA": {25, at.Add(time.Minute), 2}, "GE_WLF": {7, at, 3}, "IU_A\r\nEND": {1, at, 0}}
	for _, tc := range []struct {
		name, streams string
		version       int
		isRing        bool
		want          string
	}{
		{"version 3 counts in hex and wraps", "IU.ANMO.00.BH?", 3, false, "STATION ANMO IU|SELECT 00BH?.D|DATA 000000"},
		{"version 4 counts in decimal", "IU.ANMO.00.BH*", 4, false, "STATION IU_ANMO|SELECT 00_B_H_?|DATA 16777216"},
		{"blank location in 3", "UW.HOOD..BHZ", 3, false, "STATION HOOD UW|SELECT BHZ.D|DATA"},
		{"blank location in 4", "UW.HOOD.--.BHZ", 4, false, "STATION UW_HOOD|SELECT _B_H_Z|DATA"},
		{"whole station", "UW.HOOD", 4, false, "STATION UW_HOOD|SELECT *_*|DATA"},
		{"stations of a pattern resume singly", "IU.*.*.*Z", 3, false,
			"STATION ANMO IU|SELECT ??Z.D|DATA 000000|STATION COLA IU|SELECT ??Z.D|DATA 00001A|STATION * IU|SELECT ??Z.D|DATA"},
		{"a ring resumes at its newest packet", "IU.*.*.BHZ", 4, true, "STATION IU_*|SELECT *_B_H_Z|DATA 26 2015-07-18T02:31:00Z"},
		{"a ring in version 3", "IU.COLA.*.BHZ", 3, true, "STATION COLA IU|SELECT BHZ.D|DATA 00001A 2015,7,18,2,31,0"},
		{"a named station keeps a pattern's channels", "UW.*.*.LHZ,UW.HOOD.*.BHZ", 4, false,
			"STATION UW_HOOD|SELECT *_L_H_Z|SELECT *_B_H_Z|DATA|STATION UW_*|SELECT *_L_H_Z|SELECT *_B_H_Z|DATA"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			streams, err := selector.Parse(strings.Split(tc.streams, ","))
			if err != nil {
				t.Fatal(err)
			}
			var commands []string
			for _, r := range plan(streams.Include, heard, tc.isRing) {
				commands = append(append(append(commands, r.stationCommand(tc.version)), r.selectCommands(tc.version)...), r.dataCommand(tc.version, tc.isRing))
			}
			if got := strings.Join(commands, "|"); got != tc.want {
				t.Errorf("got  %s\nwant %s", got, tc.want)
			}
		})
	}
}
