package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"seisd/internal/parallel"
)

// A daemon is a running seisd serve.
type daemon struct {
	data, httpURL, natsURL string
	process                *exec.Cmd
	client                 *http.Client
	logEnded               chan struct{}
}

func (at site) data() string { return filepath.Join(at.folder, "data") }

func (at site) database() string { return filepath.Join(at.data(), "seisd.db") }

// command runs seisd without the user's settings, which might name other servers.
func (at site) command(ctx context.Context, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, at.binary, args...)
	command.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "SEISD_") })
	return command
}

// serve returns once the daemon is ready. Its warnings and errors go to stderr.
func (at site) serve(ctx context.Context, flags ...string) (*daemon, error) {
	d := &daemon{data: at.data(), logEnded: make(chan struct{}),
		client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64}, Timeout: 3 * time.Minute}}
	d.process = at.command(ctx, append([]string{"serve", "--data", d.data,
		"--http", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0", "--log-format", "json"}, flags...)...)
	log, err := d.process.StderrPipe()
	if err != nil {
		return nil, err
	}
	if err := d.process.Start(); err != nil {
		return nil, err
	}
	ready := make(chan struct{})
	go func() {
		defer close(d.logEnded)
		for lines := bufio.NewScanner(log); lines.Scan(); {
			var entry struct{ Level, Msg, HTTP, NATS string }
			if json.Unmarshal(lines.Bytes(), &entry) != nil || entry.Level != "INFO" {
				note("seisd: %s", lines.Text())
			} else if entry.Msg == "ready" {
				d.httpURL, d.natsURL = entry.HTTP, entry.NATS
				close(ready)
			}
		}
	}()
	select {
	case <-ready:
		return d, nil
	case <-d.logEnded:
		return nil, fmt.Errorf("seisd did not start: %w", d.process.Wait())
	}
}

func (d *daemon) stop() {
	_ = d.process.Process.Signal(syscall.SIGTERM) // it may have ended
	<-d.logEnded
	_ = d.process.Wait() // its log has said why
}

// call copies the answer of a request that must succeed. A body makes it a POST.
func (d *daemon) call(ctx context.Context, path string, body []byte, answer io.Writer) error {
	method := http.MethodGet
	if body != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(ctx, method, d.httpURL+path, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := d.client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode/100 != 2 {
		problem, _ := io.ReadAll(response.Body) // the status says enough
		return fmt.Errorf("%s: %s: %.300s", path, response.Status, problem)
	}
	_, err = io.Copy(answer, response.Body)
	return err
}

func ask[T any](ctx context.Context, d *daemon, path string, body []byte) (answer T, err error) {
	var text bytes.Buffer
	if err := d.call(ctx, path, body, &text); err != nil {
		return answer, err
	}
	err = json.Unmarshal(text.Bytes(), &answer)
	return answer, err
}

// timed returns how long a whole answer took.
func (d *daemon) timed(ctx context.Context, path string) (time.Duration, error) {
	began := time.Now()
	err := d.call(ctx, path, nil, io.Discard)
	return time.Since(began), err
}

// A usage is what the daemon's process has used up to a moment.
type usage struct {
	at                                   time.Time
	cpuS                                 float64
	residentMB, peakMB, writtenMB, walMB float64
}

func (d *daemon) usage() (usage, error) {
	const ticksPerS = 100
	read := func(name string) ([]byte, error) {
		return os.ReadFile(fmt.Sprintf("/proc/%d/%s", d.process.Process.Pid, name))
	}
	stat, statErr := read("stat")
	status, statusErr := read("status")
	transfers, transfersErr := read("io")
	if err := errors.Join(statErr, statusErr, transfersErr); err != nil {
		return usage{}, err
	}
	after := func(text []byte, label string, field int) float64 {
		_, rest, _ := bytes.Cut(text, []byte(label))
		fields := strings.Fields(string(rest))
		if field >= len(fields) { // the process has ended, which the next request shows
			return 0
		}
		number, _ := strconv.ParseFloat(fields[field], 64)
		return number
	}
	return usage{at: time.Now(), cpuS: (after(stat, ") ", 11) + after(stat, ") ", 12)) / ticksPerS,
		residentMB: after(status, "VmRSS:", 0) * 1024 / 1e6, peakMB: after(status, "VmHWM:", 0) * 1024 / 1e6,
		writtenMB: after(transfers, "\nwrite_bytes:", 0) / 1e6, walMB: sizeMB(filepath.Join(d.data, "seisd.db-wal"))}, nil
}

// coresSince is the mean number of cores in use.
func (u usage) coresSince(before usage) float64 {
	return (u.cpuS - before.cpuS) / u.at.Sub(before.at).Seconds()
}

// sizeMB is 0 for a file that is not there.
func sizeMB(path string) float64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return float64(info.Size()) / 1e6
}

// await asks at an interval until done, for ten minutes at most.
func await(ctx context.Context, what string, interval time.Duration, done func() (bool, error)) error {
	for giveUp := time.Now().Add(10 * time.Minute); time.Now().Before(giveUp); {
		if isDone, err := done(); isDone || err != nil {
			return err
		}
		if !parallel.Pause(ctx, interval) {
			return ctx.Err()
		}
	}
	return fmt.Errorf("gave up waiting for %s", what)
}
