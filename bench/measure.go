package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"regexp"
	"strconv"
)

// oneThread holds Go and the peers' libraries to one thread.
var oneThread = []string{
	"GOMAXPROCS=1", "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1", "MKL_NUM_THREADS=1", "NUMBA_NUM_THREADS=1",
}

var selfTiming = regexp.MustCompile(`(?m)^cpu_s (\S+)$`)

// A cost is what one side took.
type cost struct{ seconds, peakBytes float64 }

// An outcome is a row's result. Its costs are the least of all rounds, since
// whatever else the machine does can only add to them.
type outcome struct {
	row
	ours, theirs cost
	agreement    string
	err          error
}

// compare runs the two sides of a row in turn, and checks every round's answers.
func compare(w *workspace, r row) (o outcome) {
	unknown := cost{math.Inf(1), math.Inf(1)}
	o = outcome{row: r, ours: unknown, theirs: unknown}
	c, err := r.prepare(w)
	for round := 0; err == nil && round < cmp.Or(r.rounds, 3); round++ {
		err = o.play(w, c)
	}
	o.err = err
	return o
}

func (o *outcome) play(w *workspace, c contest) error {
	ours, err := measure(w, c.ours, o.wallClock, &o.ours)
	if err != nil {
		return fmt.Errorf("seisd: %w", err)
	}
	var theirs []byte
	if o.limitS == 0 {
		if theirs, err = measure(w, c.theirs, o.wallClock, &o.theirs); err != nil {
			return fmt.Errorf("%s: %w", o.peer, err)
		}
	}
	if o.agreement, err = c.agree(ours, theirs); err != nil {
		return fmt.Errorf("the answers disagree: %w", err)
	}
	return nil
}

// measure runs a side, lowers least to its cost, and returns its answer.
func measure(w *workspace, s side, wallClock bool, least *cost) ([]byte, error) {
	meter, err := w.build("seisd/bench/meter")
	if err != nil {
		return nil, err
	}
	var answer, log bytes.Buffer
	command := exec.CommandContext(w.ctx, meter, append([]string{w.path("usage")}, s.command...)...)
	command.Dir, command.Stdout, command.Stderr = w.dir, &answer, &log
	command.Env = append(append(os.Environ(), oneThread...), s.env...)
	if err := command.Run(); err != nil {
		return nil, fmt.Errorf("%w\n%s", err, log.Bytes())
	}
	usage, err := os.ReadFile(w.path("usage"))
	if err != nil {
		return nil, err
	}
	var seconds, wallS, peakBytes float64
	if _, err := fmt.Sscan(string(usage), &seconds, &wallS, &peakBytes); err != nil {
		return nil, err
	}
	if wallClock {
		seconds = wallS
	}
	if s.selfTimed {
		line := selfTiming.FindSubmatch(log.Bytes())
		if line == nil {
			return nil, errors.New("it did not report its time")
		}
		if seconds, err = strconv.ParseFloat(string(line[1]), 64); err != nil || !(seconds > 0) {
			return nil, fmt.Errorf("it reports a time of %s s", line[1])
		}
	}
	*least = cost{min(least.seconds, seconds), min(least.peakBytes, peakBytes)}
	return answer.Bytes(), nil
}
