package analysis

import (
	"maps"
	"math"
	"slices"
	"testing"

	"seisd/internal/format/mseed"
	"seisd/seis"
)

// turnedS is the error of the channels that are also upside down.
const turnedS = -27

func polarityOf(errorS float64) float64 {
	if errorS == turnedS {
		return -1
	}
	return 1
}

// withClocks stamps some channels' samples late.
func withClocks(t *testing.T, inputs MemoryInputs, errorsS map[string]float64) MemoryInputs {
	var records []byte
	for _, record := range mseed.Scan(inputs["w"]).Records {
		errorS, isWrong := errorsS[record.ID.String()]
		if !isWrong {
			records = append(records, record.Raw...)
			continue
		}
		samples, err := record.AppendSamples(nil)
		for i := range samples {
			samples[i] *= polarityOf(errorS)
		}
		if err == nil {
			records, err = mseed.Append(records, seis.Trace{ID: record.ID, Start: record.Start.Add(seis.Seconds(errorS)), RateHz: record.RateHz, Samples: samples})
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return MemoryInputs{"w": records, "e": inputs["e"], "s": inputs["s"]}
}

func TestWrongClocksAreFoundInRealEvents(t *testing.T) {
	for _, name := range []string{"fiji-2011-western-us", "chile-2012-usarray", "izu-2012-california"} {
		for band, tolS := range map[string]float64{"0.5,2": 0.15, "0.1,0.2": 0.6} { // about a tenth of a period
			inputs, params := realArray(t, name), `{`+alignFiles+`,"band":[`+band+`]}`
			sound := runAnalysis(t, AlignKind, params, inputs)
			if found := sound.Tables[DisplacedTable]; len(found) > 0 {
				t.Errorf("%s at %s Hz: sound clocks are displaced: %v", name, band, found)
			}
			delays, rows, errorsS := acceptedDelays(sound), delayRowsByID(sound), make(map[string]float64)
			for i, id := range slices.Sorted(maps.Keys(delays)) {
				if i%6 == 0 {
					errorsS[id] = []float64{18, -8.5, 44.4, turnedS, 6}[i/6%5]
				}
			}
			found := runAnalysis(t, AlignKind, params, withClocks(t, inputs, errorsS)).Tables[DisplacedTable]
			for _, row := range found {
				id := row["id"].(string)
				wantS := delays[id] + errorsS[id]
				missS, isRightWayUp := math.Abs(row["delay_s"].(float64)-wantS), row["polarity"] == polarityOf(errorsS[id])*rows[id]["polarity"].(float64)
				// With both faults at once, a channel may pass for upright and half a cycle away.
				if errorsS[id] == turnedS && !isRightWayUp && missS < 6*tolS {
					t.Logf("%s at %s Hz: %s is half a cycle off", name, band, id)
				} else if !(missS < tolS) || !isRightWayUp {
					t.Errorf("%s at %s Hz: %v, want %.2f s", name, band, row, wantS)
				}
			}
			t.Logf("%s at %s Hz: %d of %d found", name, band, len(found), len(errorsS))
			if band == "0.5,2" && 2*len(found) < len(errorsS) { // the Chile event is noisy
				t.Errorf("%s: only %d of %d wrong clocks were found", name, len(found), len(errorsS))
			}
		}
	}
}

func TestAKnownClockErrorIsTakenOff(t *testing.T) {
	inputs := realArray(t, "izu-2012-california")
	want := acceptedDelays(runAnalysis(t, AlignKind, `{`+alignFiles+`}`, inputs))
	id := slices.Min(slices.Collect(maps.Keys(want)))
	got := acceptedDelays(runAnalysis(t, AlignKind, `{`+alignFiles+`,"clock_errors":["`+id+`=3600.25"]}`, withClocks(t, inputs, map[string]float64{id: 3600.25})))
	if !maps.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-3 }) {
		t.Errorf("%v, want %v", got, want)
	}
}
