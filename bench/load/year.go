package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

type year struct {
	Records  int  `default:"10000000" help:"Of 512 bytes. Ten million take 6 GB of disk."`
	Events   int  `default:"10000" help:"Processed, with a delay for each station. As many again are skipped, and as many wait."`
	Stations int  `default:"100" help:"Of three channels."`
	Backup   bool `help:"Time seisd backup too."`
}

func (y *year) Validate() error {
	if y.Stations < 10 || y.Stations > 3000 || y.Events < 10 || y.Events > 100_000 || y.Records < 3000*y.Stations || y.Records > 1e8 {
		return errors.New("wants 10 to 3000 stations, 10 to 100000 events, and from 3000 records a station to 1e8")
	}
	return nil
}

func (y *year) measure(ctx context.Context, at site, results *table) error {
	past := archive{year: y, array: newArray(3 * y.Stations), end: time.Date(2021, 1, 1, 0, 0, 0, 0, time.UTC)}
	if err := past.write(ctx, at); err != nil {
		return err
	}
	results.add("database", "%d records, %d delays, %d events: %.1f GB", y.Records, y.Events*y.Stations, 3*y.Events, sizeMB(at.database())/1e3)
	database, err := at.probe()
	if err != nil {
		return err
	}
	defer database.Close()
	for _, start := range []struct {
		name string
		then func(*daemon) error
	}{
		{"start with changed settings", func(*daemon) error { return nil }},
		{"restart", func(d *daemon) error {
			if err := past.timeRoutes(ctx, d, results); err != nil || !y.Backup {
				return err
			}
			return timeBackup(ctx, at, results)
		}},
	} {
		if err := timeStart(ctx, at, database, start.name, results, start.then); err != nil {
			return err
		}
	}
	return timeRetention(ctx, at, database, results)
}

// timeStart waits until the events are reviewed and the alerts' history is replayed.
func timeStart(ctx context.Context, at site, database probe, name string, results *table, then func(*daemon) error) error {
	note("%s", name)
	began := time.Now()
	d, err := at.serve(ctx)
	if err != nil {
		return err
	}
	defer d.stop()
	ready := time.Since(began)
	err = await(ctx, "the reviews", 50*time.Millisecond, func() (bool, error) {
		due, err := database.number(ctx, `SELECT EXISTS (SELECT 1 FROM events WHERE review_us IS NOT NULL)`)
		return due == 0, err
	})
	if err != nil {
		return err
	}
	reviewed := time.Since(began)
	type residual struct {
		ResidualS *float64 `json:"residual_s"`
	}
	err = await(ctx, "the alerts", 200*time.Millisecond, func() (bool, error) {
		answer, err := ask[struct{ Residuals []residual }](ctx, d, "/v1/channels/XX.S0001..HHZ/residuals?limit=1", nil)
		return len(answer.Residuals) > 0 && answer.Residuals[0].ResidualS != nil, err
	})
	used, usageErr := d.usage()
	if err := errors.Join(err, usageErr); err != nil {
		return err
	}
	results.add(name, "ready in %.2f s, events reviewed in %.1f s, alerts in %.1f s; %.0f s of CPU, %.0f MB",
		ready.Seconds(), reviewed.Seconds(), time.Since(began).Seconds(), used.cpuS, used.peakMB)
	return then(d)
}

func (a archive) timeRoutes(ctx context.Context, d *daemon, results *table) error {
	const repeats = 5
	hour := "start=2020-12-31T23:00:00&end=2021-01-01"
	for _, group := range []struct {
		name     string
		targetMs float64 // of the slowest route's median
		paths    []string
	}{
		{"delays", 20, []string{
			"/v1/events/done-5/delays", "/v1/events/done-6/delays?format=csv", "/v1/delays", "/v1/delays?channel=XX.S0003..HHZ", "/v1/delays?channel=XX.S000*",
			"/v1/delays?channel=*.S0003.*", "/v1/delays?event=done-5", "/v1/delays?start=2020-02-01&end=2020-03-01", "/v1/delays?min_magnitude=7.4",
			"/v1/delays?min_depth=590", "/v1/delays?min_distance=60&max_distance=61", "/v1/delays?min_back_azimuth=359&max_back_azimuth=1",
			"/v1/delays?accepted=false", "/v1/delays?channel=XX.S0003..HHZ&min_distance=60&max_distance=70&min_back_azimuth=200&max_back_azimuth=260"}},
		{"delays that nothing matches", 20, []string{
			"/v1/delays?channel=*.NONE.*", "/v1/delays?event=none*", "/v1/delays?min_magnitude=9.9", "/v1/delays?min_depth=790", "/v1/delays?min_distance=179",
			"/v1/delays?band=3,4", "/v1/delays?end=1990-01-01"}},
		{"10,000 delays", 0, []string{"/v1/delays?limit=10000", "/v1/delays?limit=10000&format=csv&channel=XX.S0003..HHZ"}},
		{"events and runs", 0, []string{
			"/v1/events", "/v1/events?state=failed", "/v1/events?state=done", "/v1/events?min_magnitude=9.9", "/v1/events?min_depth=590", "/v1/events?event=*-77",
			"/v1/events?start=2020-02-01&end=2020-03-01", "/v1/events/done-5", "/v1/events/done-5/runs"}},
		{"channels", 0, []string{
			"/v1/channels", "/v1/channels?channel=*.HHZ", "/v1/channels/XX.S0003..HHZ", "/v1/channels/XX.S0003..HHZ/days", "/v1/channels/XX.S0003..HHZ/residuals",
			"/v1/channels/XX.S0003..HHZ/waveform", "/v1/availability"}},
		{"other lists", 0, []string{
			"/v1/jobs", "/v1/jobs?state=done", "/v1/jobs?state=failed", "/v1/alerts", "/v1/alerts?state=open", "/v1/corrections", "/v1/rejects", "/v1/dispersion",
			"/v1/detections", "/v1/detections?explained=all"}},
		{"FDSN services", 0, []string{
			"/fdsnws/dataselect/1/query?sta=S0003&" + hour, "/fdsnws/dataselect/1/query?cha=HHZ&start=2020-12-31T23:59:00&end=2021-01-01",
			"/fdsnws/station/1/query?level=channel", "/fdsnws/station/1/query?level=channel&matchtimeseries=true&" + hour,
			"/fdsnws/event/1/query?limit=100", "/fdsnws/event/1/query?minmagnitude=7.4&format=text", "/fdsnws/event/1/query?eventid=done-5&includearrivals=true",
			"/fdsnws/event/1/query?updatedafter=2020-12-30"}},
		{"metrics and readiness", 0, []string{"/metrics", "/readyz"}},
	} {
		var medians timings
		slowest := ""
		for _, path := range group.paths {
			times := make(timings, repeats)
			for i := range times {
				var err error
				if times[i], err = d.timed(ctx, path); err != nil {
					return err
				}
			}
			note("%7.1f ms  %s", times.ms(0.5), path)
			if medians = append(medians, time.Duration(times.ms(0.5)*1e6)); medians[len(medians)-1:].ms(1) >= medians.ms(1) {
				slowest = path
			}
		}
		what, figures := fmt.Sprintf("%s (%d queries): median, slowest", group.name, len(medians)), fmt.Sprintf("%.1f, %.1f ms (`%s`)", medians.ms(0.5), medians.ms(1), slowest)
		if group.targetMs > 0 {
			results.judge(what, fmt.Sprintf("%g ms", group.targetMs), medians.ms(1) < group.targetMs, "%s", figures)
		} else {
			results.add(what, "%s", figures)
		}
	}
	return nil
}

func timeBackup(ctx context.Context, at site, results *table) error {
	note("backup")
	began, folder := time.Now(), filepath.Join(at.folder, "backup")
	backup := at.command(ctx, "backup", "--data", at.data(), folder)
	if backup.Stderr = os.Stderr; backup.Run() != nil {
		return errors.New("seisd backup failed")
	}
	results.add("`seisd backup`, with its check", "%.0f s, %.0f s of CPU", time.Since(began).Seconds(), (backup.ProcessState.UserTime() + backup.ProcessState.SystemTime()).Seconds())
	return os.RemoveAll(folder)
}

// timeRetention lets a daemon find that all of its records are too old.
func timeRetention(ctx context.Context, at site, database probe, results *table) error {
	const span, count = 15 * time.Second, `SELECT sum(records) FROM channels`
	note("retention")
	before, err := database.number(ctx, count)
	if err != nil {
		return err
	}
	d, err := at.serve(ctx, "--retain-days", "1")
	if err != nil {
		return err
	}
	defer d.stop()
	began, left := time.Now(), before
	err = await(ctx, "retention", 100*time.Millisecond, func() (bool, error) {
		left, err = database.number(ctx, count)
		return time.Since(began) > span || left < before*3/4, err
	})
	results.add("retention", "removes %.0f records a second", float64(before-left)/time.Since(began).Seconds())
	return err
}
