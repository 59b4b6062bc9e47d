package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"path/filepath"
	"slices"
)

func init() {
	register(row{
		name: "align-low", order: 30, work: "`seisd align`, 504 channels, 0.1–0.2 Hz", peer: "AIMBAT", floor: 10, goal: 30,
		includes: "the 2012 Chile earthquake on USArray, window -10 to 20 s. seisd's time is the whole command, from start-up and reading " +
			"to quality checks and the table. AIMBAT's is ICCS and MCCC alone, with its Fortran correlation, on traces already read and filtered.",
		prepare: func(w *workspace) (contest, error) { return prepareAlign(w, "0.1,0.2", "-10,20", 0.1) },
	})
	register(row{
		name: "align-high", order: 31, work: "`seisd align`, 504 channels, 0.5–2 Hz", peer: "AIMBAT", floor: 10, goal: 30,
		includes: "the same in seisd's default band, window -3 to 7 s.",
		prepare:  func(w *workspace) (contest, error) { return prepareAlign(w, "0.5,2", "-3,7", 0.05) },
	})
}

func prepareAlign(w *workspace, band, window string, toleranceS float64) (c contest, err error) {
	folder, err := w.reference("array/chile-2012-usarray")
	if err != nil {
		return c, err
	}
	waveforms := filepath.Join(folder, "waveforms.mseed")
	for _, module := range []string{"pysmo.aimbat.xcorrf90", "obspy"} {
		c.theirs, err = w.python(module, "pip install obspy pysmo.aimbat==1.0.7, with gfortran installed",
			"aimbat_delays.py", waveforms, filepath.Join(folder, "event.xml"), filepath.Join(folder, "reference.csv"), band, window)
		if err != nil {
			return c, err
		}
	}
	c.ours, err = w.seisd("align", "--threads=1", "--band="+band, "--window="+window,
		"--event", filepath.Join(folder, "event.txt"), "--stations", filepath.Join(folder, "stations.txt"), waveforms)
	c.agree = func(ours, theirs []byte) (string, error) { return delaysAgree(ours, theirs, toleranceS) }
	return c, err
}

// delaysAgree compares the channels that seisd accepts, which must be most. It
// goes by the median difference, which may be a tenth of the band's shortest period
// and at most 0.1 s: AIMBAT picks whole samples, rejects no channel, and leaves some on a wrong cycle.
func delaysAgree(ours, theirs []byte, toleranceS float64) (string, error) {
	a, err := csvColumns(ours, "id", "delay_s", "accepted")
	if err != nil {
		return "", err
	}
	b, err := csvColumns(theirs, "id", "delay_s")
	if err != nil {
		return "", err
	}
	var differences []float64
	for i, id := range a[0] {
		if j := slices.Index(b[0], id); j >= 0 && a[2][i] == "true" {
			pair, err := numbers([]byte(a[1][i] + " " + b[1][j]))
			if err != nil || len(pair) != 2 {
				return "", fmt.Errorf("%s lacks a delay", id)
			}
			differences = append(differences, pair[0]-pair[1])
		}
	}
	if 3*len(differences) <= 2*len(b[0]) {
		return "", fmt.Errorf("only %d of %d channels can be compared", len(differences), len(b[0]))
	}
	slices.Sort(differences)
	shared := differences[len(differences)/2]
	for i := range differences {
		differences[i] = math.Abs(differences[i] - shared)
	}
	slices.Sort(differences)
	medianS := differences[len(differences)/2]
	if !(medianS <= toleranceS) {
		return "", fmt.Errorf("the median difference is %.3g s, more than %g s", medianS, toleranceS)
	}
	return fmt.Sprintf("median %.2g s apart on %d channels", medianS, len(differences)), nil
}

// csvColumns returns the named columns of a table with a header line.
func csvColumns(table []byte, names ...string) ([][]string, error) {
	lines, err := csv.NewReader(bytes.NewReader(table)).ReadAll()
	if err != nil {
		return nil, err
	}
	columns := make([][]string, len(names))
	for i, name := range names {
		if len(lines) == 0 || !slices.Contains(lines[0], name) {
			return nil, fmt.Errorf("the answer has no column %s", name)
		}
		at := slices.Index(lines[0], name)
		for _, line := range lines[1:] {
			columns[i] = append(columns[i], line[at])
		}
	}
	return columns, nil
}
