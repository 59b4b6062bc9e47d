// Package curve reads and writes surface-wave dispersion curves as CSV, JSON
// and SURF96 (Herrmann 2013).
//
// A table has a period (period_s, or frequency_hz) and group_km_s, phase_km_s
// or both. It may have sigma_km_s, wave (rayleigh unless given) and mode (0
// unless given). JSON holds the same table as an array of row objects or an
// object of column arrays, on its own or under the key "curve".
package curve

import (
	"bytes"
	"fmt"
	"strings"

	"seisd/dispersion"
	"seisd/internal/format/table"
)

// Larger files are refused.
const (
	maxBytes        = 16 << 20
	MaxObservations = 20_000
)

// A Curve is the content of one file, which may mix waves, modes and kinds of
// velocity. In JSON it is the array of its Rows.
type Curve struct {
	Observations []dispersion.Observation // in the file's order
	Warnings     []string                 // name what the file holds and Observations does not
}

// Read recognises the format by content and checks every observation. The name
// is for messages only. A file with no observation is an error.
func Read(name string, data []byte) (Curve, error) {
	if len(data) > maxBytes {
		return Curve{}, fmt.Errorf("%s: %d MiB is more than the %d MiB that a dispersion curve may have", name, len(data)>>20, maxBytes>>20)
	}
	var (
		c    Curve
		err  error
		text = table.Decode(data)
	)
	switch trimmed := bytes.TrimSpace(text); {
	case len(trimmed) == 0:
	case trimmed[0] == '[' || trimmed[0] == '{':
		c, err = readJSON(name, text)
	case jsonLine.Match(text):
		err = fmt.Errorf("%s: not valid JSON: text such as a comment stands before it", name)
	case surf96Line.Match(text):
		c, err = readSURF96(name, text)
	default:
		c, err = readTable(name, text)
	}
	switch {
	case err != nil:
		return Curve{}, err
	case len(c.Observations) == 0:
		return Curve{}, fmt.Errorf("%s: the curve is empty: it has no rows with a velocity", name)
	case len(c.Observations) > MaxObservations:
		return Curve{}, fmt.Errorf("%s: %d observations are more than the %d that a curve may have", name, len(c.Observations), MaxObservations)
	}
	return c, nil
}

func parseWave(text string) (dispersion.Wave, error) {
	switch strings.ToLower(text) {
	case "r", "rayleigh":
		return dispersion.Rayleigh, nil
	case "l", "love":
		return dispersion.Love, nil
	}
	return "", fmt.Errorf("wave %.40q is neither rayleigh (R) nor love (L)", text)
}

func parseGroup(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "u", "group":
		return true, nil
	case "c", "phase":
		return false, nil
	}
	return false, fmt.Errorf("type %.40q is neither group (U) nor phase (C)", text)
}

func parseMode(text string) (int, error) {
	if strings.EqualFold(text, "fundamental") {
		return 0, nil
	}
	mode, err := table.ParseFloat(text)
	if err != nil || mode != float64(int32(mode)) {
		return 0, fmt.Errorf("mode %.40q is not a whole number", text)
	}
	return int(mode), nil
}

// warnSkipped notes rows that hold no observation, by the place of the first.
func (c *Curve) warnSkipped(places []error) {
	if len(places) == 1 {
		c.Warnings = append(c.Warnings, places[0].Error())
	} else if len(places) > 1 {
		c.Warnings = append(c.Warnings, fmt.Sprintf("%v, as are %d more", places[0], len(places)-1))
	}
}
