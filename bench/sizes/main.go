//go:build linux

// Command sizes runs every analysis of the seisd binary on synthetic input of
// the usual size and of ten times that, and prints CPU time and peak memory as a
// Markdown table. Run it inside the module:
//
//	go run ./bench/sizes [-only REGEXP] [-keep DIR]
package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

const growth = 10

func main() {
	only := flag.String("only", "", "run the analyses that match this regular expression")
	keep := flag.String("keep", "", "leave the inputs and results in this folder")
	flag.Parse()
	if err := run(*only, *keep); err != nil {
		fmt.Fprintln(os.Stderr, "sizes:", err)
		os.Exit(1)
	}
}

func run(only, folder string) error {
	wanted, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	if folder == "" {
		if folder, err = os.MkdirTemp("", "seisd-sizes-"); err != nil {
			return err
		}
		defer os.RemoveAll(folder)
	}
	if folder, err = filepath.Abs(folder); err != nil {
		return err
	}
	if output, err := exec.Command("go", "build", "-o", folder+"/", "seisd/cmd/seisd", "seisd/bench/meter").CombinedOutput(); err != nil {
		return fmt.Errorf("go build: %w\n%s", err, output)
	}
	fmt.Println("| analysis | usual size | CPU, s | peak, MB | tenfold: CPU, s | peak, MB |\n|---|---|--:|--:|--:|--:|")
	var failures []error
	for i, t := range trials {
		if !wanted.MatchString(t.kind) {
			continue
		}
		row := fmt.Sprintf("| `%s` | %s |", t.kind, fmt.Sprintf(t.size, withCommas(t.usual)))
		for _, size := range []int{t.usual, growth * t.usual} {
			w := &workspace{programs: folder, folder: filepath.Join(folder, fmt.Sprint(i, "-", size))}
			w.err = os.MkdirAll(w.folder, 0o777)
			cpuS, peakBytes := w.measure(t.kind + " " + t.prepare(w, size) + " --out result")
			if w.err != nil {
				failures = append(failures, fmt.Errorf("%s at %d: %w", t.kind, size, w.err))
				row += " failed | |"
				continue
			}
			row += fmt.Sprintf(" %.2f | %.0f |", cpuS, peakBytes/1e6)
		}
		fmt.Println(row)
	}
	return errors.Join(failures...)
}

func withCommas(n int) string {
	if n < 1000 {
		return fmt.Sprint(n)
	}
	return fmt.Sprintf("%s,%03d", withCommas(n/1000), n%1000)
}

// A workspace is the folder of one run. It keeps the first error, and does nothing after it.
type workspace struct {
	programs, folder string
	err              error
}

func (w *workspace) write(name string, data []byte) {
	if w.err == nil {
		w.err = os.WriteFile(filepath.Join(w.folder, name), data, 0o666)
	}
}

// table writes a header and a line for each row.
func (w *workspace) table(name, header string, rows int, row func(i int) string) {
	text := []byte(header + "\n")
	for i := range rows {
		text = append(append(text, row(i)...), '\n')
	}
	w.write(name, text)
}

// seisd saves what a command prints. Its CPU time and peak memory go to the file usage.
func (w *workspace) seisd(name, line string) {
	if w.err != nil {
		return
	}
	var stderr bytes.Buffer
	command := exec.Command(filepath.Join(w.programs, "meter"), append([]string{"usage", filepath.Join(w.programs, "seisd")}, strings.Fields(line)...)...)
	command.Dir, command.Stderr = w.folder, &stderr
	output, err := command.Output()
	if err != nil {
		w.err = fmt.Errorf("seisd %s: %w\n%s", line, err, &stderr)
	}
	w.write(name, output)
}

func (w *workspace) measure(line string) (cpuS, peakBytes float64) {
	w.write("command", []byte(line+"\n"))
	if w.seisd("output.csv", line); w.err != nil {
		return 0, 0
	}
	usage, err := os.ReadFile(filepath.Join(w.folder, "usage"))
	if w.err = err; err == nil {
		var wallS float64
		_, w.err = fmt.Sscan(string(usage), &cpuS, &wallS, &peakBytes)
	}
	return cpuS, peakBytes
}
