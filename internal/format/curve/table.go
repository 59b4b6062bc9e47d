package curve

import (
	"fmt"
	"slices"
	"strings"

	"seisd/dispersion"
	"seisd/internal/format/table"
)

// A speedColumn holds velocities in km/s or, where its name says so, in m/s.
type speedColumn struct {
	table.Column
	perKmS  float64
	hasUnit bool
}

func findSpeed(t *table.Table, names ...string) speedColumn {
	for _, unit := range []struct {
		suffix string
		perKmS float64
	}{{"_km_s", 1}, {"_m_s", 1000}, {"", 1}} {
		for _, name := range names {
			if column := t.Column(name + unit.suffix); column.Found() {
				return speedColumn{column, unit.perKmS, unit.suffix != ""}
			}
		}
	}
	return speedColumn{}
}

// at returns a cell in km/s, or nil if it is absent.
func (c speedColumn) at(row int) (*float64, error) {
	value, err := c.OptionalFloat(row)
	if value != nil {
		*value /= c.perKmS
	}
	return value, err
}

// A series is one column of velocities and what goes with it.
type series struct {
	velocity, sigma speedColumn
	group           bool
	kind            table.Column // if found, overrides group row by row
}

type columns struct {
	period, frequency, wave, mode table.Column
	series                        []series
}

func findColumns(name string, t *table.Table) (columns, error) {
	c := columns{frequency: t.Column("frequency_hz", "freq_hz", "f_hz", "frequency", "freq"), wave: t.Column("wave", "wave_type"), mode: t.Column("mode")}
	var err error
	if c.period, err = t.Require("period_s", "period", "periods_s", "periods", "t_s", "t"); err != nil && !c.frequency.Found() {
		return c, fmt.Errorf("%w; a curve starts with a line such as period_s,group_km_s,sigma_km_s", err)
	}
	sigmaNames := []string{"sigma", "std", "stddev", "std_dev", "sd", "stderr", "error", "err", "uncertainty"}
	sigma := findSpeed(t, sigmaNames...)
	for _, kind := range []struct{ word, letter string }{{"phase", "c"}, {"group", "u"}} {
		s := series{group: kind.word == "group", sigma: sigma}
		s.velocity = findSpeed(t, kind.word, kind.word+"_velocity", kind.word+"_vel", "v_"+kind.word, kind.letter)
		var ownNames []string
		for _, name := range sigmaNames {
			ownNames = append(ownNames, kind.word+"_"+name, name+"_"+kind.word)
		}
		if own := findSpeed(t, ownNames...); own.Found() {
			s.sigma = own
		}
		if s.velocity.Found() {
			c.series = append(c.series, s)
		}
	}
	if len(c.series) == 2 && c.series[0].velocity.hasUnit != c.series[1].velocity.hasUnit {
		// Beside group_km_s, a bare "phase" is more likely an angle or a name.
		c.series = slices.DeleteFunc(c.series, func(s series) bool { return !s.velocity.hasUnit })
	}
	if len(c.series) > 0 {
		return c, nil
	}
	s := series{velocity: findSpeed(t, "velocity", "vel", "v", "value"), sigma: sigma, kind: t.Column("type", "kind", "velocity_type")}
	if !s.velocity.Found() {
		return c, fmt.Errorf("%s: no column group_km_s or phase_km_s: the header has %.300q", name, strings.Join(t.Header(), ", "))
	} else if !s.kind.Found() {
		return c, fmt.Errorf("%s: column %s may be group or phase velocity: name it group_km_s or phase_km_s", name, s.velocity.Name())
	}
	c.series = []series{s}
	return c, nil
}

func readTable(name string, text []byte) (Curve, error) {
	t, err := table.Read(name, text)
	if err != nil {
		return Curve{}, err
	}
	columns, err := findColumns(name, t)
	if err != nil {
		return Curve{}, err
	}
	var (
		c       Curve
		skipped []error
	)
	for row := range t.Len() {
		observations, err := columns.read(t, row)
		if err != nil {
			return Curve{}, err
		}
		if len(observations) == 0 {
			skipped = append(skipped, t.Errorf(row, "the row has no velocity and is left out"))
		}
		if c.Observations = append(c.Observations, observations...); len(c.Observations)+len(skipped) > MaxObservations {
			return Curve{}, t.Errorf(row, "a curve may have at most %d observations", MaxObservations)
		}
	}
	c.warnSkipped(skipped)
	return c, nil
}

func (c columns) read(t *table.Table, row int) ([]dispersion.Observation, error) {
	o, err := c.readPlace(t, row)
	if err != nil {
		return nil, err
	}
	var observations []dispersion.Observation
	for _, s := range c.series {
		velocity, err := s.velocity.at(row)
		if err != nil {
			return nil, err
		} else if velocity == nil {
			continue
		}
		o.VelocityKmS, o.SigmaKmS, o.Group = *velocity, 0, s.group
		if sigma, err := s.sigma.at(row); err != nil {
			return nil, err
		} else if sigma != nil {
			o.SigmaKmS = *sigma
		}
		if s.kind.Found() {
			if o.Group, err = parseGroup(s.kind.Text(row)); err != nil {
				return nil, t.Errorf(row, "%w", err)
			}
		}
		if err := o.Check(); err != nil {
			return nil, t.Errorf(row, "%w", err)
		}
		observations = append(observations, o)
	}
	return observations, nil
}

// readPlace reads the wave, the mode and the period.
func (c columns) readPlace(t *table.Table, row int) (o dispersion.Observation, err error) {
	o.Wave = dispersion.Rayleigh
	if c.wave.Found() {
		if o.Wave, err = parseWave(c.wave.Text(row)); err != nil {
			return o, t.Errorf(row, "%w", err)
		}
	}
	if c.mode.Found() {
		if o.Mode, err = parseMode(c.mode.Text(row)); err != nil {
			return o, t.Errorf(row, "%w", err)
		}
	}
	if c.period.Found() {
		o.PeriodS, err = c.period.Float(row)
		return o, err
	}
	frequency, err := c.frequency.Float(row)
	if err == nil && frequency <= 0 {
		err = t.Errorf(row, "frequency %g Hz is not positive", frequency)
	}
	o.PeriodS = 1 / frequency
	return o, err
}
