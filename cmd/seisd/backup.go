package main

import (
	"context"
	"fmt"
	"os"
	"sync"
	"time"

	"seisd/internal/store"
)

type backupCommand struct {
	Folder string `arg:"" help:"A new or empty folder for the copy. A daemon can start on it."`
	Data   string `env:"SEISD_DATA" default:"seisd-data" help:"The daemon's data folder. The daemon may be running."`
}

func (c *backupCommand) execute(ctx context.Context) error {
	meter := newMeter()
	running, stop := context.WithCancel(ctx)
	var reporter sync.WaitGroup
	bytes, err := store.Backup{From: c.Data, To: c.Folder,
		OnCopied: func(fraction float64) { meter.show("copying", fraction) },
		OnVerifying: func() {
			meter.clear()
			reporter.Go(func() { showElapsed(running, "verifying") })
		}}.Run(ctx)
	stop()
	reporter.Wait()
	if meter.clear(); err != nil {
		return err
	}
	fmt.Fprintf(os.Stderr, "copied and verified: %.1f MiB in %s\n", float64(bytes)/(1<<20), c.Folder)
	return nil
}

// showElapsed is the progress of a stage that cannot tell how far it has come.
func showElapsed(ctx context.Context, stage string) {
	for began, wait := time.Now(), quietStart; ; wait = min(2*wait, time.Minute) {
		select {
		case <-time.After(wait):
			fmt.Fprintf(os.Stderr, "%s: %v so far\n", stage, time.Since(began).Round(time.Second))
		case <-ctx.Done():
			return
		}
	}
}
