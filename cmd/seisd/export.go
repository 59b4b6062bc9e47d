package main

import (
	"context"
	"fmt"
	"os"
	"time"

	"seisd/internal/analysis"
	"seisd/internal/export"
	"seisd/internal/format/table"
)

type exportCommand struct {
	Archive string   `arg:"" help:"Root folder of the SDS archive. Day files that are there are added to."`
	Data    string   `env:"SEISD_DATA" default:"seisd-data" help:"The daemon's data folder. The daemon may be running."`
	Channel []string `placeholder:"NET.STA.LOC.CHA" help:"Only these channels, with * and ?. A leading ! excludes."`
	Start   string   `placeholder:"TIME" help:"Only records that end after this time."`
	End     string   `placeholder:"TIME" help:"Only records that start by this time."`
	Native  bool     `help:"Leave miniSEED 3 as it is, in place of writing version 2."`
}

func optionalTime(flag, text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	at, err := table.ParseTime(text)
	if err != nil {
		return at, &analysis.ParamError{Field: flag, Problem: err.Error()}
	}
	return at, nil
}

func (c *exportCommand) execute(ctx context.Context) (err error) {
	meter := newMeter()
	task := export.Task{Data: c.Data, Archive: c.Archive, Channels: c.Channel, Native: c.Native,
		Progress: func(fraction float64) { meter.show("exporting", fraction) }}
	if task.Time.Start, err = optionalTime("start", c.Start); err != nil {
		return err
	}
	if task.Time.End, err = optionalTime("end", c.End); err != nil {
		return err
	}
	if c.End != "" && task.Time.End.Before(task.Time.Start) {
		return &analysis.ParamError{Field: "end", Problem: "is before --start"}
	}
	done, err := task.Run(ctx)
	if meter.clear(); err == nil || done.Files > 0 {
		fmt.Fprintf(os.Stderr, "added: records %d, to day files %d\n", done.Records, done.Files)
	}
	return err
}
