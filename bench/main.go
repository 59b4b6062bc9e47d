// Command bench runs seisd and each installed peer on the same input, checks
// that their answers agree, and prints the ratios of their CPU time and peak
// memory as a Markdown table. It needs Linux. See docs/performance.md.
//
//	go run ./bench [-data DIR] [-list] [ROW...]
//
// It exits with 1 if a row breaks or the answers disagree. A missing peer or a
// missed floor is reported, and is not a failure.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

func main() {
	if name := os.Getenv(kernelVariable); name != "" {
		exitOn(runKernel(name, os.Args[1:]), 1)
		return
	}
	data := flag.String("data", "../shared/data", "the `folder` of reference data")
	list := flag.Bool("list", false, "list the rows and run none")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: go run ./bench [flags] [ROW...]\nA ROW is a row's name or the start of several.")
		flag.PrintDefaults()
	}
	flag.Parse()
	chosen, err := choose(rows, flag.Args())
	exitOn(err, 2)
	if *list {
		for _, r := range chosen {
			fmt.Printf("%-16s %s\n", r.name, r.work)
		}
		return
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	exitOn(run(ctx, chosen, *data, os.Stdout, os.Stderr), 1)
}

func exitOn(err error, status int) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(status)
	}
}

// choose returns the rows whose names start with any of names, or all if there are none.
func choose(all []row, names []string) ([]row, error) {
	for _, name := range names {
		if !slices.ContainsFunc(all, func(r row) bool { return strings.HasPrefix(r.name, name) }) {
			return nil, fmt.Errorf("there is no row %q; -list shows them", name)
		}
	}
	return slices.DeleteFunc(slices.Clone(all), func(r row) bool {
		return len(names) > 0 && !slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(r.name, name) })
	}), nil
}

func run(ctx context.Context, chosen []row, data string, out, progress io.Writer) error {
	scratch, err := os.MkdirTemp("", "seisd-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)

	var outcomes []outcome
	var failures []string
	for i, r := range chosen {
		w := &workspace{ctx: ctx, dir: filepath.Join(scratch, "row-"+r.name), bin: scratch, data: data}
		if err := os.Mkdir(w.dir, 0o700); err != nil {
			return err
		}
		fmt.Fprintf(progress, "%d/%d %s: ", i+1, len(chosen), r.name)
		start := time.Now()
		o := compare(w, r)
		fmt.Fprintf(progress, "%.0f s\n", time.Since(start).Seconds())
		if err := ctx.Err(); err != nil {
			return err
		}
		if outcomes = append(outcomes, o); o.failed() {
			failures = append(failures, r.name)
		}
	}
	report(out, outcomes)
	if len(failures) > 0 {
		return fmt.Errorf("failed: %s", strings.Join(failures, ", "))
	}
	return nil
}
