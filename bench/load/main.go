// Command load measures the real daemon under load, on loopback and in a
// temporary folder. It needs Linux, and exits 1 if a target is missed.
//
//	go run ./bench/load [live|backfill|year]
package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"syscall"
	"time"

	"github.com/alecthomas/kong"
)

// A site is where a measurement takes place.
type site struct {
	binary, folder string
}

// A mode is one measurement, with its flags.
type mode interface {
	measure(ctx context.Context, at site, table *table) error
}

func main() {
	var cli struct {
		Binary string `help:"The seisd to measure. Unless given, it is built from this tree." type:"existingfile"`
		Folder string `help:"Make the temporary folder here, on the disk to be measured." type:"existingdir"`

		Live     live     `cmd:"" default:"withargs" help:"Feed an array in real time while events are aligned, inversions run and delays are asked for."`
		Backfill backfill `cmd:"" help:"Compare seisd publish with bare SQLite inserts."`
		Year     year     `cmd:"" help:"Time the start and every list on a large database."`
	}
	parsed := kong.Parse(&cli, kong.Name("load"))
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, parsed.Selected().Target.Addr().Interface().(mode), cli.Binary, cli.Folder)
	stop()
	parsed.FatalIfErrorf(err)
}

func run(ctx context.Context, chosen mode, binary, parent string) (err error) {
	at := site{binary: binary}
	if at.folder, err = os.MkdirTemp(parent, "seisd-load-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(at.folder)) }()
	if at.binary == "" {
		note("building seisd")
		at.binary = filepath.Join(at.folder, "seisd")
		build := exec.CommandContext(ctx, "go", "build", "-o", at.binary, "seisd/cmd/seisd")
		build.Env, build.Stderr = append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
		if err := build.Run(); err != nil {
			return fmt.Errorf("building seisd: %w", err)
		}
	}
	var results table
	if err := describeMachine(at, &results); err != nil {
		return err
	}
	err = chosen.measure(ctx, at, &results)
	fmt.Print(&results)
	if err == nil && results.missed > 0 {
		err = fmt.Errorf("targets missed: %d", results.missed)
	}
	return err
}

// describeMachine shows whether the figures are those of a quiet machine.
func describeMachine(at site, results *table) error {
	averages, err := os.ReadFile("/proc/loadavg")
	if err != nil {
		return err
	}
	file, err := os.Create(filepath.Join(at.folder, "syncs"))
	if err != nil {
		return err
	}
	syncs := 0
	for began := time.Now(); err == nil && time.Since(began) < time.Second; syncs++ {
		if _, err = file.Write(make([]byte, recordBytes)); err == nil {
			err = file.Sync()
		}
	}
	results.add("machine", "%d cores, load average %s before the run, %d syncs of the disk a second", runtime.NumCPU(), bytes.Fields(averages)[0], syncs)
	return errors.Join(err, file.Close())
}

// note shows progress.
func note(format string, args ...any) { fmt.Fprintf(os.Stderr, format+"\n", args...) }
