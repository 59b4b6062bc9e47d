package curve

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"seisd/dispersion"
	"seisd/internal/refdata"
)

func TestEverySpellingGivesTheSameCurve(t *testing.T) {
	want := []dispersion.Observation{
		{Wave: dispersion.Love, Mode: 1, Group: true, PeriodS: 10, VelocityKmS: 2.9, SigmaKmS: 0.05},
		{Wave: dispersion.Love, Mode: 1, Group: true, PeriodS: 20, VelocityKmS: 3.125, SigmaKmS: 0.05},
	}
	written, _ := json.Marshal(Curve{Observations: want})
	for name, text := range map[string]string{
		"CSV":          "wave,mode,period_s,group_km_s,sigma_km_s\nlove,1,10,2.9,0.05\nlove,1,20,3.125,0.05\n",
		"spreadsheet":  "\ufeffMy path\r\nWave;Mode;Period (s);Group velocity (km/s);Error\r\nL;1;10;2,9;0,05\r\n;;;;\r\nL;1;20;3,125;0,05\r\n",
		"hertz, m/s":   "wave mode frequency_hz type velocity_m_s sigma_m_s\nL 1 0.1 U 2900 50\nL 1 0.05 group 3125 50\n",
		"phase angle":  "wave,mode,period_s,group_km_s,sigma_km_s,phase\nlove,1,10,2.9,0.05,1.2\nlove,1,20,3.125,0.05,0.4\n",
		"SURF96":       "\nSURF96 L U X 1 10 2.9 0.05 8.5\r\n\n surf96 l u T 1 20.0 3.125 5e-2",
		"JSON columns": `{"wave": "love", "mode": 1, "period_s": [10, 20], "group_km_s": [2.9, 3.125], "sigma_km_s": 0.05}`,
		"JSON result":  `{"kind": "dispersion measure", "tables": {"curve": ` + string(written) + `}}`,
		"own JSON":     string(written),
		"own SURF96":   string(Curve{Observations: want}.SURF96()),
	} {
		got, err := Read(name, []byte(text))
		if err != nil || !slices.Equal(got.Observations, want) || got.Warnings != nil {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
}

func TestRowWithBothVelocitiesIsTwoObservations(t *testing.T) {
	got, err := Read("c", []byte("period_s,phase_km_s,group_km_s,group_sigma_km_s\n10,3.2,2.9,0.1\n20,,,\n"))
	want := []dispersion.Observation{
		{Wave: dispersion.Rayleigh, PeriodS: 10, VelocityKmS: 3.2},
		{Wave: dispersion.Rayleigh, Group: true, PeriodS: 10, VelocityKmS: 2.9, SigmaKmS: 0.1},
	}
	if err != nil || !slices.Equal(got.Observations, want) || len(got.Warnings) != 1 || !strings.HasPrefix(got.Warnings[0], "c:3:") {
		t.Errorf("%+v, %v", got, err)
	}
}

func TestAttenuationIsLeftOutWithAWarning(t *testing.T) {
	got, err := Read("c", []byte("SURF96 R G X 0 10 0.001 0.0001\nSURF96 R C X 0 10 3 0.1\n"))
	if err != nil || len(got.Observations) != 1 || len(got.Warnings) != 1 {
		t.Errorf("%+v, %v", got, err)
	}
}

func TestBadCurvesNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                                  "no rows",
		"period_s,group_km_s\n":             "no rows",
		"[]":                                "no rows",
		`{"path": "a"}`:                     "no rows",
		"period_s,group_km_s\n5,3\n-6,3\n":  "c:3: period -6 s is negative",
		"period_s,group_km_s\n5,2836\n":     "m/s",
		"period_s,group_km_s\n5,fast\n":     "c:2: column group_km_s",
		"period_s,velocity\n5,3\n":          "group or phase",
		"5,3\n6,3.1\n":                      "no header",
		"period,group,sigma\n5,3,50\n":      "m/s",
		"SURF96 R U X 0 10\n":               "c:1: the line has 6 fields",
		"SURF96 Q U X 0 10 3 0.1\n":         "neither rayleigh",
		"SURF96 R U X 0.5 10 3 0.1\n":       "whole number",
		"[\n{\"period_s\": }]":              "c:2: not valid JSON",
		`{"period": [1, 2], "group": [3]}`:  "2 values",
		`[{"period": 5, "group": 3}, {}]`:   "c: row 2: column period",
		`[{"period": 0, "group_km_s": 3 }]`: "c: row 1: period 0 s",
	} {
		if _, err := Read("c", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestPublishedFiles(t *testing.T) {
	for file, want := range map[string][3]int{"nnall.dsp": {436, 65, 0}, "surf.disp": {261, 261, 75}, "path1.csv": {41, 41, 0}} {
		c, err := Read(file, refdata.Read(t, "dispersion", "invert", file))
		got := [3]int{len(c.Observations)}
		for _, o := range c.Observations {
			if o.Group {
				got[1]++
			}
			if o.Wave == dispersion.Love {
				got[2]++
			}
		}
		if err != nil || got != want {
			t.Errorf("%s: %v rows, group rows and Love rows, want %v; %v", file, got, want, err)
		}
	}
}
