package seis

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

func TestGreatCircleUsesGeocentricLatitudes(t *testing.T) {
	for _, c := range []struct {
		lat1, lon1, lat2, lon2 float64
		want                   Path
	}{
		{0, 170, 0, -160, Path{30, 90, 270}},
		{0, 10, 45, 10, Path{44.807577, 0, 180}}, // atan((1-f)² tan 45°)
	} {
		got := GreatCircle(c.lat1, c.lon1, c.lat2, c.lon2)
		if !(math.Abs(got.DistanceDeg-c.want.DistanceDeg)+math.Abs(got.AzimuthDeg-c.want.AzimuthDeg)+math.Abs(got.BackAzimuthDeg-c.want.BackAzimuthDeg) < 1e-6) {
			t.Errorf("%v gives %+v", c, got)
		}
	}
}

func TestDestinationInvertsGreatCircle(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		lat, lon, distance, azimuth := 178*rng.Float64()-89, 360*rng.Float64()-180, 0.01+179.9*rng.Float64(), 360*rng.Float64()
		toLat, toLon := Destination(lat, lon, distance, azimuth)
		if got := GreatCircle(lat, lon, toLat, toLon); !(math.Abs(got.DistanceDeg-distance)+math.Abs(math.Remainder(got.AzimuthDeg-azimuth, 360)) < 1e-8) {
			t.Fatalf("from %g, %g: %+v, want %g at %g", lat, lon, got, distance, azimuth)
		}
	}
}

func TestInventoryPrefersTheChannelsOwnAndLatestEpoch(t *testing.T) {
	year := func(y int) time.Time { return time.Date(y, 1, 1, 0, 0, 0, 0, time.UTC) }
	id := NewChannelID("XX", "A ", "--", "BHZ")
	inventory := NewInventory([]Station{
		{ID: id, LatitudeDeg: 2, Start: year(2005), End: year(2010)},
		{ID: id, LatitudeDeg: 1, Start: year(2000), End: year(2015)},
		{ID: ChannelID{Station: "a"}, LatitudeDeg: 3},
		{ID: ChannelID{"YY", "A", "", "BHZ"}, LatitudeDeg: 4},
		{ID: ChannelID{"XX", "A", "00", "BHZ"}, LatitudeDeg: 5},
	})
	for y, want := range map[int]float64{1999: 3, 2000: 1, 2005: 2, 2010: 1, 2015: 3} {
		if got, found := inventory.Find(id, year(y)); !found || got.LatitudeDeg != want {
			t.Errorf("%d: epoch %g, want %g", y, got.LatitudeDeg, want)
		}
	}
	if _, found := inventory.Find(ChannelID{Station: "B"}, year(2005)); found {
		t.Error("an unknown site was found")
	}
}

func TestGeodesicMatchesTheEllipsoid(t *testing.T) {
	for _, tc := range [][3]float64{{90, 0, 10001.966}, {0, 90, 10018.754}, {0, 0, 0}} { // quarters of the meridian and the equator
		if got := GeodesicKm(0, 0, tc[0], tc[1]); !(math.Abs(got-tc[2]) < 0.02) {
			t.Errorf("to %g, %g: %.3f km, want %g", tc[0], tc[1], got, tc[2])
		}
	}
}
