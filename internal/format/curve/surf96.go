package curve

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"seisd/dispersion"
	"seisd/internal/format/table"
)

var surf96Line = regexp.MustCompile(`(?im)^[ \t]*SURF96[ \t]+\S[ \t]`)

// readSURF96 reads lines of: SURF96 wave type flag mode period value error.
func readSURF96(name string, text []byte) (Curve, error) {
	var (
		c                  Curve
		attenuation, other []error
		number             int
	)
	for line := range bytes.Lines(text) {
		number++
		fields := strings.Fields(string(line))
		switch {
		case len(fields) == 0 || strings.HasPrefix(fields[0], "#"):
		case !strings.EqualFold(fields[0], "SURF96"):
			other = append(other, fmt.Errorf("%s:%d: the line does not start with SURF96 and is left out", name, number))
		case len(fields) > 2 && strings.EqualFold(fields[2], "G"):
			attenuation = append(attenuation, fmt.Errorf("%s:%d: the line is attenuation (G) and is left out", name, number))
		default:
			o, err := parseSURF96(fields)
			if err != nil {
				return Curve{}, fmt.Errorf("%s:%d: %w", name, number, err)
			}
			c.Observations = append(c.Observations, o)
		}
	}
	c.warnSkipped(attenuation)
	c.warnSkipped(other)
	return c, nil
}

func parseSURF96(fields []string) (o dispersion.Observation, err error) {
	if len(fields) < 8 {
		return o, fmt.Errorf("the line has %d fields of the 8 in: SURF96 wave type flag mode period value error", len(fields))
	}
	var waveErr, groupErr, modeErr error
	o.Wave, waveErr = parseWave(fields[1])
	o.Group, groupErr = parseGroup(fields[2])
	o.Mode, modeErr = parseMode(fields[4])
	if err := errors.Join(waveErr, groupErr, modeErr); err != nil {
		return o, err
	}
	for i, target := range []*float64{&o.PeriodS, &o.VelocityKmS, &o.SigmaKmS} {
		if *target, err = table.ParseFloat(fields[5+i]); err != nil {
			return o, fmt.Errorf("field %d: %w", 6+i, err)
		}
	}
	return o, o.Check()
}

// SURF96 returns the curve in that format.
func (c Curve) SURF96() []byte {
	var text []byte
	for _, o := range c.Observations {
		wave, kind := 'R', 'C'
		if o.Wave == dispersion.Love {
			wave = 'L'
		}
		if o.Group {
			kind = 'U'
		}
		text = fmt.Appendf(text, "SURF96 %c %c X %3d %14.10g %14.10g %14.10g\n", wave, kind, o.Mode, o.PeriodS, o.VelocityKmS, o.SigmaKmS)
	}
	return text
}
