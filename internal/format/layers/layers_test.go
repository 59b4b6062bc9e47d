package layers

import (
	"slices"
	"strings"
	"testing"

	"seisd/dispersion"
	"seisd/internal/refdata"
)

var ocean = File{Model: dispersion.Model{
	{ThicknessKm: 4, VpKmS: 1.5, DensityGCm3: 1.03},
	{ThicknessKm: 6.5, VpKmS: 6.8, VsKmS: 3.8, DensityGCm3: 2.95},
	{VpKmS: 8.1, VsKmS: 4.6, DensityGCm3: 3.33},
}}

func TestEverySpellingGivesTheSameModel(t *testing.T) {
	model96 := string(ocean.Model96())
	for name, text := range map[string]string{
		"own CSV":       string(ocean.CSV()),
		"own model96":   model96,
		"loose model96": strings.NewReplacer("\n", "\r\n\r\n", "Written by seisd", "", "  4.000", " -4.000").Replace(model96),
		"SI":            "Vs (m/s);Vp (m/s);Density (kg/m³);Thickness (m)\n0;1500;1030;4000\n3800;6800;2950;6500\n4600;8100;3330;inf\n",
		"no header":     "4 1.5 0 1.03\n6.5 6.8 3.8 2.95\n99 8.1 4.6 3.33\n",
	} {
		if got, err := Read(name, []byte(text)); err != nil || !slices.Equal(got.Model, ocean.Model) || got.Spherical {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
}

func TestBadModelsNameTheCause(t *testing.T) {
	const header = "thickness_km,vp_km_s,vs_km_s,density_g_cm3\n"
	model96 := string(ocean.Model96())
	for text, want := range map[string]string{
		header:                                               "no layers",
		header + "0,6000,3500,2.7\n":                         "m:2: velocities Vp 6000",
		header + "0,6,3.5,2700\n":                            "kg/m3",
		header + "0,3.5,6,2.7\n":                             "swapped",
		header + "-1,6,3,2\n0,6,3,2\n":                       "m:2: thickness -1",
		header + "1,6,3,2\n1,1.5,0,1\n0,6,3,2\n":             "layer 2: Vs is 0",
		"depth_km,vp,vs,rho\n0,6,3,2\n":                      "no column thickness_km",
		strings.Replace(model96, "ISO", "TRANSVERSE ISO", 1): "m:3: the model is",
		strings.Replace(model96, "KGS", "MKS", 1):            "only KGS",
		strings.Replace(model96, "6.8", "x.8", 1):            "m:14: field 2",
	} {
		if _, err := Read("m", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestPublishedModel96(t *testing.T) {
	got, err := Read("KOREA.mod", refdata.Read(t, "dispersion", "invert", "KOREA.mod"))
	if err != nil || !got.Spherical || len(got.Model) != 73 || got.Model[0].VsKmS != 3.0009 {
		t.Fatalf("%+v, %v", got, err)
	}
	if again, err := Read("again", got.Model96()); err != nil || !again.Spherical || !slices.Equal(again.Model, got.Model) {
		t.Errorf("written and read again: %+v, %v", again, err)
	}
}
