package analysis

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"seisd/internal/format/event"
	"seisd/internal/format/mseed"
	"seisd/internal/format/station"
	"seisd/internal/wavelet"
	"seisd/seis"
)

// planeWave crosses stations on the equator at 6.5 s/deg from 50°. The
// catalogue puts its source at 60° of distance and 45°, where P has 6.87 s/deg.
func planeWave(t *testing.T, widthDeg float64) MemoryInputs {
	rng, origin := rand.New(rand.NewPCG(3, 3)), time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	pulse := wavelet.Random(rng, 1)
	lat, lon := seis.Destination(0, 180, 60, 45)
	files := MemoryInputs{"e": event.Write([]seis.Event{{ID: "e", Time: origin, LatitudeDeg: lat, LongitudeDeg: lon, DepthKm: new(0.0)}})}
	var stations []seis.Station
	for i := range 20 {
		eastDeg, northDeg := 0.8*(rng.Float64()-0.5), widthDeg*(rng.Float64()-0.5)
		s := seis.Station{ID: seis.ChannelID{Network: "XX", Station: strconv.Itoa(i), Channel: "BHZ"}}
		s.LatitudeDeg, s.LongitudeDeg = seis.Destination(0, 180, math.Hypot(eastDeg, northDeg), math.Atan2(eastDeg, northDeg)/radPerDeg)
		arrivalS := 608.3 - 6.5*(eastDeg*math.Sin(50*radPerDeg)+northDeg*math.Cos(50*radPerDeg))
		trace := seis.Trace{ID: s.ID, Start: origin.Add(560 * time.Second), RateHz: 20, Samples: make([]float64, 2000)}
		for j := range trace.Samples {
			trace.Samples[j] = pulse.At(560+float64(j)/20-arrivalS) + 0.05*rng.NormFloat64()
		}
		var err error
		if files["w"], err = mseed.Append(files["w"], trace); err != nil {
			t.Fatal(err)
		}
		stations = append(stations, s)
	}
	files["s"] = station.Write(stations)
	return files
}

func TestBeamMeasuresAPlaneWaveAcrossTheDateLine(t *testing.T) {
	rows := runAnalysis(t, "beam", "{"+alignFiles+"}", planeWave(t, 0.6)).Tables[beamTable]
	for i, want := range []struct{ measured, predicted, tolerance float64 }{{6.5, 6.87, 0.02}, {50, 45, 0.2}} {
		measured, predicted, sigma := rows[i]["measured"].(float64), rows[i]["predicted"].(float64), rows[i]["error"].(float64)
		if !(math.Abs(measured-want.measured) < min(want.tolerance, 4*sigma) && math.Abs(predicted-want.predicted) < want.tolerance) {
			t.Errorf("%v, want %+v", rows[i], want)
		}
	}
}

func TestALinearArrayNamesWhatItCannotResolve(t *testing.T) {
	result, err := tryAnalysis(t, "beam", "{"+alignFiles+"}", planeWave(t, 0))
	if err == nil {
		err = result.Save(t.Context(), func(string, []byte) error { return nil })
	}
	if err != nil {
		t.Fatal(err)
	}
	out := outputOf(t, result)
	for _, row := range out.Tables[beamTable] {
		measured, resolved := row["measured"].(float64)
		if resolved != (row["name"] == "along_s_per_deg") || resolved && !(math.Abs(measured-6.5*math.Sin(50*radPerDeg)) < 0.02) {
			t.Errorf("row %v", row)
		}
	}
	if !strings.Contains(strings.Join(out.Warnings, ""), "cannot resolve the slowness across it (towards 180°)") {
		t.Errorf("warnings %q", out.Warnings)
	}
}
