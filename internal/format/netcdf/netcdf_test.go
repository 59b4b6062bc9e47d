package netcdf

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func sameValues(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) })
}

func smallFile() []byte {
	return Write(Attributes{{Name: "title", Text: "odd"}},
		Array{"z", []Dimension{{"y", 2}, {"x", 3}}, Attributes{{Name: "missing_value", Numbers: []float64{-9}}}, []float64{1, 2, -9, 4, 5, 6}})
}

func TestWhatIsWrittenIsRead(t *testing.T) {
	file, err := Read(smallFile())
	if err != nil {
		t.Fatal(err)
	}
	if got := file.Variable("z").Values(); !sameValues(got, []float64{1, 2, math.NaN(), 4, 5, 6}) || file.Attributes.Get("title").Text != "odd" {
		t.Errorf("values %v, attributes %v", got, file.Attributes)
	}
}

func TestFilesOfTheNetCDFLibrary(t *testing.T) {
	if _, err := exec.LookPath("ncgen"); err != nil {
		t.Skip(err)
	}
	const text = `netcdf t { dimensions: t = UNLIMITED; x = 3;
		variables: short a(t, x); a:scale_factor = 0.5; a:add_offset = 10.; a:_FillValue = -1s;
			byte b(t); b:_Unsigned = "true"; float c(x);
		data: a = 2, 4, -1, 6, 8, 10; b = 1, -2; c = 1.5, _, 3; }`
	for _, kind := range []string{"classic", "64-bit offset", "cdf5", "netCDF-4"} {
		path := filepath.Join(t.TempDir(), "t.nc")
		command := exec.Command("ncgen", "-k", kind, "-o", path)
		command.Stdin = strings.NewReader(text)
		if output, err := command.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, output)
		}
		data, err := os.ReadFile(path)
		if IsVersion4(data) {
			data, err = ToClassic(t.Context(), data)
		}
		if err != nil {
			t.Fatal(err)
		}
		file, err := Read(data)
		if err != nil {
			t.Fatalf("%s: %v", kind, err)
		}
		for name, want := range map[string][]float64{"a": {11, 12, math.NaN(), 13, 14, 15}, "b": {1, 254}, "c": {1.5, math.NaN(), 3}} {
			if got := file.Variable(name).Values(); !sameValues(got, want) {
				t.Errorf("%s: %s = %v, want %v", kind, name, got, want)
			}
		}
	}
}

func TestWithoutNccopyTheMessageSaysWhatToInstall(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	if _, err := ToClassic(t.Context(), nil); err == nil || !strings.Contains(err.Error(), "netcdf-bin") {
		t.Errorf("error %v", err)
	}
}

func TestEveryTruncationIsRefused(t *testing.T) {
	whole := smallFile()
	for size := range len(whole) {
		if _, err := Read(whole[:size]); err == nil {
			t.Errorf("the first %d of %d bytes were accepted", size, len(whole))
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(smallFile())
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := Read(data)
		if err != nil {
			return
		}
		for _, v := range file.Variables {
			if count := len(v.Values()); count != v.Len() || count > len(data) {
				t.Errorf("%d values of %d from %d bytes", count, v.Len(), len(data))
			}
		}
	})
}
