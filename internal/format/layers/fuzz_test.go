package layers

import (
	"slices"
	"testing"

	"seisd/dispersion"
)

func FuzzRead(f *testing.F) {
	file := File{Model: dispersion.Model{{ThicknessKm: 2, VpKmS: 1.5, DensityGCm3: 1}, {VpKmS: 8, VsKmS: 4.5, DensityGCm3: 3.3}}}
	f.Add(file.CSV())
	f.Add(file.Model96())
	f.Add([]byte("h (m);Vp (m/s);Vs (m/s);rho (kg/m3)\n1500,5;5000;3000;2500\ninf;8000;4500;3300\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		read, err := Read("f", data)
		if err != nil {
			return
		}
		if again, err := Read("f", read.CSV()); !slices.Equal(again.Model, read.Model) {
			t.Errorf("%+v came back as %+v, %v", read.Model, again.Model, err)
		}
	})
}
