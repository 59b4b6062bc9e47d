package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"seisd/internal/analysis"
	"seisd/internal/baseline"
	"seisd/internal/format/event"
	"seisd/internal/format/mseed"
	"seisd/internal/format/station"
	"seisd/internal/synthetic"
	"seisd/seis"
)

// smallRuns take each analysis through the least work that gives its tables.
// Their numbers mean nothing. "> NAME" keeps the main table for later runs, and
// @ stands for the folder of all the files.
var smallRuns = []string{
	"inspect @waveforms",
	"inspect @stations",
	"inspect @event",
	"traveltime --depth 10 --distance 50",
	"align --event @event --stations @stations --method stack @waveforms",
	"beam --event @event --stations @stations --method stack @waveforms",
	"dispersion forward @layers --periods 5,10,20,30,40 > curve",
	"dispersion invert @curve --thickness 20:40 --vs 3:4,4:5 --population 20 --generations 5 --steps 1000",
	"dispersion measure --event @event --distance 1400 --velocity 2.6,3.5 --periods 2,3 --allow-empty @waveforms",
	"gravity prisms @pyramid.csv --grid 0,21,0,21,3 > gz",
	"gravity polygons @polygon --profile 0,30,10",
	"gravity continue @gz --height 5",
	"gravity separate @gz --depth 5",
	"gravity moho @gz --cell 7 --reference-depth 10 --contrast=-400 --generations 3 --map-contrasts=-400,-300 --map-depths 15,20",
	"gravity bodies @gz --cell 3 --min-depth 1 --max-depth 4 --contrast 1000 --generations 3",
	"gravity reduce @stations.csv",
	"gravity section @thrust.section --spacing 1 > profile",
	"gravity section @thrust-start.section @profile --iterations 2",
	"gravity velocity @vp.csv",
	"raytrace delays --flat --anomaly 0.1,20,60,20,20,0 --spacing 5 --points @points > delays",
	"raytrace times --flat --anomaly 0.1,20,60,20,20,0 --spacing 5 --points @points",
	"raytrace rays --flat --anomaly 0.1,20,60,20,20,0 --spacing 5 --points @points",
	"wave2d delays --flat --anomaly 0.1,20,60,20,20,0 --band 0.03,0.06 --points @points",
	"wave2d simulate --flat --anomaly 0.1,20,60,20,20,0 --band 0.03,0.06 --ray-param 0.04 --frames 12",
	"wave2d search --flat --band 0.03,0.06 --method grid --grid-points 3 --x 20 --depth 60 --long 20 --short 20 --dip 0 @delays",
}

// writeSmallInputs returns the folder, with a separator at its end.
func writeSmallInputs(t *testing.T) string {
	folder := t.TempDir() + string(filepath.Separator)
	demo, err := synthetic.NewDemo(time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC))
	if err == nil {
		err = os.CopyFS(folder, os.DirFS(filepath.Join("..", "..", "examples", "gravity")))
	}
	var records []byte
	for i := 0; err == nil && i < len(demo.Stations); i += 4 {
		records, err = mseed.Append(records, demo.Events[0].Traces[i])
	}
	if err != nil {
		t.Fatal(err)
	}
	for name, data := range map[string][]byte{
		"waveforms": records,
		"stations":  station.Write(demo.Stations),
		"event":     event.Write([]seis.Event{demo.Events[0].Event}),
		"layers":    []byte("thickness_km,vp_km_s,vs_km_s,density_g_cm3\n30,6,3.5,2.7\n0,8,4.5,3.3\n"),
		"polygon":   []byte("> 300\n5 1\n15 1\n10 4\n"),
		"points":    []byte("ray_param_s_per_km,x_km\n0.04,0\n0.04,10\n0.04,20\n0.04,30\n0.04,40\n0.04,50\n0.04,60\n0.04,70\n"),
	} {
		writeFile(t, folder+name, data)
	}
	return folder
}

func TestBaselineOfTheTables(t *testing.T) {
	folder, untried := writeSmallInputs(t), make(map[string]bool)
	for _, definition := range analysis.All() {
		untried[definition.Kind] = true
	}
	var lines []string
	for _, line := range smallRuns {
		line, keepAs, _ := strings.Cut(line, " > ")
		args := strings.Fields(line)
		for i := range args {
			args[i] = strings.Replace(args[i], "@", folder, 1)
		}
		kind, result, err := runInProcess(t, args)
		if delete(untried, kind); err != nil {
			t.Errorf("%s: %v", line, err)
			continue
		}
		lines = append(lines, kind+": prints "+result.Tables[0].Name)
		for i, table := range result.Tables {
			var text bytes.Buffer
			if err := table.WriteCSV(&text); err != nil {
				t.Fatal(err)
			}
			header, _, _ := strings.Cut(text.String(), "\n")
			lines = append(lines, kind+": table "+table.Name+" "+baseline.Growing(strings.Split(header, ",")))
			if i == 0 && keepAs != "" {
				writeFile(t, folder+keepAs, text.Bytes())
			}
		}
		var summary map[string]json.RawMessage
		if text, err := result.SummaryJSON(); err != nil || json.Unmarshal(text, &summary) != nil {
			t.Errorf("%s: summary %s, %v", line, text, err)
		}
		for key := range summary {
			lines = append(lines, kind+": summary "+key)
		}
	}
	if len(untried) > 0 {
		t.Errorf("smallRuns lacks %v", untried)
	}
	if !t.Failed() {
		checkBaseline(t, "tables.txt", lines)
	}
}

func runInProcess(t *testing.T, args []string) (kind string, result *analysis.Result, err error) {
	parser, analyses := newParser()
	parsed, err := parser.Parse(args)
	if err != nil {
		return "", nil, err
	}
	kind = commandWords(parsed.Selected())
	chosen := analyses[kind].(*analysisCommand)
	result, err = chosen.definition.Run(t.Context(), chosen.params, &analysis.Env{Inputs: analysis.DiskInputs{}})
	return kind, result, err
}
