package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"reflect"
	"runtime"
	"slices"
	"time"

	"github.com/alecthomas/kong"
	systemd "github.com/coreos/go-systemd/v22/daemon"

	"seisd/daemon"
	"seisd/internal/parallel"
)

// settings are the daemon's flags. A flag beats the environment, which beats
// the file, which beats the default.
type settings struct {
	File string `name:"config" env:"SEISD_CONFIG" placeholder:"FILE" help:"TOML file of settings."`
	daemon.Config

	given map[string]bool // by flag name: on the command line or in the environment
}

// load puts the file's values under those that were given.
func (s *settings) load(parsed *kong.Context) error {
	s.given = make(map[string]bool)
	var restore []func()
	for _, flag := range parsed.Flags() {
		onCommandLine := slices.ContainsFunc(parsed.Path, func(p *kong.Path) bool { return p.Flag == flag })
		if onCommandLine || slices.ContainsFunc(flag.Envs, func(name string) bool { return os.Getenv(name) != "" }) {
			value := reflect.ValueOf(flag.Target.Interface())
			restore, s.given[flag.Name] = append(restore, func() { flag.Target.Set(value) }), true
		}
	}
	if s.File == "" {
		return nil
	}
	err := s.ReadFile(s.File)
	for _, set := range restore {
		set()
	}
	return err
}

type serveCommand struct{ settings }

func (c *serveCommand) execute(ctx context.Context) error {
	parallel.LeaveRoom()
	// Never touched, this only makes collections rarer. Each holds up requests, and with a small heap there are ten a second.
	defer runtime.KeepAlive(make([]byte, 64<<20))
	service, err := daemon.Start(ctx, c.Config, os.Stderr)
	if err != nil {
		return err
	}
	return errors.Join(supervise(ctx, service), service.Close())
}

// supervise waits for a signal or a failure, and keeps systemd informed if that
// started the process. A notice that cannot be sent shows as a timeout there.
func supervise(ctx context.Context, service *daemon.Daemon) error {
	notify := func(state string) { _, _ = systemd.SdNotify(false, state) }
	notify(fmt.Sprintf("%s\nSTATUS=Serving %s", systemd.SdNotifyReady, service.HTTPURL()))
	defer notify(systemd.SdNotifyStopping)

	var beats <-chan time.Time
	patience, err := systemd.SdWatchdogEnabled(false)
	if err != nil {
		return err
	}
	if patience > 0 {
		beats = time.Tick(patience / 3)
	}
	for {
		select {
		case <-ctx.Done():
			return nil
		case err := <-service.Failed():
			return err
		case <-beats:
			check, cancel := context.WithTimeout(ctx, patience/3)
			if service.Alive(check) == nil {
				notify(systemd.SdNotifyWatchdog)
			}
			cancel()
		}
	}
}
