package events

import (
	"slices"
	"testing"
)

func TestReachFollowsClockSearchAndErrors(t *testing.T) {
	const band = `{"band": [0.5, 2], "window": [-3, 7], "max_lag": 2`
	plain, err := Reach([]byte(band + `}`))
	if err != nil || len(plain) != 1 || plain[0][0] > -5 || plain[0][1] < 9 {
		t.Fatalf("%v, %v does not hold the window and its lags", plain, err)
	}
	startS, endS := plain[0][0]-120, plain[0][1]+120
	got, err := Reach([]byte(band + `, "clock_search": 120, "clock_errors": ["XX.A=-3600.000000"]}`))
	if want := [][2]float64{{startS, endS}, {startS - 3600, endS - 3600}}; !slices.Equal(got, want) {
		t.Errorf("got %v, %v, want %v", got, err, want)
	}
}
