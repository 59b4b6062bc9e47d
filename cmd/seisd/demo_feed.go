package main

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"seisd/dispersion"
	"seisd/internal/format/event"
	"seisd/internal/format/mseed"
	"seisd/internal/ingest"
	"seisd/internal/synthetic"
	"seisd/seis"
)

// feedStep is how often the demo sends its newest samples.
const feedStep = 10 * time.Second

// A demoFeed publishes made-up data as any other client would.
type demoFeed struct {
	*synthetic.Feed
	publisher ingest.Publisher
}

func (f demoFeed) send(ctx context.Context, file []byte) error {
	parcel, err := f.publisher.Pack("demo", file)
	if err != nil {
		return err
	}
	return f.publisher.Send(ctx, parcel, func(float64) {})
}

// sendWaves sends the samples up to a time, and returns the events until then.
func (f demoFeed) sendWaves(ctx context.Context, to time.Time) ([]seis.Event, error) {
	traces, events, err := f.Advance(to)
	var records []byte
	for i := 0; i < len(traces) && err == nil; i++ {
		records, err = mseed.Append(records, traces[i])
	}
	if err != nil {
		return nil, err
	}
	return events, f.send(ctx, records)
}

func (f demoFeed) sendEvents(ctx context.Context, events []seis.Event) error {
	if len(events) == 0 {
		return nil
	}
	return f.send(ctx, event.Write(events))
}

// keepUp follows the clock from the time sent, until ctx ends. After a pause of
// the machine it catches up in bounded steps.
func (f demoFeed) keepUp(ctx context.Context, sent time.Time) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(time.Until(sent.Add(feedStep))):
		}
		sent = sent.Add(min(max(time.Since(sent).Truncate(feedStep), feedStep), time.Hour))
		events, err := f.sendWaves(ctx, sent)
		if err == nil {
			err = f.sendEvents(ctx, events)
		}
		if err != nil && ctx.Err() == nil {
			return err
		}
	}
}

// sendCurve sends the Rayleigh group velocities of a 35 km crust.
func (f demoFeed) sendCurve(ctx context.Context) error {
	var solver dispersion.Solver
	crust := dispersion.Model{
		{ThicknessKm: 20, VpKmS: 5.89, VsKmS: 3.4, DensityGCm3: 2.65},
		{ThicknessKm: 15, VpKmS: 6.58, VsKmS: 3.8, DensityGCm3: 2.88},
		{VpKmS: 7.79, VsKmS: 4.5, DensityGCm3: 3.26},
	}
	if err := solver.Reset(crust, dispersion.Rayleigh, false); err != nil {
		return err
	}
	text := bytes.NewBufferString("period_s,group_km_s,sigma_km_s\n")
	for periodS := 5.0; periodS <= 45; periodS += 2 {
		velocity, err := solver.At(0, periodS)
		if err != nil {
			return err
		}
		fmt.Fprintf(text, "%g,%.4f,0.03\n", periodS, velocity.GroupKmS)
	}
	parcel, err := f.publisher.PackCurve("synthetic", "demo", text.Bytes())
	if err != nil {
		return err
	}
	return f.publisher.Send(ctx, parcel, func(float64) {})
}
