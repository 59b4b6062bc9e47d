package analysis

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

// FuzzParams follows a job's parameters from the request to the worker, which
// gets them encoded again.
func FuzzParams(f *testing.F) {
	all := All()
	for i, def := range all {
		given := map[string]any{}
		for _, field := range def.Fields() {
			var value any = field.Default
			if field.Required && field.Type == "file" {
				value = "f"
			} else if field.Required {
				value = len(given)
			}
			if given[field.Name] = value; field.Required && field.List {
				given[field.Name] = []any{value}
			}
		}
		text, _ := json.Marshal(given)
		f.Add(uint8(i), text)
	}
	f.Fuzz(func(t *testing.T, choice uint8, object []byte) {
		def := all[int(choice)%len(all)]
		params, err := def.Decode(object)
		if err == nil {
			err = def.Check(params)
		}
		if err != nil {
			if _, named := errors.AsType[*ParamError](err); !named {
				t.Errorf("%s: %v names no parameter", def.Kind, err)
			}
			return
		}
		queued, err := json.Marshal(params)
		if err != nil {
			t.Fatal(err)
		}
		again, err := def.Decode(queued)
		if err == nil {
			err = def.Check(again)
		}
		if taken, _ := json.Marshal(again); err != nil || !bytes.Equal(taken, queued) {
			t.Errorf("%s: %s reaches the worker as %s, %v", def.Kind, queued, taken, err)
		}
	})
}

func FuzzLists(f *testing.F) {
	f.Add("0.1, -50,1e3")
	f.Add("2:15,5")
	var flags struct{ List []float64 }
	parser := kong.Must(&flags, NumberLists(), kong.NoDefaultHelp())
	f.Fuzz(func(t *testing.T, text string) {
		parts := strings.Split(text, ",")
		if _, err := parser.Parse([]string{"--list=" + text}); err == nil {
			same := func(value float64, part string) bool {
				want, _ := strconv.ParseFloat(strings.TrimSpace(part), 64)
				return value == want || math.IsNaN(want)
			}
			if !slices.EqualFunc(flags.List, parts, same) {
				t.Errorf("%q gives %v", text, flags.List)
			}
		}
		ranges, err := parseLayerBounds("vs", parts)
		for _, r := range ranges {
			if !(r.Min <= r.Max) || math.IsInf(r.Min, 0) || math.IsInf(r.Max, 0) || len(ranges) != len(parts) {
				t.Errorf("%q gives %v, %v", text, ranges, err)
			}
		}
	})
}

func FuzzEarthModel(f *testing.F) {
	f.Add([]byte("depth_km,vp_km_s,vs_km_s\n0,6,3.5\n35,6.5,3.7\n35,8,4.5\n2890,13.7,7.3\n2890,8,0\n5150,10.3,0\n5150,11,3.5\n6371,11.3,3.7\n"))
	f.Add([]byte("P\nS\n0 6 3.5 2.7\nmantle\n35 8 4.5 3.3\n6371 11 3.7 13\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		// A time that is not finite and a panic both come back as errors.
		_, err := tryAnalysis(t, "traveltime", `{"depth": 10, "distance": 60, "model_file": "f"}`, MemoryInputs{"f": data})
		if err != nil && (strings.Contains(err.Error(), ": internal error") || strings.Contains(err.Error(), "outside what can be computed")) {
			t.Error(err)
		}
	})
}

func FuzzMantleTables(f *testing.F) {
	f.Add([]byte("ray_param_s_per_km,x_km,delay_s,accepted\n0.05,0,0.1,true\n0.05,10,,yes\n-0.06,5,1,no\n"))
	f.Add([]byte("event_id,id,latitude_deg,longitude_deg,back_azimuth_deg,distance_deg,ray_param_s_per_deg,delay_s,event_latitude_deg,event_longitude_deg,depth_km\n" +
		"e,A,45,-120,300,60,6.8,0.1,40,150,10\ne,B,45,-121,300,59.5,6.9,-0.1,40,150,10\n"))
	f.Add([]byte("x_km,depth_km,vp_km_s\n0,0,6\n1,0,6\n0,1,7\n1,1,7\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		env := &Env{Inputs: MemoryInputs{"f": data}}
		finite := func(values ...float64) bool {
			return !slices.ContainsFunc(values, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
		}
		if _, patterns, err := readDelayTable(env, "f", arrayLine{}); err == nil {
			for _, p := range patterns {
				if !finite(p.xKm()...) || !finite(p.plane.AlongSPerKm, p.plane.AcrossSPerKm) || len(p.stations) == 0 {
					t.Errorf("a wave is read as %+v", p)
				}
			}
		}
		if grid, err := readVelocityGrid(env, "f"); err == nil && !(slices.Min(grid.VpKmS) > 0) {
			t.Errorf("a node has no speed: %+v", grid)
		}
	})
}
