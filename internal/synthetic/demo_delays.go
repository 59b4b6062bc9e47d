package synthetic

import (
	"context"

	"seisd/raytrace"
	"seisd/wave2d"
)

// DemoAnomaly causes the demo's delays. It is the fast body of Chen et al.
// (2011), moved to where it gives the pattern that they observed.
var DemoAnomaly = raytrace.Anomaly{Amplitude: 0.12, XKm: 170, DepthKm: 250, LongKm: 50, ShortKm: 20, DipDeg: 75}

// demoDelaysS returns the true delays of a plane wave from the east at stations
// xKm east of the first: those of 0.1-0.2 Hz waves through DemoAnomaly in ak135.
func demoDelaysS(rayParamSPerKm float64, xKm []float64) ([]float64, error) {
	record, err := wave2d.Simulate(context.Background(), wave2d.Experiment{
		Medium:     raytrace.Medium{Earth: raytrace.AK135(), Anomalies: []raytrace.Anomaly{DemoAnomaly}},
		Wave:       wave2d.PlaneWave{AlongSPerKm: rayParamSPerKm},
		StationsKm: xKm,
	})
	if err != nil {
		return nil, err
	}
	return record.DelaysS, nil
}
