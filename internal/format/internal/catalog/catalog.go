// Package catalog holds what the readers of station and event files share.
package catalog

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"seisd/internal/format/table"
)

const (
	maxBytes = 512 << 20
	// MaxEntries bounds a file's epochs or events, the faulty ones included.
	MaxEntries  = 2_000_000
	maxProblems = 1000 // that are named; the rest are counted
	headBytes   = 256 << 10
)

// Decode is table.Decode within the size limit.
func Decode(name string, data []byte) ([]byte, error) {
	if len(data) > maxBytes {
		return nil, fmt.Errorf("%s: %d MiB is more than the %d MiB that a station or event file may have", name, len(data)>>20, maxBytes>>20)
	}
	return table.Decode(data), nil
}

// Head returns enough of a file's start, decoded, to recognise it.
func Head(data []byte) []byte { return table.Decode(data[:min(len(data), headBytes)]) }

// A List gathers the good entries of a file and the problems of the others.
type List[T any] struct {
	entries  []T
	problems []error
	unnamed  int
}

// Add keeps the entry, or else the error.
func (l *List[T]) Add(entry T, err error) {
	if err == nil {
		l.entries = append(l.entries, entry)
	}
	l.Problem(err)
}

// Problem keeps an error that is not nil.
func (l *List[T]) Problem(err error) {
	switch {
	case err == nil:
	case len(l.problems) < maxProblems:
		l.problems = append(l.problems, err)
	default:
		l.unnamed++
	}
}

// Full reports whether there are more entries than a file may have. Result then fails.
func (l *List[T]) Full() bool { return len(l.entries)+len(l.problems)+l.unnamed > MaxEntries }

// Result turns the problems into an error if there is nothing but them.
func (l *List[T]) Result(name string) (entries []T, problems []error, err error) {
	if l.Full() {
		return nil, nil, fmt.Errorf("%s: more than the limit of %d epochs or events; split it", name, MaxEntries)
	}
	if len(l.entries) == 0 && len(l.problems) > 0 {
		if more := len(l.problems) + l.unnamed - 1; more > 0 {
			return nil, nil, fmt.Errorf("%w (and %d more problems; nothing in the file can be used)", l.problems[0], more)
		}
		return nil, nil, l.problems[0]
	}
	if l.unnamed > 0 {
		return l.entries, append(l.problems, fmt.Errorf("%s: %d more problems", name, l.unnamed)), nil
	}
	return l.entries, l.problems, nil
}

// CheckPosition accepts longitudes from -180 to 180 and from 0 to 360.
func CheckPosition(latDeg, lonDeg float64) error {
	if !(math.Abs(latDeg) <= 90) {
		return fmt.Errorf("latitude %g is not between -90 and 90", latDeg)
	}
	if !(lonDeg >= -180 && lonDeg <= 360) {
		return fmt.Errorf("longitude %g is not between -180 and 360", lonDeg)
	}
	return nil
}

// EventID names an event that has no id, to the millisecond.
func EventID(origin time.Time) string {
	return origin.UTC().Round(time.Millisecond).Format("20060102T150405.000Z")
}

// Fields converts the named values of one entry, and keeps the first error.
type Fields struct{ Err error }

// Keep records err unless an earlier one stands.
func (f *Fields) Keep(err error) {
	if f.Err == nil {
		f.Err = err
	}
}

// Float reads a number that must be there.
func (f *Fields) Float(name, text string) float64 {
	if value := f.OptionalFloat(name, text); value != nil {
		return *value
	}
	f.Keep(errors.New("no " + name))
	return 0
}

// OptionalFloat returns nil for empty text and NaN.
func (f *Fields) OptionalFloat(name, text string) *float64 {
	if text == "" || strings.EqualFold(text, "NaN") {
		return nil
	}
	value, err := table.ParseFloat(text)
	if err != nil {
		f.Keep(fmt.Errorf("%s: %w", name, err))
		return nil
	}
	return &value
}

// OptionalTime returns the zero time for empty text.
func (f *Fields) OptionalTime(name, text string) time.Time {
	if text == "" {
		return time.Time{}
	}
	at, err := table.ParseTime(text)
	if err != nil {
		f.Keep(fmt.Errorf("%s: %w", name, err))
	}
	return at
}

// Scaled multiplies by a power of ten in decimal, so that 8100 m is exactly the
// number that 8.1 km is.
func Scaled(value *float64, power int) *float64 {
	if value == nil || power == 0 {
		return value
	}
	scaled, err := strconv.ParseFloat(strconv.FormatFloat(*value, 'f', -1, 64)+"e"+strconv.Itoa(power), 64)
	if err != nil { // it overflows
		scaled = math.Copysign(math.MaxFloat64, *value)
	}
	return &scaled
}
