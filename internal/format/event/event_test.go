package event

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"seisd/seis"
)

const (
	fdsnRow  = "e1|2024-01-31T15:04:05.5|-21.5|179.25|8.1|||||Mw|6.2||Fiji\n"
	xmlStart = `<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2"><eventParameters>` + "\n"
	xmlEvent = `<event publicID="e1"><description><text>Fiji</text></description><origin publicID="early"/><origin publicID="o">` +
		`<time><value>2024-01-31T15:04:05.5Z</value></time><latitude><value>-21.5</value></latitude><longitude><value>179.25</value></longitude>` +
		`<depth><value>8100</value></depth></origin><magnitude><mag><value>6.2</value></mag><type>Mw</type></magnitude>` +
		"<preferredOriginID>o</preferredOriginID></event>\n"
	xmlEnd      = "</eventParameters></q:quakeml>"
	jsonFeature = `{"type":"Feature","id":"e1","properties":{"time":1706713445500,"mag":6.2,"magType":"Mw","place":"Fiji"},"geometry":{"coordinates":[179.25,-21.5,8.1]}}`
	collection  = `{"type":"FeatureCollection","features":[`
	// The moment is 10^(1.5 x 6.2 + 16.1) = 2.512e25 dyne cm.
	ndkEvent = "PDE  2024/01/31 15:04:05.5 -21.50  179.25   8.1 5.5 5.8 Fiji\n" +
		"e1               B: 10   20  40 S: 10   20  50 M:  0    0   0 CMT: 1 TRIHD:  3.0\n" +
		"CENTROID:      2.0 0.1 -21.00 0.01  179.00 0.01  15.0  0.4 FREE S-20240401000000\n" +
		"25  2.512 0.010 -2.512 0.010  0.000 0.010  0.000 0.010  0.000 0.010  0.000 0.010\n" +
		"V10   2.512 90   0   0.000  0  90  -2.512  0   0   2.512  90 45   90 270 45   90\n"
)

var spellings = map[string]string{
	"FDSN text":  "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|Magnitude|MagAuthor|EventLocationName\n" + fdsnRow,
	"no header":  fdsnRow,
	"QuakeML":    xmlStart + xmlEvent + xmlEnd,
	"collection": collection + jsonFeature + `],"bbox":[1,2]}`,
	"feature":    "// saved from the feed\n" + jsonFeature,
	"EMSC": `{"type":"Feature","id":"e1","geometry":{"coordinates":[179.25,-21.5,-8.1]},` +
		`"properties":{"time":"2024-01-31T15:04:05.5Z","depth":8.1,"mag":6.2,"magtype":"Mw","flynn_region":"Fiji"}}`,
	"NDK":            ndkEvent,
	"date and clock": "ID;Date;Time (UTC);Lat;Lon;Depth (m);Mag;Mag type;Region\ne1;31/01/2024;15:04:05,5;-21,5;179,25;8100;6,2;Mw;Fiji\n",
	"time in parts":  "id year month day hour min sec lat lon dep mag magtype region\ne1 2024 1 31 15 4 5.5 -21.5 179.25 8.1 6.2 Mw Fiji\n",
}

func TestSpellingsGiveOneEvent(t *testing.T) {
	want := []seis.Event{{
		ID: "e1", Time: time.Date(2024, 1, 31, 15, 4, 5, 5e8, time.UTC), LatitudeDeg: -21.5, LongitudeDeg: 179.25,
		DepthKm: new(8.1), Magnitude: new(6.2), MagnitudeType: "Mw", Region: "Fiji",
	}}
	for name, text := range spellings {
		got, problems, err := Read("f", []byte(text))
		if !Is([]byte(text)) || !reflect.DeepEqual(got, want) || problems != nil {
			t.Errorf("%s: recognised %v; got %+v, %v, %v", name, Is([]byte(text)), got, problems, err)
		}
	}
}

func TestABadEventIsNamedAndTheOthersKept(t *testing.T) {
	const header = "id,time,lat,lon,depth\na,2024-01-01T00:00,1,2,3\n"
	for text, want := range map[string]string{
		header + "b,2024-01-01T00:00,91,2,3\n":                         "f:3: event b: latitude 91",
		header + "b,2024-01-01T00:00,1,2,33000\n":                      "another unit",
		header + "b,2024-01-01,1,2,3\n":                                "no time of day",
		header + "b,01/02/2024 10:00,1,2,3\n":                          "ambiguous",
		xmlStart + `<event publicID="b"/>` + xmlEvent + xmlEnd:         "f:2: event b: no origin",
		xmlStart + xmlEvent + xmlEvent[:300]:                           "cut short",
		collection + `{"id":7,"geometry":null},` + jsonFeature + "]}":  "feature 1: event 7",
		collection + jsonFeature + "," + jsonFeature[:50]:              "after 1 features",
		jsonFeature + strings.Replace(jsonFeature, "445500", "445", 1): "looks like seconds",
		collection + jsonFeature + "," + strings.Repeat("[", 20000):    "depth",
		ndkEvent[:strings.Index(ndkEvent, "V10")] + ndkEvent:           "f:1: event e1: an NDK event has 5 lines",
		ndkEvent + ndkEvent[:len(ndkEvent)-40]:                         "f:6: event e1: no scalar moment",
	} {
		got, problems, err := Read("f", []byte(text))
		if len(got) != 1 || len(problems) != 1 || !strings.Contains(problems[0].Error(), want) {
			t.Errorf("got %d events, %v, %v; want one and %s", len(got), problems, err, want)
		}
	}
}

func TestEventsWithoutIDsAreNamedApart(t *testing.T) {
	events, _, err := Read("f", []byte("time,lat,lon\n2024-01-31T16:04:05.5+01:00,1,2\n2024-02-01T00:00,1,2\n2024-02-01T00:00,3,4\n"))
	if len(events) != 3 || events[0].ID != "20240131T150405.500Z" || events[1].ID == events[2].ID {
		t.Errorf("got %+v, %v", events, err)
	}
}

func TestProblemsBeyondTheFirstThousandAreCounted(t *testing.T) {
	_, problems, _ := Read("f", []byte("time,lat,lon\n2024-01-01T00:00,1,2\n"+strings.Repeat("2024-01-01T00:00,99,2\n", 1200)))
	if len(problems) != 1001 || problems[1000].Error() != "f: 200 more problems" {
		t.Errorf("%d problems", len(problems))
	}
}

func TestWrittenEventsComeBackExactly(t *testing.T) {
	text := rapid.OneOf(rapid.String(), rapid.Map(rapid.SliceOf(rapid.Byte()), func(b []byte) string { return string(b) }))
	number := rapid.Ptr(rapid.Float64Range(-10, 10), true)
	rapid.Check(t, func(t *rapid.T) {
		want := []seis.Event{{
			ID: text.Draw(t, "id"), Time: time.Unix(0, rapid.Int64().Draw(t, "time")).UTC(),
			LatitudeDeg: rapid.Float64Range(-90, 90).Draw(t, "lat"), LongitudeDeg: rapid.Float64Range(-180, 360).Draw(t, "lon"),
			DepthKm: number.Draw(t, "depth"), Magnitude: number.Draw(t, "mag"), MagnitudeType: text.Draw(t, "type"), Region: text.Draw(t, "region"),
		}}
		if got, problems, err := Read("f", Write(want)); !Is(Write(want)) || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, %v, %v", got, problems, err)
		}
	})
}

func FuzzRead(f *testing.F) {
	for _, text := range spellings {
		f.Add([]byte(text))
	}
	f.Add(Write([]seis.Event{{Time: time.Unix(1, 2), DepthKm: new(1.0)}}))
	f.Fuzz(func(t *testing.T, data []byte) {
		Is(data)
		events, _, _ := Read("f", data)
		if again, problems, err := Read("f", Write(events)); !reflect.DeepEqual(again, events) {
			t.Errorf("%+v came back as %+v, %v, %v", events, again, problems, err)
		}
	})
}
