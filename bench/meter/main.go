//go:build linux

// Command meter runs a command and writes its CPU seconds, wall seconds and peak
// resident bytes to a file:
//
//	meter FILE COMMAND...
//
// Linux starts a child's peak memory at its parent's, so the parent has to be as
// small as this one, which is about 2 MB.
package main

import (
	"fmt"
	"os"
	"syscall"
	"time"
)

func main() {
	status, err := run(os.Args[1], os.Args[2:])
	if err != nil {
		fmt.Fprintln(os.Stderr, "meter:", err)
		os.Exit(1)
	}
	os.Exit(status)
}

func run(file string, command []string) (status int, err error) {
	start := time.Now()
	child, err := os.StartProcess(command[0], command, &os.ProcAttr{
		Files: []*os.File{os.Stdin, os.Stdout, os.Stderr},
		Sys:   &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL},
	})
	if err != nil {
		return 0, err
	}
	state, err := child.Wait()
	if err != nil {
		return 0, err
	}
	cpu, peakKB := state.UserTime()+state.SystemTime(), state.SysUsage().(*syscall.Rusage).Maxrss
	return state.ExitCode(), os.WriteFile(file, fmt.Appendln(nil, cpu.Seconds(), time.Since(start).Seconds(), 1024*peakKB), 0o600)
}
