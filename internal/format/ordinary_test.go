package format

import (
	"math"
	"strings"
	"testing"
	"time"

	"seisd/internal/format/density"
	"seisd/internal/format/event"
	"seisd/internal/format/internal/catalog"
	"seisd/internal/format/station"
)

func TestOnePositionAsPeopleWriteIt(t *testing.T) {
	const latDeg, lonDeg = 45.325, -121.675
	for _, text := range []string{
		"station\tlat\tlon\nA\t45,325\t-121,675\n", // these are not thousands
		"station lat lon\nA 45,325 -121,675\n",
		"station,lat,lon\nA,45°19'30\"N,121°40.5'W\n",
		"station;lat;lon\nA;45° 19′ 30″;-121° 40,5′\n",
		"station,lat,lon\nA,N45.325,W 121.675°\n",
		"Station,Lat (\xa1\xe3),Lon (º)\nA,45.325,-121.675\n", // GBK's degree sign
		"\"station,lat,lon\"\n\n\"\"\"A\"\",45.325,-121.675\"\n",
	} {
		epochs, problems, err := station.Read("f", []byte(text))
		if len(epochs) != 1 || epochs[0].ID.Station != "A" || !(math.Hypot(epochs[0].LatitudeDeg-latDeg, epochs[0].LongitudeDeg-lonDeg) < 1e-12) {
			t.Errorf("%q gives %+v, %v, %v", text, epochs, problems, err)
		}
	}
	for _, row := range []string{"A,45°60',1", "A,45.5°10',1", "A,45E,1", "A,-45S,1", "A,N45S,1", "A,45N,1E,9"} {
		if epochs, _, err := station.Read("f", []byte("station,lat,lon\n"+row)); err == nil {
			t.Errorf("%q gives %+v", row, epochs)
		}
	}
}

func TestOneTimeAsPeopleWriteIt(t *testing.T) {
	want := time.Date(2015, 7, 18, 14, 27, 33, 0, time.UTC)
	for _, text := range []string{
		"Sat Jul 18 14:27:33 UTC 2015", "Jul 18 14:27:33 2015", "2015年7月18日 14:27:33", "2015年07月18日14時27分33秒", "18.7.2015 14.27.33",
		"2015-07-18-14:27:33", "2015-07-18 09:27:33-05", "2015-07-18_14-27-33", "2015.199.14.27.33.0000", "2015/199 14:27:33", "2015-07-18 14h27m33s", "7/18/2015 2:27:33 p.m.",
	} {
		events, _, err := event.Read("f", []byte("time,lat,lon\n"+text+",1,2\n"))
		if err != nil || !events[0].Time.Equal(want) {
			t.Errorf("%q gives %+v, %v", text, events, err)
		}
	}
	for text, cause := range map[string]string{
		"18 Okt 2015 14:27": "English", "Sat Jul 18 14:27:33 CEST 2015": "offset", "2015.199": "is not a time", "2015-07-18 14:27.55": "is not a time", "2015-07-18 noon": "column time",
	} {
		if _, _, err := event.Read("f", []byte("time,lat,lon\n"+text+",1,2\n")); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: error %v, want %q", text, err, cause)
		}
	}
}

func TestASectionMayHaveATitleAndSemicolons(t *testing.T) {
	const section = "section left 0 right 30 bottom 6 reference 2600\nblock A\nbed B density 2500.5\n"
	saved := "Section across the fault, 2024\n\n" + strings.NewReplacer(" ", ";", ".", ",").Replace(section)
	if model, err := density.ReadSection("f", []byte(saved)); err != nil || model.Blocks[0].Beds[0].Density.Value != 2500.5 {
		t.Errorf("%+v, %v", model, err)
	}
	if _, err := density.ReadSection("f", []byte("regoinal offset 3\n"+section)); err == nil {
		t.Error("a mistyped statement passed for a title")
	}
}

func TestCataloguesPastTheLimitsAreRefused(t *testing.T) {
	const xmlStart = `<FDSNStationXML><Network code="XX"><Station code="A"`
	for text, want := range map[string]string{
		"station,lat,lon\n" + strings.Repeat("A,1,2\n", catalog.MaxEntries+1): "at most 2000000 rows",
		"station,lat,lon\n" + strings.Repeat("A", 256) + ",1,2\n":             "longer than 255 bytes",
		"station,lat,lon\nA,1,2." + strings.Repeat("0", 400):                  "too long for a number",
		"station,lat,lon\nA,1,2\n" + strings.Repeat("1,", 16385):              "at most 16384 columns",
		xmlStart + strings.Repeat(` a=""`, 100) + ">":                         "100 in a tag",
		xmlStart + strings.Repeat(` a=""`, 1<<18):                             "1 MiB",
	} {
		if _, _, err := station.Read("f", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.70q: error %.200v, want %q", text, err, want)
		}
	}
	if _, _, err := event.Read("f", []byte(`{"features": [`+strings.Repeat("[", 10_001))); err == nil || !strings.Contains(err.Error(), "depth") {
		t.Errorf("deep GeoJSON: %v", err)
	}
}

func TestChannelsFindTheirStationsPositionBehindManyOthers(t *testing.T) {
	const channels = 100
	text := `<FDSNStationXML><Network code="XX"><Station code="A">` + strings.Repeat(`<Channel code="BHZ"/>`, channels) +
		`<Latitude> 1 </Latitude><Longitude>2</Longitude><Latitude>3</Latitude></Station></Network></FDSNStationXML>`
	if epochs, _, err := station.Read("f", []byte(text)); len(epochs) != channels || epochs[0].LatitudeDeg != 1 || epochs[channels-1].LongitudeDeg != 2 {
		t.Errorf("%d epochs, %v", len(epochs), err)
	}
}
