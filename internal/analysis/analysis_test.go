package analysis

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"
)

// output is a result as a client of its JSON sees it.
type output struct {
	Summary  map[string]any
	Warnings []string
	Tables   map[string][]map[string]any
}

// tryAnalysis runs an analysis as a job would, on JSON parameters and named files.
func tryAnalysis(t testing.TB, kind, params string, files Inputs) (*Result, error) {
	t.Helper()
	def, err := Find(kind)
	if err != nil {
		t.Fatal(err)
	}
	decoded, err := def.Decode([]byte(params))
	if err != nil {
		return nil, err
	}
	return def.Run(t.Context(), decoded, &Env{Inputs: files, WantAttachments: true})
}

// runAnalysis is tryAnalysis for a run that must succeed.
func runAnalysis(t testing.TB, kind, params string, files Inputs) output {
	t.Helper()
	result, err := tryAnalysis(t, kind, params, files)
	if err != nil {
		t.Fatal(err)
	}
	return outputOf(t, result)
}

func outputOf(t testing.TB, result *Result) output {
	t.Helper()
	var text bytes.Buffer
	var out output
	if err := errors.Join(result.WriteJSON(&text), json.Unmarshal(text.Bytes(), &out)); err != nil {
		t.Fatal(err)
	}
	return out
}

func TestEveryFieldIsNamedLikeItsFlagAndExplained(t *testing.T) {
	for _, def := range append(All(), probeDefinition) {
		for _, value := range values(grammar(def.Blank())) {
			if want := strings.ReplaceAll(value.Name, "-", "_"); jsonName(value) != want {
				t.Errorf("%s: %s has JSON name %q, want %q", def.Kind, value.Name, jsonName(value), want)
			}
			if value.Help == "" {
				t.Errorf("%s: %s has no help", def.Kind, value.Name)
			}
			if value.Required && !isUnset(value.Target) {
				t.Errorf("%s: required %s must be a pointer, or a job could leave it out", def.Kind, value.Name)
			}
		}
	}
}

type probeParams struct {
	Input  File      `json:"input" arg:"" help:"h"`
	Method string    `json:"method" default:"a" enum:"a,b,panic,nan" help:"h"`
	Band   []float64 `json:"band" default:"1,2" help:"h"`
	seeded
}

var probeDefinition = Definition{Kind: "probe", Blank: func() Params { return new(probeParams) }}

func (p *probeParams) Check() error { return nil }

func (p *probeParams) Run(context.Context, *Env) (*Result, error) {
	if p.Method == "panic" {
		panic("boom")
	}
	table := newTable("t", "x")
	table.add(numberCell(math.NaN()))
	return &Result{Tables: []*Table{table}}, nil
}

func TestDecodeLayersObjectsOverDefaults(t *testing.T) {
	got, err := probeDefinition.Decode([]byte(`{"input":"f","band":[3,4,5]}`), nil, []byte(`{"band":[6]}`))
	want := &probeParams{Input: "f", Method: "a", Band: []float64{6}, seeded: seeded{Seed: 1}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestWrongParametersAndResultsAreNamed(t *testing.T) {
	for params, want := range map[string]string{
		`{}`:                             "input: is required",
		`{"input":"f","bnad":1}`:         "bnad: unknown parameter",
		`{"input":"f","band":"x"}`:       "band: got string, want an array",
		`{"input":"f","seed":-1}`:        "seed: got number -1, want a whole number from 0",
		`{"input":"f","method":"c"}`:     `method: "c" is none of`,
		`{"input":"f","method":"panic"}`: "internal error: boom",
		`{"input":"f","method":"nan"}`:   "x is NaN in row 1",
	} {
		decoded, err := probeDefinition.Decode([]byte(params))
		if err == nil {
			_, err = probeDefinition.Run(t.Context(), decoded, &Env{})
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v, want %q", params, err, want)
		}
	}
}

func TestTableWritesAbsentValuesAndKeepsTextAsText(t *testing.T) {
	type row struct {
		Name  string    `json:"name"`
		Value *float64  `json:"value"`
		Count int       `json:"count"`
		When  time.Time `json:"when"`
	}
	table := TableOf("t", []row{{"=1+1", nil, 3, time.Time{}}, {"a,b", new(-1e-9), 0, time.Unix(1, 5e8)}})
	var text bytes.Buffer
	if err := table.WriteCSV(&text); err != nil {
		t.Fatal(err)
	}
	if want := "name,value,count,when\n'=1+1,,3,\n\"a,b\",-1e-09,0,1970-01-01T00:00:01.5Z\n"; text.String() != want {
		t.Errorf("CSV is %q, want %q", &text, want)
	}
	first := outputOf(t, &Result{Tables: []*Table{table}}).Tables["t"][0]
	if want := (map[string]any{"name": "=1+1", "value": nil, "count": 3.0, "when": nil}); !reflect.DeepEqual(first, want) {
		t.Errorf("JSON row is %v, want %v", first, want)
	}
}

func formatNumber(x float64) string { return string(appendNumber(nil, x)) }
