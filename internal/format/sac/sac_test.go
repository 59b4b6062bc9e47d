package sac

import (
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"seisd/internal/format/event"
	"seisd/internal/format/station"
	"seisd/internal/refdata"
	"seisd/seis"
)

// build makes a file of three samples at 100 Hz with the given header words,
// numbered as in the SAC manual. The rest are undefined.
func build(floats map[int]float32, integers map[int]int32) []byte {
	data := make([]byte, 632+3*4)
	put := func(word int, bits uint32) { binary.LittleEndian.PutUint32(data[4*word:], bits) }
	undefinedInteger := int32(-12345)
	for word := range 110 {
		if put(word, uint32(undefinedInteger)); word < 70 {
			put(word, math.Float32bits(-12345))
		}
	}
	copy(data[440:], strings.Repeat("-12345  ", 24))
	for word, bits := range map[int]uint32{0: math.Float32bits(0.01), 76: 6, 79: 3, 85: 1, 105: 1} {
		put(word, bits)
	}
	for word, value := range floats {
		put(word, math.Float32bits(value))
	}
	for word, value := range integers {
		put(word, uint32(value))
	}
	return data
}

func TestHeaderFields(t *testing.T) {
	floats := map[int]float32{5: 1.5, 7: -10, 31: 34.55, 32: 243, 35: -21.6, 36: -179.5, 38: 644600, 50: 9200.5, 58: 180}
	file, err := Read("f", build(floats, map[int]int32{70: 2011, 71: 32, 72: 1, 73: 2, 74: 3, 75: 250}))
	if err != nil {
		t.Fatal(err)
	}
	reference := time.Date(2011, 2, 1, 1, 2, 3, 250e6, time.UTC)
	if got := file.Trace; got.RateHz != 100 || !got.Start.Equal(reference.Add(1500*time.Millisecond)) || got.ID != (seis.ChannelID{}) || *file.DistanceKm != 9200.5 {
		t.Errorf("trace %+v at %v km", got, *file.DistanceKm)
	}
	if got := file.Station; got.LatitudeDeg != 34.55 || *got.DipDeg != 90 || got.ElevationM != nil {
		t.Errorf("station %+v", got)
	}
	if got := file.Event; *got.DepthKm != 644.6 || !got.Time.Equal(reference.Add(-10*time.Second)) || got.Magnitude != nil {
		t.Errorf("event %+v", got)
	}
}

func TestUndefinedFields(t *testing.T) {
	file, err := Read("f", build(map[int]float32{5: -2, 35: 1, 36: 2}, nil))
	if err != nil || !file.Undated || file.Trace.Start.Unix() != -2 || file.Station != nil || file.OriginS != nil || !file.Event.Time.IsZero() {
		t.Errorf("got %+v, %v", file, err)
	}
}

func TestRateIsRoundOnlyWhereDeltaAllows(t *testing.T) {
	for deltaS, want := range map[float32]float64{0.025: 40, 0.040000003: 25, 0.3: 1 / 0.3, 0.0100001: 1 / float64(float32(0.0100001))} {
		if got := rateOf(float64(deltaS)); math.Abs(got/want-1) > 1e-15 {
			t.Errorf("DELTA %v gives %v Hz, want %v", deltaS, got, want)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for cause, data := range map[string][]byte{
		"cut short":     build(nil, map[int]int32{79: math.MaxInt32}),
		"NPTS":          build(nil, map[int]int32{79: -1}),
		"joined":        slices.Repeat(build(nil, nil), 2),
		"IFTYPE":        build(nil, map[int]int32{85: 2}),
		"LEVEN":         build(nil, map[int]int32{105: 0}),
		"DELTA":         build(map[int]float32{0: 0}, nil),
		"(B)":           build(map[int]float32{5: float32(math.NaN())}, nil),
		"is not a time": build(nil, map[int]int32{70: 2011, 71: 400}),
		"not a binary":  []byte("text"),
	} {
		if _, err := Read("f", data); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("error %v, want %s", err, cause)
		}
	}
}

func TestRealHeadersAgreeWithTheirCatalogues(t *testing.T) {
	const folder = "array/fiji-2011-western-us"
	events, _, _ := event.Read("", refdata.Read(t, folder, "event.txt"))
	epochs, _, _ := station.Read("", refdata.Read(t, folder, "stations.txt"))
	inventory := seis.NewInventory(epochs)
	paths, _ := filepath.Glob(filepath.Join(refdata.Path(t, folder, "sac"), "*.*.*"))
	if len(paths) == 0 {
		t.Fatal("no SAC files")
	}
	for _, path := range paths {
		data, _ := os.ReadFile(path)
		file, err := Read(path, data)
		if err != nil {
			t.Fatal(err)
		}
		want, found := inventory.Find(file.Trace.ID, file.Trace.Start)
		if got := file.Station; !found || math.Abs(got.LatitudeDeg-want.LatitudeDeg) > 1e-5 || *got.DipDeg != *want.DipDeg {
			t.Errorf("%s: station %+v, want %+v", path, got, want)
		}
		if got := file.Event; got.Time.Sub(events[0].Time).Abs() > time.Millisecond || *got.DepthKm != *events[0].DepthKm {
			t.Errorf("%s: event %+v at %v km, want %+v", path, got, *got.DepthKm, events[0])
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(build(map[int]float32{31: 1, 32: 2, 35: 3, 36: 4, 7: 5}, map[int]int32{70: 2011, 71: 32}))
	f.Add(append(build(nil, map[int]int32{76: 7}), make([]byte, footerBytes)...))
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := Read("f", data)
		if trace := file.Trace; err == nil && (!(trace.RateHz > 0) || trace.TimeAt(len(trace.Samples)).Before(trace.Start)) {
			t.Errorf("%d samples at %v Hz", len(trace.Samples), trace.RateHz)
		}
	})
}
