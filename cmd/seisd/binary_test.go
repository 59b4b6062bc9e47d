package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"seisd/internal/apitest"
)

// binary is seisd as a user builds it.
var binary string

func TestMain(m *testing.M) {
	if config := os.Getenv(natsNodeVariable); config != "" {
		runNATSNode(config)
	}
	folder, err := os.MkdirTemp("", "seisd-test-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(folder)
	binary = filepath.Join(folder, "seisd")
	if output, err := exec.Command("go", "build", "-o", binary, ".").CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v\n%s", err, output))
	}
	m.Run()
}

// seisd runs a command to its end.
func seisd(t *testing.T, args ...string) (stdout, stderr string, status int) {
	t.Helper()
	var out, errs bytes.Buffer
	command := exec.CommandContext(t.Context(), binary, args...)
	command.Dir, command.Stdout, command.Stderr = t.TempDir(), &out, &errs
	if err := command.Run(); command.ProcessState == nil {
		t.Fatal(err)
	}
	return out.String(), errs.String(), command.ProcessState.ExitCode()
}

// A process is a running seisd serve.
type process struct {
	*apitest.Client
	command *exec.Cmd
	logDone chan struct{}
	log     strings.Builder // to be read after end
}

// serve starts the daemon on free ports and reads their numbers from its log.
func serve(t *testing.T, data string, environment []string, args ...string) *process {
	t.Helper()
	args = append([]string{"serve", "--data", data, "--http", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0", "--log-format", "json"}, args...)
	p := &process{command: exec.Command(binary, args...), logDone: make(chan struct{})}
	p.command.Env = append(os.Environ(), environment...)
	logs, err := p.command.StderrPipe()
	if err == nil {
		err = p.command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { p.end(syscall.SIGKILL) })
	lines := bufio.NewScanner(io.TeeReader(logs, &p.log))
	defer func() {
		go func() {
			defer close(p.logDone)
			for lines.Scan() {
				if !strings.Contains(lines.Text(), `"level":"INFO"`) {
					t.Log(lines.Text())
				}
			}
		}()
	}()
	for lines.Scan() {
		var entry struct{ Msg, HTTP, NATS string }
		if json.Unmarshal(lines.Bytes(), &entry) == nil && entry.Msg == "ready" {
			p.Client = &apitest.Client{T: t, HTTPURL: entry.HTTP, NATSURL: entry.NATS}
			return p
		}
		t.Log(lines.Text())
	}
	t.Fatal("the daemon ended before it was ready")
	return nil
}

// end sends a signal and returns the exit status.
func (p *process) end(signal syscall.Signal) int {
	_ = p.command.Process.Signal(signal) // it may have ended already
	<-p.logDone
	_ = p.command.Wait()
	return p.command.ProcessState.ExitCode()
}

func writeFile(t *testing.T, path string, data []byte) string {
	t.Helper()
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
