package main

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"os"
	"syscall"
	"time"
)

// kernelVariable makes this program run one kernel instead of the comparison,
// which gives seisd's side of a row a process of its own.
const kernelVariable = "SEISD_BENCH_KERNEL"

// A kernel reads its input from the current folder, calls timed once, and writes
// its answer.
type kernel func(args []string, answer io.Writer) error

var kernels = map[string]kernel{}

func registerKernel(name string, k kernel) { kernels[name] = k }

func runKernel(name string, args []string) error {
	k, found := kernels[name]
	if !found {
		return fmt.Errorf("there is no kernel %q", name)
	}
	answer := bufio.NewWriter(os.Stdout)
	if err := k(args, answer); err != nil {
		return err
	}
	return answer.Flush()
}

// timed repeats work, which does count units of the row's work, and reports the
// least CPU time of a unit. The garbage collector's time counts. peers/timing.py
// and peers/timing.h do the same.
func timed(repeats, count int, work func() error) error {
	least := math.Inf(1)
	for range repeats {
		start := cpuSeconds()
		if err := work(); err != nil {
			return err
		}
		least = min(least, cpuSeconds()-start)
	}
	_, err := fmt.Fprintln(os.Stderr, "cpu_s", least/float64(count))
	return err
}

func cpuSeconds() float64 {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		panic(err) // only a wrong argument fails
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()
}
