package refdata

import (
	"bytes"
	"encoding/csv"
	"math"
	"slices"
	"strconv"
	"testing"
)

// Rows reads a reference table as one map a row.
func Rows(tb testing.TB, elem ...string) []map[string]string {
	tb.Helper()
	records, err := csv.NewReader(bytes.NewReader(Read(tb, elem...))).ReadAll()
	if err != nil {
		tb.Fatal(err)
	}
	rows := make([]map[string]string, len(records)-1)
	for i, record := range records[1:] {
		rows[i] = make(map[string]string)
		for j, value := range record {
			rows[i][records[0][j]] = value
		}
	}
	return rows
}

// CompareDelays holds accepted delays, by channel, against a reference's band
// ("lf" or "hf"). At least 90% of its accepted channels must be there. With
// their mean difference removed, 95% must lie within mostS and all within allS.
func CompareDelays(tb testing.TB, accepted map[string]float64, reference []map[string]string, band string, mostS, allS float64) {
	tb.Helper()
	var misses []float64
	wanted, sum := 0, 0.0
	for _, row := range reference {
		if row[band+"_accepted"] != "1" {
			continue
		}
		wanted++
		want, err := strconv.ParseFloat(row[band+"_delay_s"], 64)
		if err != nil {
			tb.Fatal(err)
		}
		if got, found := accepted[row["id"]]; found {
			misses, sum = append(misses, got-want), sum+got-want
		}
	}
	if wanted == 0 || 10*len(misses) < 9*wanted {
		tb.Fatalf("%d of the reference's %d channels are accepted, want 90%%", len(misses), wanted)
	}
	for i := range misses {
		misses[i] = math.Abs(misses[i] - sum/float64(len(misses)))
	}
	slices.Sort(misses)
	most, all := misses[(95*len(misses)+99)/100-1], misses[len(misses)-1]
	tb.Logf("%d of %d accepted; 95%% within %.3f s, all within %.3f s", len(misses), wanted, most, all)
	if !(most <= mostS && all <= allS) {
		tb.Errorf("want %g and %g s", mostS, allS)
	}
}
