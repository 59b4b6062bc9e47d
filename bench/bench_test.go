//go:build linux

package main

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
)

const heldBytes = 64 << 20

func TestMain(m *testing.M) {
	registerKernel("hold", func(_ []string, answer io.Writer) error {
		return timed(1, 1, func() error {
			_, err := fmt.Fprintln(answer, slices.Max(slices.Repeat([]byte{7}, heldBytes)))
			return err
		})
	})
	if name := os.Getenv(kernelVariable); name != "" {
		exitOn(runKernel(name, nil), 1)
		return
	}
	os.Exit(m.Run())
}

// against is a row in which a kernel that answers 7 meets a peer from PATH.
func against(name, program string, args ...string) row {
	return row{name: name, work: name, peer: program, floor: 1, goal: 2, rounds: 1, prepare: func(w *workspace) (c contest, err error) {
		if c.theirs, err = w.program("ask for it", program, args...); err != nil {
			return c, err
		}
		c.ours, err = w.kernel("hold")
		c.agree = numbersWithin(0.01, "s")
		return c, err
	}}
}

func TestOnlyRowsThatRanAndAgreeHaveFigures(t *testing.T) {
	var out strings.Builder
	err := run(t.Context(), []row{
		against("close", "echo", "7.004"), against("absent", "no-such-peer"), against("far", "echo", "7.02"),
		against("nan", "echo", "NaN"), against("silent", "true"), against("broken", "false"),
	}, "", &out, io.Discard)
	if err == nil || err.Error() != "failed: far, nan, silent, broken" {
		t.Errorf("the run ends with %v", err)
	}
	for _, want := range []string{
		"| within 0.004 s |",
		"| absent | no-such-peer |  |  |  | 1x | 2x | not run |  |  |  |",
		"- `absent`: no-such-peer is missing: ask for it",
		"| far | echo |  |  |  | 1x | 2x | **FAILED** |  |  |  |",
		"- `far`: the answers disagree: value 1 is 7 for seisd and 7.02 for the peer",
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("the report lacks %q:\n%s", want, out.String())
		}
	}
}

func TestPeakMemoryIsEachSidesOwn(t *testing.T) {
	ballast := slices.Repeat([]byte{1}, heldBytes) // a direct child would inherit this
	o := compare(&workspace{ctx: t.Context(), dir: t.TempDir(), bin: t.TempDir()}, against("close", "echo", "7"))
	if o.err != nil || o.ours.peakBytes < heldBytes || o.theirs.peakBytes > float64(len(ballast))/4 {
		t.Errorf("peaks of %g and %g bytes, error %v", o.ours.peakBytes, o.theirs.peakBytes, o.err)
	}
}

func TestRowsAreChosenByTheStartOfTheirName(t *testing.T) {
	all := []row{{name: "rayleigh4"}, {name: "align"}, {name: "rayleigh30"}}
	if chosen, err := choose(all, []string{"ray"}); err != nil || len(chosen) != 2 || chosen[1].name != "rayleigh30" {
		t.Errorf("chose %v, error %v", chosen, err)
	}
	if _, err := choose(all, []string{"align", "love"}); err == nil {
		t.Error("an unknown row is accepted")
	}
}
