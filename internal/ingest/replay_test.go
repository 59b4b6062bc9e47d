package ingest

import (
	"slices"
	"testing"
	"time"

	"seisd/seis"
)

func TestScheduleKeepsPaceAndSkipsSilences(t *testing.T) {
	at := func(s int64) time.Time { return time.Unix(1e9+s, 0) }
	const yearS = 365 * 86400
	cues := []cue{
		{due: at(-5000), event: new(seis.Event)},
		{start: at(0), due: at(10)},
		{start: at(30), due: at(40)}, // a short gap is waited out
		{start: at(200), due: at(210)},
		{start: at(0), due: at(400)}, // and so is a long one, if a slow channel spans it
		{due: at(1800), event: new(seis.Event)},
		{start: at(yearS), due: at(yearS + 10)},
		{start: at(yearS + 10), due: at(yearS + 25)},
	}
	if got, want := schedule(cues), []float64{0, 0, 30, 200, 390, 390, 390, 405}; !slices.Equal(got, want) {
		t.Errorf("offsets %v, want %v", got, want)
	}
}
