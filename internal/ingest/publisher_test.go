package ingest

import (
	"fmt"
	"reflect"
	"testing"

	"seisd/internal/format/station"
	"seisd/seis"
)

func TestALargeInventoryIsSplitAndArrivesWhole(t *testing.T) {
	const maxBody = 4000
	var sent, received []seis.Station
	for i := range 300 {
		sent = append(sent, seis.Station{ID: seis.ChannelID{Network: "XX", Station: fmt.Sprint("S", i), Channel: "BHZ"}, LatitudeDeg: float64(i) / 7})
	}
	for _, part := range inParts(stationToken, sent, station.Write, maxBody) {
		epochs, problems, err := station.Read("part", part.body)
		if err != nil || len(problems) > 0 || len(part.body) > maxBody {
			t.Fatalf("a part of %d bytes: %v, %v", len(part.body), problems, err)
		}
		received = append(received, epochs...)
	}
	if !reflect.DeepEqual(received, sent) {
		t.Errorf("%d epochs arrived, or they differ from the %d sent", len(received), len(sent))
	}
}

func TestACodeIsAlwaysOneTokenOfASubject(t *testing.T) {
	for code, want := range map[string]string{"BHZ": "BHZ", "": "--", "a.b *>\xff": "a_b____"} {
		if got := token(code); got != want {
			t.Errorf("%q gives %q, want %q", code, got, want)
		}
	}
}
