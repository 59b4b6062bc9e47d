package analysis

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"seisd/gravity"
	"seisd/internal/format/table"
	"seisd/internal/refdata"
)

// gravityFiles reads reference files, by turns a name for the job and a path.
func gravityFiles(t *testing.T, namesAndPaths ...string) MemoryInputs {
	t.Helper()
	files := MemoryInputs{}
	for pair := range slices.Chunk(namesAndPaths, 2) {
		files[pair[0]] = refdata.Read(t, "gravity", pair[1])
	}
	return files
}

func referenceColumn(t *testing.T, data []byte, name string) []float64 {
	t.Helper()
	rows, err := table.Read("reference", data)
	if err != nil {
		t.Fatal(err)
	}
	values, err := rows.Column(name).Floats()
	if err != nil {
		t.Fatal(err)
	}
	return values
}

// fieldErrors compares a column of rows with the wanted values, where keep says so.
func fieldErrors(t *testing.T, rows []map[string]any, column string, want []float64, keep func(x, y float64) bool) (largest, rms float64) {
	t.Helper()
	if len(rows) != len(want) {
		t.Fatalf("%d rows, want %d", len(rows), len(want))
	}
	count := 0.0
	for i, row := range rows {
		if keep == nil || keep(row["x_km"].(float64), row["y_km"].(float64)) {
			miss := row[column].(float64) - want[i]
			largest, rms, count = max(largest, math.Abs(miss)), rms+miss*miss, count+1
		}
	}
	return largest, math.Sqrt(rms / count)
}

func checkAtMost(t *testing.T, what string, got, limit float64) {
	t.Helper()
	t.Logf("%s: %.3g", what, got)
	if !(got <= limit) {
		t.Errorf("%s is %g, want at most %g", what, got, limit)
	}
}

func mainTableCSV(t *testing.T, kind, params string, files Inputs) []byte {
	t.Helper()
	result, err := tryAnalysis(t, kind, params, files)
	if err != nil {
		t.Fatal(err)
	}
	var text bytes.Buffer
	if err := result.Tables[0].WriteCSV(&text); err != nil {
		t.Fatal(err)
	}
	return text.Bytes()
}

func TestGravityForwardReferences(t *testing.T) {
	for kind, suffix := range map[string]string{"prisms": ".prisms.csv", "polygons": ".model.txt"} {
		models, _ := filepath.Glob(refdata.Path(t, "gravity", "reference", kind) + "/*" + suffix)
		if len(models) < 6 {
			t.Fatalf("only %d models of %s", len(models), kind)
		}
		for _, model := range models {
			stem := "reference/" + kind + "/" + strings.TrimSuffix(filepath.Base(model), suffix)
			files := gravityFiles(t, "m", stem+suffix, "p", stem+".gz.csv")
			out := runAnalysis(t, "gravity "+kind, `{"model":"m","points":"p"}`, files)
			largest, _ := fieldErrors(t, out.Tables["field"], "gz_mgal", referenceColumn(t, files["p"], "gz_mgal"), nil)
			checkAtMost(t, stem, largest, 1e-8)
		}
	}
}

func TestGravityContinuationReferences(t *testing.T) {
	const folder = "reference/continuation/"
	files := gravityFiles(t, "total", folder+"total.grid.csv", "noisy", folder+"total_noisy.grid.csv",
		"up", folder+"up15km.grid.csv", "deep", folder+"deep.grid.csv")
	inside := func(x, y float64) bool { return x >= 30 && x <= 222 && y >= 30 && y <= 372 }
	up := runAnalysis(t, "gravity continue", `{"grid":"total","height":15}`, files)
	_, miss := fieldErrors(t, up.Tables["field"], "gz_mgal", referenceColumn(t, files["up"], "gz_mgal"), inside)
	checkAtMost(t, "upward", miss, 0.15)

	parts := runAnalysis(t, "gravity separate", `{"grid":"noisy","depth":[15]}`, files)
	_, miss = fieldErrors(t, parts.Tables["parts"], "deep_mgal", referenceColumn(t, files["deep"], "gz_mgal"), inside)
	checkAtMost(t, "deep part", miss, 4)

	wide := runAnalysis(t, "gravity separate", `{"grid":"total","depth":[15,40]}`, files)
	if len(parts.Warnings) > 0 || !warnsOf(wide, "wavelength of 189 km") {
		t.Errorf("warnings at 15 km: %q; at 40 km: %q", parts.Warnings, wide.Warnings)
	}
	three := wide.Tables["parts"]
	for _, row := range three {
		row["below"] = row["between_mgal"].(float64) + row["deep_mgal"].(float64)
		row["all"] = row["below"].(float64) + row["shallow_mgal"].(float64)
	}
	_, miss = fieldErrors(t, three, "below", referenceColumn(t, files["deep"], "gz_mgal"), inside)
	checkAtMost(t, "middle and deep parts", miss, 4)
	largest, _ := fieldErrors(t, three, "all", referenceColumn(t, files["total"], "gz_mgal"), nil)
	checkAtMost(t, "sum of the parts", largest, 1e-8)
}

func TestGravityOfTaiwansVelocities(t *testing.T) {
	files := gravityFiles(t, "vp", "real/taiwan/tomops_H14", "bouguer", "real/taiwan/hsu_bg_1m.grd", "want", "reference/taiwan/h14_forward.csv")
	out := runAnalysis(t, "gravity velocity",
		`{"model":"vp","origin":[121,23.5],"region":[-126,126,-201,201],"observed":"bouguer","window":[-71.4,51,-55.6,111.2]}`, files)
	for _, column := range []string{"gz_mgal", "gz_shallow_mgal", "gz_deep_mgal", "lon_deg"} {
		largest, _ := fieldErrors(t, out.Tables["field"], column, referenceColumn(t, files["want"], column), nil)
		checkAtMost(t, column, largest, 1e-3)
	}
	for name, want := range map[string]float64{"correlation": 0.45, "mean_difference_mgal": 20.7, "rms_mgal": 29.8} {
		checkAtMost(t, "relative miss of "+name, math.Abs(out.Summary["comparison"].(map[string]any)[name].(float64)/want-1), 0.012)
	}
}

func TestGravityMohoReference(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	files := gravityFiles(t, "noisy", "reference/moho/arc.stations.csv", "clean", "reference/moho/arc.stations_clean.csv", "truth", "reference/moho/arc.moho.csv")
	out := runAnalysis(t, "gravity moho",
		`{"stations":"noisy","region":[0,120,0,150],"cell":2,"reference_depth":34,"min_depth":34,"max_depth":60,"contrast":-450,"noise":2.5}`, files)
	truth := referenceColumn(t, files["truth"], "depth_km")
	_, miss := fieldErrors(t, out.Tables["moho"], "depth_km", truth, nil)
	checkAtMost(t, "Moho error", miss, 1.3)
	checkAtMost(t, "residual", out.Summary["rms_mgal"].(float64), 2.5)

	var root strings.Builder
	for column, depth := range truth {
		x, y := float64(column%60*2), float64(column/60*2)
		for _, value := range []float64{x, x + 2, y, y + 2, 34, depth} {
			root.WriteString(formatNumber(value) + " ")
		}
		root.WriteString("-450\n")
	}
	files["root"] = []byte(root.String())
	out = runAnalysis(t, "gravity prisms", `{"model":"root","points":"clean","forward":"fem","element":2}`, files)
	largest, _ := fieldErrors(t, out.Tables["field"], "gz_mgal", referenceColumn(t, files["clean"], "gz_mgal"), nil)
	checkAtMost(t, "finite elements' share of the peak", largest/70.1, 0.01)
}

func TestGravityMohoOfTheAndes(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	files := gravityFiles(t, "g", "real/andes/eigen-6c3stat-andes.gdf", "topo", "real/andes/etopo1-andes.gdf",
		"seismic", "real/andes/Compilation_SAm.06NOV2012.IXYEHU.dat")
	files["bouguer"] = mainTableCSV(t, "gravity reduce", `{"stations":"g","topography":"topo","spacing":0.6}`, files)
	out := runAnalysis(t, "gravity moho", `{"stations":"bouguer","reference_depth":35,"contrast":-400,"cell":66,"noise":20,"generations":10,
		"compare":"seismic","compare_columns":["name","lon","lat","elevation_m","thickness_km"],"compare_inset":110}`, files)
	checkAtMost(t, "difference from seismic depths", out.Summary["comparison"].(map[string]any)["rms_km"].(float64), 9)
}

func TestGravityBodiesReference(t *testing.T) {
	files := gravityFiles(t, "gz", "reference/prisms/pyramid.gz.csv", "truth", "reference/prisms/pyramid.prisms.csv")
	got := mainTableCSV(t, "gravity bodies", `{"stations":"gz","cell":1,"min_depth":1,"max_depth":4,"contrast":1000}`, files)
	lines := func(text []byte) []string { return slices.Sorted(slices.Values(strings.Fields(string(text)))) }
	if !slices.Equal(lines(got), lines(files["truth"])) {
		t.Errorf("cells:\n%s", got)
	}
}

func gravityExamples(t *testing.T) MemoryInputs {
	t.Helper()
	paths, _ := filepath.Glob("../../examples/gravity/*")
	files := MemoryInputs{}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		files[filepath.Base(path)] = data
	}
	return files
}

func TestGravitySectionOfWeardale(t *testing.T) {
	files := gravityExamples(t)
	files["profile"] = refdata.Read(t, "gravity", "real/weardale/bott_residual_bouguer.xg")
	out := runAnalysis(t, "gravity section", `{"model":"weardale.section","profile":"profile"}`, files)
	checkAtMost(t, "residual", out.Summary["rms_mgal"].(float64), 1.2)
	var roof []float64
	for _, vertex := range out.Tables["bodies"] {
		if vertex["bed"] == "Granite" && vertex["z_km"] == 0.067 {
			roof = append(roof, vertex["x_km"].(float64))
		}
	}
	if len(roof) != 2 || slices.Min(roof) > 21.789 || slices.Max(roof) < 21.789 {
		t.Errorf("the roof at the borehole's depth spans %v", roof)
	}
}

func TestGravityReductionOnLandAndAtSea(t *testing.T) {
	// On the equator normal gravity is 978032.534 mGal and falls by 0.30877 mGal a metre.
	files := MemoryInputs{"s": []byte("lon,lat,height_m,gravity_mgal\n10,0,1000,977800\n11,0,-2000,978050\n")}
	out := runAnalysis(t, "gravity reduce", `{"stations":"s"}`, files)
	land, sea := 977800-978032.534+308.769-0.072, 978050-978032.534
	for column, want := range map[string][]float64{
		"free_air_mgal": {land, sea},
		"bouguer_mgal":  {land - 0.041936*2670, sea + 0.041936*1640*2},
	} {
		largest, _ := fieldErrors(t, out.Tables["stations"], column, want, nil)
		checkAtMost(t, column, largest, 0.02)
	}
	if len(out.Warnings) != 1 || !strings.Contains(out.Warnings[0], "depths of water") {
		t.Errorf("warnings %q", out.Warnings)
	}
}

func TestGravityCorrectionsAreRemoved(t *testing.T) {
	files := gravityExamples(t)
	files["field"] = mainTableCSV(t, "gravity prisms", `{"model":"pyramid.csv","grid":[4,17,4,17,1]}`, files)
	const search = `{"stations":"field","cell":2,"min_depth":1,"max_depth":3,"contrast":1000,"generations":1,`
	gz := referenceColumn(t, files["field"], "gz_mgal")
	for corrections, want := range map[string]float64{`"known":"pyramid.csv","shift":-3}`: -3, `"subtract":"field"}`: 0} {
		out := runAnalysis(t, "gravity bodies", search+corrections, files)
		largest, _ := fieldErrors(t, out.Tables["fit"], "observed_mgal", slices.Repeat([]float64{want}, len(gz)), nil)
		checkAtMost(t, corrections, largest, 1e-8)
	}
	mean := 0.0
	for _, value := range gz {
		mean += value / float64(len(gz))
	}
	out := runAnalysis(t, "gravity bodies", search+`"trend":1}`, files) // the field is symmetric, so its plane is level
	largest, _ := fieldErrors(t, out.Tables["fit"], "removed_mgal", slices.Repeat([]float64{mean}, len(gz)), nil)
	checkAtMost(t, "trend", largest, 1e-8)
}

func TestGravityInDegreesAcrossTheDateLine(t *testing.T) {
	files := gravityExamples(t)
	files["km"] = mainTableCSV(t, "gravity prisms", `{"model":"root.csv","grid":[-60,180,-60,210,10]}`, files)
	degrees, projection := "lon,lat,gz\n", gravity.Projection{LongitudeDeg: 180, LatitudeDeg: -40}
	x, y := referenceColumn(t, files["km"], "x_km"), referenceColumn(t, files["km"], "y_km")
	for i, gz := range referenceColumn(t, files["km"], "gz_mgal") {
		lon, lat := projection.Unproject(x[i]-60, y[i]-75)
		degrees += formatNumber(math.Remainder(lon, 360)) + "," + formatNumber(lat) + "," + formatNumber(gz) + "\n"
	}
	files["deg"] = []byte(degrees)
	want := referenceColumn(t, mainTableCSV(t, "gravity continue", `{"grid":"km","height":20}`, files), "gz_mgal")
	largest, _ := fieldErrors(t, runAnalysis(t, "gravity continue", `{"grid":"deg","height":20}`, files).Tables["field"], "gz_mgal", want, nil)
	checkAtMost(t, "difference from km", largest, 1e-8)
}

func TestGravityWarnsOfWrongUnits(t *testing.T) {
	out := runAnalysis(t, "gravity prisms", `{"model":"m","grid":[0,0,0,0,1]}`, MemoryInputs{"m": []byte("0 1 0 1 500 2000 0.3")})
	if all := strings.Join(out.Warnings, "\n"); !strings.Contains(all, "g/cm3") || !strings.Contains(all, "metres") {
		t.Errorf("warnings %q", out.Warnings)
	}
}

func TestGravityWarnsOfWhatItCannotFit(t *testing.T) {
	files := gravityExamples(t)
	files["pyramid"] = mainTableCSV(t, "gravity prisms", `{"model":"pyramid.csv","grid":[5,16,5,16,1]}`, files)
	const bodies = `{"stations":"pyramid","cell":1,"max_depth":4,"contrast":1000,"generations":3,`
	if out := runAnalysis(t, "gravity bodies", bodies+`"min_depth":1}`, files); len(out.Warnings) > 0 {
		t.Errorf("at the true depths: %q", out.Warnings)
	}
	if out := runAnalysis(t, "gravity bodies", bodies+`"min_depth":3,"noise":0.1}`, files); !warnsOf(out, "form a pattern") || !warnsOf(out, "above the noise") {
		t.Errorf("below the true depths: %q", out.Warnings)
	}

	files["thrust"] = mainTableCSV(t, "gravity section", `{"model":"thrust.section"}`, files)
	for model, want := range map[string]bool{"thrust.section": false, "graben.section": true} {
		if out := runAnalysis(t, "gravity section", `{"model":"`+model+`","profile":"thrust"}`, files); warnsOf(out, "above the noise") != want {
			t.Errorf("%s fitted to a thrust: %q", model, out.Warnings)
		}
	}

	files["lone"] = []byte("x_km,y_km,gz_mgal\n5,5,-10\n")
	if out := runAnalysis(t, "gravity moho", `{"stations":"lone","reference_depth":34,"contrast":-450,"region":[0,10,0,10],"cell":5}`, files); !warnsOf(out, "under 10 stations") {
		t.Errorf("one station: %q", out.Warnings)
	}

	files["root"] = mainTableCSV(t, "gravity prisms", `{"model":"root.csv","grid":[0,120,0,150,10],"add_noise":1}`, files)
	files["blunder"] = append(slices.Clone(files["root"]), "33,44,0,25\n"...)
	for name, want := range map[string]bool{"root": false, "blunder": true} {
		out := runAnalysis(t, "gravity moho", `{"stations":"`+name+`","reference_depth":34,"contrast":-450,"cell":15,"generations":5}`, files)
		if warnsOf(out, "far worse than the rest") != want || warnsOf(out, "at (33, 44)") != want {
			t.Errorf("%s: %q", name, out.Warnings)
		}
	}
}

func TestGravityRefusals(t *testing.T) {
	files := gravityExamples(t)
	files["scattered"] = []byte("x_km,y_km,gz_mgal\n0,0,1\n1.3,7,2\n5,2.2,3\n9.1,4,4")
	const moho = `{"stations":"scattered","reference_depth":30,"contrast":-400,`
	for _, tc := range [][3]string{
		{"prisms", `{"model":"pyramid.csv"}`, "either this or --grid"},
		{"prisms", `{"model":"pyramid.csv","grid":[0,1e9,0,1e9,1]}`, "grid: has over"},
		{"prisms", `{"model":"pyramid.csv","points":"stations.csv"}`, "origin: is needed"},
		{"continue", `{"grid":"scattered","height":1}`, "gravity reduce --spacing"},
		{"separate", `{"grid":"scattered","depth":[9,3]}`, "two that increase"},
		{"moho", moho + `"cell":1e-9}`, "over the limit"},
		{"moho", moho + `"region":[100,200,0,50]}`, "none of its 4 stations"},
		{"moho", moho + `"min_depth":-1}`, "below the least"},
		{"moho", `{"stations":"stations.csv","reference_depth":30,"contrast":-400}`, "reduce the observations"},
		{"bodies", `{"stations":"scattered","cell":0.1,"min_depth":1,"max_depth":4,"contrast":100}`, "over the limit"},
		{"velocity", `{"model":"vp.csv","region":[500,600,0,50]}`, "no block lies within"},
		{"reduce", `{"stations":"scattered"}`, "not observed gravity"},
	} {
		if _, err := tryAnalysis(t, "gravity "+tc[0], tc[1], files); err == nil || !strings.Contains(err.Error(), tc[2]) {
			t.Errorf("%s %s: error %v, want %q", tc[0], tc[1], err, tc[2])
		}
	}
}

func TestGravityAttachmentsRender(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	files := gravityExamples(t)
	files["field"] = mainTableCSV(t, "gravity prisms", `{"model":"root.csv","grid":[0,120,0,150,10],"add_noise":1}`, files)
	files["profile"] = mainTableCSV(t, "gravity section", `{"model":"graben.section"}`, files)
	files["depths"] = []byte("x_km,y_km,depth_km\n60,70,50\n10,10,34\n33,111,36")
	files["polygon"] = []byte("> 300\n0 1\n2 1\n1 3")
	files["few"] = []byte("x_km,y_km,gz_mgal\n10,10,1\n31.3,77,2\n55,22.2,3\n99.1,140,4")
	for _, tc := range [][2]string{
		{"prisms", `{"model":"pyramid.csv","points":"depths"}`},
		{"polygons", `{"model":"polygon","profile":[-5,5,1]}`},
		{"separate", `{"grid":"field","depth":[5,15]}`},
		{"moho", `{"stations":"field","reference_depth":34,"contrast":-450,"cell":15,"generations":5,"compare":"depths",
			"map_contrasts":[-400],"map_depths":[50,60],"crust_bounds":[50]}`},
		{"bodies", `{"stations":"field","cell":20,"min_depth":34,"max_depth":54,"contrast":-450,"generations":2}`},
		{"velocity", `{"model":"vp.csv","cell":10,"observed":"few","sites":"depths","forward":"fem","relation":"zhang"}`},
		{"section", `{"model":"graben.section","profile":"profile"}`},
		{"reduce", `{"stations":"stations.csv","spacing":0.1}`},
	} {
		result, err := tryAnalysis(t, "gravity "+tc[0], tc[1], files)
		if err != nil {
			t.Fatalf("%s: %v", tc[0], err)
		}
		figures := 0
		err = result.Save(t.Context(), func(_ string, data []byte) error {
			if bytes.HasPrefix(data, []byte("\x89PNG")) {
				figures++
			}
			return nil
		})
		if err != nil || figures == 0 {
			t.Errorf("%s: %d figures, error %v", tc[0], figures, err)
		}
	}
}
