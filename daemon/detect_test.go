package daemon

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"seisd/internal/apitest"
	"seisd/internal/refdata"
	"seisd/internal/store"
	"seisd/internal/wavelet"
	"seisd/seis"
)

type detectionsAnswer struct {
	Detections []struct {
		store.Detection
		Explanation *struct {
			EventID string  `json:"event_id"`
			AfterS  float64 `json:"after_s"`
		}
	}
}

func detectOften(c *Config) { c.DetectIntervalS, c.MinMagnitude = 0.2, 10 }

func TestTheDetectorListsArrivalsUntilTheCatalogueExplainsThem(t *testing.T) {
	h, rng := startDaemon(t, detectOften), rand.New(rand.NewPCG(1, 1))
	start, stations := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC), demoData().Stations[:10]
	pulse, onsetsS := wavelet.Random(rng, 0.8), []float64{300, 719.5} // the second straddles two blocks
	var halves []seis.Trace
	for i, s := range stations {
		trace := seis.Trace{ID: s.ID, Start: start, RateHz: 20, Samples: make([]float64, 20*1800)}
		for j := range trace.Samples {
			timeS := float64(j)/20 - 0.4*float64(i)
			trace.Samples[j] = float64(int(100*rng.NormFloat64() + 600*(pulse.At(timeS-onsetsS[0])+pulse.At(timeS-onsetsS[1]))))
		}
		trace.Samples[20*(1000+40*i)] = 1e5 // a spike, at one station at a time
		late := trace
		trace.Samples, late.Start, late.Samples = trace.Samples[:20*700], trace.TimeAt(20*700), trace.Samples[20*700:]
		h.publishTraces(late)
		halves = append(halves, trace)
	}
	h.publishStations(stations...)
	time.Sleep(500 * time.Millisecond) // the second arrival has too little before it until the rest comes
	h.publishTraces(halves...)

	isComplete := func(a detectionsAnswer) bool {
		return len(a.Detections) >= 2 && a.Detections[0].Stations == 10 && a.Detections[1].Stations == 10
	}
	found := apitest.Await(h.Client, "/v1/detections", isComplete).Detections
	slices.Reverse(found)
	for i, d := range found {
		if len(found) != 2 || math.Abs(d.Time.Sub(start).Seconds()-onsetsS[i]) > 1 || d.FirstStation != "XX.S01" {
			t.Fatalf("detections %+v, want two, at %v s", found, onsetsS)
		}
	}

	e := demoData().Events[0].Event
	e.Time = start.Add(seis.Seconds(onsetsS[1] - 469.35)) // P at 43 degrees from 100 km
	tiny := e
	tiny.ID, tiny.Time, tiny.Magnitude = "tiny", start.Add(seis.Seconds(onsetsS[0]-469.35)), new(1.0)
	h.publishEvents(e, tiny)
	left := apitest.Await(h.Client, "/v1/detections", func(a detectionsAnswer) bool { return len(a.Detections) < 2 }).Detections
	explained := apitest.Get[detectionsAnswer](h.Client, "/v1/detections?explained=true").Detections
	if len(left) != 1 || !left[0].Time.Equal(found[0].Time) || len(explained) != 1 || explained[0].Explanation.EventID != e.ID {
		t.Errorf("unexplained %+v, explained %+v", left, explained)
	}
}

func TestTheDetectorFindsARealPAndItsDepthPhase(t *testing.T) {
	const izu = "izu-2012-california"
	h := startDaemon(t, detectOften)
	h.Publish("seis.station", refdata.Read(t, "array", izu, "stations.txt"))
	h.Publish("seis.event", refdata.Read(t, "array", izu, "event.txt"))
	h.Publish("seis.waveform.x", refdata.Read(t, "array", izu, "waveforms.mseed"))
	found := apitest.Await(h.Client, "/v1/detections?explained=all", func(a detectionsAnswer) bool { return len(a.Detections) >= 2 }).Detections
	first := found[len(found)-1]
	if len(found) != 2 || first.Stations != 15 || first.Explanation == nil || math.Abs(first.Explanation.AfterS) > 3 {
		t.Errorf("the first detection is %+v, explained by %+v", first.Detection, first.Explanation)
	}
}
