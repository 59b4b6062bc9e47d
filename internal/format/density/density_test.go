package density

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func checkError(t *testing.T, text string, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%q: error %v, want %q", text, err, want)
	}
}

func TestPrismSpellings(t *testing.T) {
	for _, text := range []string{
		"x1_km,x2_km,y1_km,y2_km,z1_km,z2_km,density_kg_m3\n0,1,2,3,4,5,250",
		"0 1 2 3 4 5 250",
		"Density (g/cm3);West (m);East (m);South (m);North (m);Top (m);Bottom (m)\n0,25;0;1000;2000;3000;4000;5000",
	} {
		if got, err := ReadPrisms("f", []byte(text)); err != nil || fmt.Sprint(got) != "[{0 1 2 3 4 5 250}]" {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	_, err := ReadPrisms("f", []byte("0 1 2 3 4 5 250\n0 1 2 3 -4 -5 250"))
	checkError(t, "z up", err, "f:2: z1")
}

func TestPolygonSpellings(t *testing.T) {
	const want = "[{[{0 0} {2 0} {1 1.5}] -450} {[{0 2} {2 2} {1 3}] 20.5}]"
	for _, text := range []string{
		"# a b\n> -450\n0 0\n2 0\n1 1.5\n\n> 20.5 granite\n0 2\n2 2\n1 3\n",
		"\ufeff>-450;\r\n0;0\r\n2;0\r\n1;1,5\r\n> 20,5;\r\n0;2\r\n2;2\r\n1;3",
		"polygon,x_km,z_km,density_kg_m3\na,0,0,-450\na,2,0,-450\na,1,1.5,-450\nb,0,2,20.5\nb,2,2,20.5\nb,1,3,20.5",
	} {
		got, err := ReadPolygons("f", []byte(text))
		again, _ := ReadPolygons("f", WritePolygons(got))
		if err != nil || fmt.Sprint(got) != want || fmt.Sprint(again) != want {
			t.Errorf("%q: got %v, then %v, %v", text, got, again, err)
		}
	}
	for text, want := range map[string]string{
		"0 0\n1 0\n1 1":                "no line",
		"0 0\n> 5\n1 0\n1 1\n0 1":      "f:1: a vertex comes before",
		">\n0 0\n1 0\n1 1":             "f:1: the density",
		"> 1\n0 0\n1 0\n1 1\n> 2\n1 1": "f:5: the polygon has 1",
		"> 1\n0 0\n1 0\n0 1\n2 1":      "cross",
	} {
		_, err := ReadPolygons("f", []byte(text))
		checkError(t, text, err, want)
	}
}

func TestSectionsSurviveWriting(t *testing.T) {
	paths, _ := filepath.Glob("../../../examples/gravity/*.section")
	if len(paths) == 0 {
		t.Fatal("no examples")
	}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		model, err := ReadSection(path, data)
		if err != nil {
			t.Fatal(err)
		}
		if again, err := ReadSection(path, WriteSection(model)); err != nil || !reflect.DeepEqual(again, model) {
			t.Errorf("%s changed: %v", path, err)
		}
	}
}

const goodSection = `section left 0 right 20 bottom 5 reference 2500
block A
bed Fill depth 1 density 2100
bed Rock density 2500
fault F x 8 dip 45
block B
bed Fill depth joined density same
bed Rock density 2501`

func TestSectionMistakesAreNamed(t *testing.T) {
	for _, tc := range [][3]string{
		{"fault F", "falt F", `f:5: "falt" is none of`},
		{"x 8", "x 8 in 9..10", "f:5: x: 8 is outside its range"},
		{"x 8", "x 8 in 9", "LOW..HIGH"},
		{"x 8 ", "", "f:5: x is missing"},
		{"dip 45", "dip -45", "fault F: its dip must be"},
		{"dip 45", "dip 45 dip 50", "twice"},
		{"depth 1 ", "", "f:4: the bed above, on line 3, needs a depth"},
		{"density 2500", "depth 2 density 2500", "line 4 is the last"},
		{"depth 1 ", "depth 1 dip 45 ", "parallel to fault F"},
		{"Fill depth joined", "Sand depth joined", "block B: bed Sand: no block to the left"},
		{"depth 1 ", "depth 1 dip above ", "there must be one"},
		{"block B", "block A", "occurs twice"},
		{"fault F x 8 dip 45\n", "", "f:5: two blocks need a fault"},
		{"bed Rock density 2501", "bed density 2501", "needs a name"},
		{"bottom 5", "bottom -5", "must increase"},
		{goodSection, "", "no line"},
	} {
		text := strings.Replace(goodSection, tc[0], tc[1], 1)
		_, err := ReadSection("f", []byte(text))
		checkError(t, tc[1], err, tc[2])
	}
}

func FuzzReadSection(f *testing.F) {
	f.Add(goodSection)
	f.Fuzz(func(t *testing.T, text string) {
		if model, err := ReadSection("f", []byte(text)); err == nil {
			if _, err := model.Polygons(); err != nil {
				t.Errorf("a model that was read has no polygons: %v", err)
			}
		}
	})
}
