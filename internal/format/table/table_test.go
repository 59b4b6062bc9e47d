package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"
)

func utf16Text(order unicode.Endianness, mark unicode.BOMPolicy, text string) string {
	encoded, _ := unicode.UTF16(order, mark).NewEncoder().String(text)
	return encoded
}

func readFloats(text string, position int, names ...string) ([]float64, error) {
	t, err := Read("f", []byte(text))
	if err != nil {
		return nil, err
	}
	column, err := t.RequireAt(position, names...)
	if err != nil {
		return nil, err
	}
	return column.Floats()
}

func TestLayoutsGiveTheCleanResult(t *testing.T) {
	const clean = "x_km,depth_km\n1.5,-2.25\n3,40\n"
	for name, text := range map[string]string{
		"clean":                 clean,
		"mark and CRLF":         "\ufeffx_km,depth_km\r\n1.5,-2.25\r\n3,40",
		"CR":                    "x_km,depth_km\r1.5,-2.25\r3,40\r\x1a",
		"UTF-16":                utf16Text(unicode.LittleEndian, unicode.UseBOM, clean),
		"bare UTF-16":           utf16Text(unicode.BigEndian, unicode.IgnoreBOM, clean),
		"Windows-1252":          "x_km,depth_km,\xe9t\xe9\n1.5,\x962.25,a\n3,40,b\n",
		"semicolons":            "X (km);Depth/km\n1,5;-2,25\n3;40\n",
		"settled commas":        "x_km\tdepth_km\n1,500\t-2,25\n3\t40\n",
		"quoted commas":         "\"x_km\",\"depth_km\"\n\"1,5\",\"-2,25\"\n\"3\",\"40\"\n",
		"sep line":              "sep=;\nx_km;depth_km\n1.5;-2.25\n3;40\n",
		"pipes":                 "#Depth/Km | x km\n-2.25|1.5\n40|3\n",
		"blanks":                "  x (km)   depth [kilometres]\n 1.5  -2.25 # first\n 3\t40\n",
		"blanks and commas":     "x_km depth_km\n1,5 -2,25\n3 40\n",
		"aligning tabs":         "x_km\tdepth_km\n1.5\t-2.25\n3\t\t40\n",
		"comment header":        "# made in 2024\n# x_km depth_km\n1.5 -2.25\n\n# gap\n3 40\n",
		"no header":             "1.5 -2.25\n3 40\n",
		"no header, commas":     "1.5, -2.25\n3, 40\n",
		"no header, title":      "Survey of 2024, line 3\n1.5 -2.25\n3 40\n",
		"no header, prose":      "# test model\n1.5 -2.25\n3 40\n",
		"prose with comma":      "# made by the survey, north part\n1.5,-2.25\n3,40\n",
		"a common word as name": "model depth_km x_km\n1 -2.25 1.5\n2 40 3\n",
		"remarks":               "1.5 -2.25 Smith and Jones 2012\n3 40 ibid\n",
		"title":                 "Survey, north part\n,\n" + clean + ",\n,\n",
		"export details":        "Exported,2024-01-01\nRows,2\n\n" + clean,
		"units row":             "x,depth_km\nkm,km\n1.5,-2.25\n3,40\n",
		"group names":           "place,,\nx_km,depth_km,note\n1.5,-2.25,\n3,40,\n",
		"quoted break":          "note,x_km,depth_km\n\"a, \"\"b\"\"\n# c\",1.5,-2.25\n5\" pipe,3,40\n",
		"stray quote":           "note,x_km,depth_km\n\"a,1.5,-2.25\n\"b\",3,40\n",
		"joined files":          "x_km,depth_km\n1.5,-2.25\n\ufeffx_km,depth_km\n3,40\n",
		"fence":                 "```csv\n" + clean + "```\n",
		"other spellings":       "x_km,depth_km,\n１.５,−2.25,\n+3.,0.4D2,\n",
		"units in cells":        "x_km,depth (km)\n1.5 km,-2.25km\n3 km,40 KM\n",
		"date and words":        "time x_km depth_km place\n2024-01-01 10:00:00 1.5 -2.25 New York\n2024-01-02T10:00:00 3 40 Rome\n",
	} {
		t.Run(name, func(t *testing.T) {
			x, errX := readFloats(text, 0, "x_km")
			depth, errDepth := readFloats(text, 1, "depth_km")
			if !slices.Equal(x, []float64{1.5, 3}) || !slices.Equal(depth, []float64{-2.25, 40}) {
				t.Errorf("x = %v (%v), depth = %v (%v)", x, errX, depth, errDepth)
			}
		})
	}
}

func TestErrorsNameThePlaceAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                              "f: the file is empty",
		"PK\x03\x04abc":                 "save it as CSV",
		"a,b\n1,2\n":                    `no column x: the header has "a, b"`,
		"x,y\nm,m\n1,2\n":               `the header has "x (m), y (m)"`,
		"x,y\n1,2\n\nabc,3\n":           `f:4: column x: "abc" is not a number`,
		"x,y\nabc,3\n1,2\n":             `f:2: column x: "abc" is not a number`,
		"abc,3\n1,2\n3,4\n":             `f:1: column 1 (x): "abc" is not a number`,
		"x,y\n1,2\n#N/A,3\n":            `f:3: column x: "#N/A" is not a number`,
		"x,y\n1,2\nNaN,3\n":             "not a finite number",
		"x,y\n1,2\n1e999,3\n":           "not a finite number",
		"x,y\n1,2\n0x10,3\n":            "not a number",
		"x,y\n1,2\n,3\n":                "f:3: column x: the cell is empty",
		"x,y\n1,2\n1,5,3\n4,5\n":        "f:3: the row has 3 cells where the table has 2",
		"x,y,z\n1,2,3\n1,5\n4,5,6\n":    "f:3: the row has 2 cells",
		"x\ty\n1,234\t2\n":              `"1,234" is ambiguous`,
		"x;y\n1.234;2,5\n":              `"1.234" is ambiguous`,
		"x,y\n1,2\n3 m,4\n":             `"3 m" is not a number`,
		"1 2 3\n4 5 6\n8 9\n":           "f:3: the row has 2 cells",
		"x,y\n1.234.567,2.5\n":          "not a number",
		"x,id\n1.234,1.234.567\n":       "ambiguous",
		"x,X\n1,2\n":                    "two columns have this name",
		"n,x\n\"a\nb\",1\nc,?\nd,2\n":   "f:4: column x",
		strings.Repeat("1,", 20000):     "at most 16384 columns",
		strings.Repeat("\x01\x02a", 99): "binary data",
	} {
		if _, err := readFloats(text, 0, "x"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: error %v, want %s", text, err, want)
		}
	}
}

func TestThousands(t *testing.T) {
	for _, text := range []string{"x\ty\n1,234\t2,000.5\n", "x;y\n1.234;2.000,5\n", "x;y\n1\u202f234;1\n"} {
		if got, err := readFloats(text, 0, "x"); !slices.Equal(got, []float64{1234}) {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
}

func TestTimeSpellings(t *testing.T) {
	want := time.Date(2024, 1, 31, 15, 4, 5, 250e6, time.UTC)
	for _, text := range []string{
		"2024-01-31T15:04:05.25Z", "2024-01-31 15:04:05.250", "2024/1/31 15:04:05,25 UTC", "20240131T150405.25",
		"20240131150405.25", "2024-031T15:04:05.25", "31.01.2024 15:04:05.25", "31/01/2024 15:04:05.25",
		"1/31/2024 3:04:05.25 pm", "31-Jan-2024 15:04:05.25", "Wed, 31 January 2024 15:04:05.25 GMT",
		"Jan 31, 2024, 3:04:05.25 PM", "2024-01-31T20:34:05.25+05:30", "2024-01-31 10:04:05.25 -0500",
	} {
		if got, err := ParseTime(text); !got.Equal(want) {
			t.Errorf("%s gives %v, %v", text, got, err)
		}
	}
	for text, cause := range map[string]string{
		"01/02/2024": "ambiguous", "31/01/24": "two digits", "2023-02-29": "calendar", "2023-366": "not in that year",
		"2024-01-31 25:00": "out of range", "2024-01-31 10:00 CST": "offset", "45322.5": "not a time",
	} {
		if _, err := ParseTime(text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: error %v, want %s", text, err, cause)
		}
	}
}

func TestOtherDatesSettleTheOrder(t *testing.T) {
	for other, want := range map[string]time.Month{"13/02/2024": time.February, "02/13/2024": time.January} {
		table, err := Read("f", []byte("t,x\n01/02/2024,1\n"+other+",2\n"))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := table.Column("t").Time(0); err != nil || got.Month() != want {
			t.Errorf("beside %s: %v, %v", other, got, err)
		}
	}
}

func TestAnyNumbersComeBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		separator := rapid.SampledFrom([]string{",", ", ", ";", "\t", "|", "  "}).Draw(t, "separator")
		value := rapid.OneOf(rapid.Float64Range(-1e9, 1e9), rapid.Map(rapid.IntRange(-999, 999), func(i int) float64 { return float64(i) }))
		rows := rapid.SliceOfN(rapid.SliceOfN(value, 3, 3), 1, 8).Draw(t, "rows")
		text := rapid.SampledFrom([]string{"", "a b c\n", "#a b c\n"}).Draw(t, "header")
		text = strings.ReplaceAll(text, " ", separator)
		var want []float64
		for _, row := range rows {
			text += fmt.Sprintf("%v%s%v%s%v\n", row[0], separator, row[1], separator, row[2])
			want = append(want, row[1])
		}
		if got, err := readFloats(text, 1, "b"); !slices.Equal(got, want) {
			t.Fatalf("%q gives %v, %v", text, got, err)
		}
	})
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{"a,b\n1,\"2,5\"\n", "sep=;\n#a;b\nkm;s\n1.234,5;01/02/2024 3:04 PM\n", "t x\n2024-01-01 10:00 1 a b\n", "\xff\xfea\x00"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		table, err := Read("f", data)
		if err != nil {
			return
		}
		for position := range min(table.Width(), 20) {
			for row := range table.Len() {
				if value, err := table.At(position).Float(row); err == nil && (math.IsNaN(value) || math.IsInf(value, 0)) {
					t.Errorf("row %d gives %v", row, value)
				}
				_, _ = table.At(position).OptionalTime(row)
			}
		}
	})
}

func BenchmarkMillionRows(b *testing.B) {
	data := []byte("x_km,y_km,gz_mgal\n")
	for i := range 1_000_000 {
		data = fmt.Appendf(data, "%d,%.3f,%s\n", i%1000, float64(i)/977, strconv.FormatFloat(math.Sin(float64(i)), 'f', 9, 64))
	}
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		table, err := Read("f", data)
		for position := 0; err == nil && position < 3; position++ {
			_, err = table.At(position).Floats()
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}
