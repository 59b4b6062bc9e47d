package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"seisd/internal/analysis"
	"seisd/internal/ingest"
)

type publishCommand struct {
	Files []analysis.File `arg:"" help:"miniSEED, SAC, station and event files or folders of them, gzipped or not; and dispersion curves."`
	client
	Path string `placeholder:"NAME" help:"The path whose dispersion curves the files are. Unless given, a curve goes by its file's name."`

	Realtime bool    `help:"Replay the files at their own pace: each record when its last sample was taken."`
	Speed    float64 `default:"1" help:"With --realtime, how many times as fast."`
}

// execute goes on past a file that it cannot read, and fails at the end.
func (c *publishCommand) execute(ctx context.Context) error {
	if !(c.Speed > 0 && c.Speed <= 1e9) || c.Speed != 1 && !c.Realtime {
		return &analysis.ParamError{Field: "speed", Problem: "wants --realtime and a number above 0"}
	}
	files, err := analysis.Expand(analysis.DiskInputs{}, c.Files)
	if err != nil {
		return err
	}
	publisher, hangUp, err := c.dial()
	if err != nil {
		return err
	}
	defer hangUp()
	meter := newMeter()
	defer meter.clear()
	var total ingest.Parcel
	var faults []error
	var replay []*ingest.Parcel
	sent := 0
	for i, file := range files {
		parcel, err := c.pack(publisher, file)
		if file.InFolder && errors.Is(err, ingest.ErrUnknownFormat) {
			meter.warn(fmt.Sprintf("left out %v", err))
			continue
		}
		if err != nil {
			faults = append(faults, err)
			continue
		}
		for _, problem := range parcel.Problems {
			meter.warn(problem.Error())
		}
		if c.Realtime {
			replay = append(replay, parcel)
		} else {
			err = publisher.Send(ctx, parcel, func(fraction float64) { meter.show("publishing", (float64(i)+fraction)/float64(len(files))) })
		}
		if err != nil {
			return errors.Join(append(faults, fmt.Errorf("%s: %w", file.Name, err))...)
		}
		sent++
		total.Records, total.Stations = total.Records+parcel.Records, total.Stations+parcel.Stations
		total.Events, total.Curves = total.Events+parcel.Events, total.Curves+parcel.Curves
	}
	if sent == 0 && len(faults) == 0 {
		return errors.New("no file of a kind that seisd reads")
	}
	if err := publisher.Replay(ctx, replay, c.Speed, func(fraction float64) { meter.show("replaying", fraction) }); err != nil {
		return errors.Join(append(faults, err)...)
	}
	meter.clear()
	fmt.Fprintf(os.Stderr, "acknowledged: files %d, records %d, station epochs %d, events %d, curves %d\n",
		sent, total.Records, total.Stations, total.Events, total.Curves)
	return errors.Join(faults...)
}

// pack takes a file for a curve only if it was named: any table of two columns could pass for one.
func (c *publishCommand) pack(publisher ingest.Publisher, file analysis.FoundFile) (*ingest.Parcel, error) {
	data, err := analysis.DiskInputs{}.Read(file.Name)
	if err != nil {
		return nil, err
	}
	if c.Path != "" {
		return publisher.PackCurve(c.Path, file.Name, data)
	}
	parcel, err := publisher.Pack(file.Name, data)
	if file.InFolder || !errors.Is(err, ingest.ErrUnknownFormat) {
		return parcel, err
	}
	parcel, curveErr := publisher.PackCurve("", file.Name, data)
	if curveErr != nil {
		return nil, fmt.Errorf("%w, nor a dispersion curve (%w)", err, curveErr)
	}
	return parcel, nil
}
