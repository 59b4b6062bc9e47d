package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A row is one piece of work that seisd and a peer both do. Each is registered
// by the init function of its own file.
type row struct {
	name        string // chooses the row on the command line
	order       int    // the table is sorted by it
	work, peer  string // as the table names them
	floor, goal float64
	// includes says what each side's time covers, and where the input is from.
	includes string
	rounds   int // of both sides in turn; 3 if zero
	// wallClock compares elapsed time instead of CPU time.
	wallClock bool
	// limitS, if positive, marks a row without a peer, whose floor is this time.
	limitS float64
	// prepare finds the peer and writes the input. It returns a *missing error
	// for what is not installed.
	prepare func(w *workspace) (contest, error)
}

// A contest is a row that is ready to run.
type contest struct {
	ours, theirs side
	// agree is given what each side wrote to stdout. It says in a few words how
	// close the answers are, or returns an error if they are not close enough.
	agree func(ours, theirs []byte) (string, error)
}

// A side is a process, which runs in the workspace's folder.
type side struct {
	command []string
	env     []string // overrides the settings that hold libraries to one thread
	// selfTimed marks a process that times its own work, and writes a line
	// "cpu_s SECONDS" to stderr. Otherwise the whole process is timed.
	selfTimed bool
}

var rows []row

func register(r row) {
	rows = append(rows, r)
	slices.SortStableFunc(rows, func(a, b row) int { return cmp.Compare(a.order, b.order) })
}

// A missing error names something that a row needs and the machine lacks.
type missing struct{ what, howToGet string }

func (m *missing) Error() string { return fmt.Sprintf("%s is missing: %s", m.what, m.howToGet) }

// numbers reads an answer that is numbers between white space.
func numbers(answer []byte) ([]float64, error) {
	var values []float64
	for field := range strings.FieldsSeq(string(answer)) {
		value, err := strconv.ParseFloat(field, 64)
		if err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, nil
}

// numbersWithin is an agree function for answers that numbers can read.
func numbersWithin(tolerance float64, unit string) func(ours, theirs []byte) (string, error) {
	return func(ours, theirs []byte) (string, error) {
		a, err := numbers(ours)
		if err != nil {
			return "", fmt.Errorf("seisd's answer: %w", err)
		}
		b, err := numbers(theirs)
		if err != nil {
			return "", fmt.Errorf("the peer's answer: %w", err)
		}
		return within(a, b, tolerance, unit)
	}
}

// within fails unless two lists have one length, above zero, and differ nowhere
// by more than the tolerance.
func within(ours, theirs []float64, tolerance float64, unit string) (string, error) {
	if len(ours) != len(theirs) || len(ours) == 0 {
		return "", fmt.Errorf("seisd gives %d values and the peer %d", len(ours), len(theirs))
	}
	largest := 0.0
	for i := range ours {
		difference := math.Abs(ours[i] - theirs[i])
		if !(difference <= tolerance) {
			return "", fmt.Errorf("value %d is %g for seisd and %g for the peer, more than %g %s apart", i+1, ours[i], theirs[i], tolerance, unit)
		}
		largest = max(largest, difference)
	}
	if largest == 0 {
		return "identical", nil
	}
	return fmt.Sprintf("within %.2g %s", largest, unit), nil
}
