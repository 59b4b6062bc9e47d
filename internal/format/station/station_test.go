package station

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"seisd/seis"
)

const (
	fdsnHeader = "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|SensorDescription|Scale|ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime\n"
	fdsnRow    = "CI|ADO|--|BHZ|34.5|-117.25|908||||STS-2, 5\" vault|||||2012-01-31T00:00:00|\n"
	xmlStart   = `<?xml version="1.0" encoding="ISO-8859-1"?><FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" xmlns:x="other"><Network code="CI">` + "\n"
	xmlSite    = `<Station code="ADO"><Latitude>1</Latitude><Longitude>2</Longitude><Channel x:code="no" code="BHZ" locationCode="  " startDate="2012-01-31T00:00:00">` +
		"<x:Latitude>3</x:Latitude><Latitude>34.5</Latitude><Longitude>-117.25</Longitude><Elevation>908</Elevation></Channel></Station>\n"
	xmlEnd = "</Network></FDSNStationXML>"
)

var spellings = map[string]string{
	"FDSN text":      fdsnHeader + fdsnRow,
	"no header":      fdsnRow,
	"StationXML":     xmlStart + xmlSite + xmlEnd,
	"inspect":        "id,latitude_deg,longitude_deg,elevation_m,start,end,dip_deg,rate_hz\nCI.ADO..BHZ,34.5,-117.25,908,2012-01-31T00:00:00Z,,,\n",
	"aliases":        "Net;Sta;Cha;Lat (°N);Long;Elev (km);Start date\nci;ado;bhz;34,5;-117,25;0,908;31.01.2012\n",
	"source id":      "id lat lon elevation start\nFDSN:CI_ADO__B_H_Z 34.5N 117.25°W 908 2012-031\n",
	"id and station": "station,id,lat,lon,elevation,start\nAdelanto,CI.ADO..BHZ,34.5,-117.25,908,31 Jan 2012\n",
	"row numbers":    "id,station,channel,lat,lon,elevation,start\n1,CI.ADO,BHZ,34.5,-117.25,908,2012-01-31\n",
}

func TestSpellingsGiveOneEpoch(t *testing.T) {
	want := []seis.Station{{
		ID: seis.NewChannelID("CI", "ADO", "", "BHZ"), LatitudeDeg: 34.5, LongitudeDeg: -117.25,
		ElevationM: new(908.0), Start: time.Date(2012, 1, 31, 0, 0, 0, 0, time.UTC),
	}}
	for name, text := range spellings {
		got, problems, err := Read("f", []byte(text))
		if !Is([]byte(text)) || !reflect.DeepEqual(got, want) || problems != nil {
			t.Errorf("%s: recognised %v; got %+v, %v, %v", name, Is([]byte(text)), got, problems, err)
		}
	}
}

func TestSitesHaveNoChannel(t *testing.T) {
	for text, fdsn := range map[string]bool{
		"#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime\nCI|ADO|1|242|3|A, B|2012-01-01T00:00:00|\n": true,
		xmlStart + `<Station code="ADO"><Latitude>1</Latitude><Longitude>242</Longitude></Station>` + xmlEnd:                   true,
		"network,station,location,lat,lon\nCI,ADO,Adelanto,1,242\n":                                                            false,
	} {
		got, _, err := Read("f", []byte(text))
		if len(got) != 1 || got[0].ID.String() != "CI.ADO.." || got[0].LongitudeDeg != 242 || IsFDSN([]byte(text)) != fdsn {
			t.Errorf("%q gives %+v, %v", text, got, err)
		}
	}
}

func TestABadEntryIsNamedAndTheOthersKept(t *testing.T) {
	const header = "id,lat,lon\nCI.A,1,2\n"
	for text, want := range map[string]string{
		header + "CI.B,117,34\n":   "f:3: CI.B..: latitude 117",
		header + "CI.B,1,361\n":    "longitude 361",
		header + "CI.B,x,2\n":      `f:3: column lat: "x" is not a number`,
		header + "CI.B,-1S,2\n":    "not a number",
		header + ",1,2\n":          "no station code",
		header + "CI.B.BHZ,1,2\n":  "is not NET.STA.LOC.CHA",
		xmlStart + xmlSite + "<St": "f:3: broken XML",
		xmlStart + xmlSite + strings.Replace(xmlSite, "908", "high", 1) + xmlEnd: `f:3: CI.ADO..BHZ: Elevation: "high"`,
		xmlStart + xmlSite + strings.Repeat("<a>", 200):                          "may nest 100 deep",
	} {
		got, problems, err := Read("f", []byte(text))
		if len(got) != 1 || len(problems) != 1 || !strings.Contains(problems[0].Error(), want) {
			t.Errorf("got %d epochs, %v, %v; want one and %s", len(got), problems, err, want)
		}
	}
}

func TestUnusableFiles(t *testing.T) {
	for text, want := range map[string]string{
		"station,lat\nA,1\n":                         "no column longitude",
		"station,lat,lon,Elevation (ft)\nA,1,2,3\n":  "must be m or km",
		"id,time,lat,lon\nA,2024-01-01T00:00Z,1,2\n": "table of events",
		"station,lat,lon\nA,91,2\nB,92,2\n":          "nothing in the file can be used",
		"<html></html>":                              "root element is html",
	} {
		if _, _, err := Read("f", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want %s", text, err, want)
		}
	}
}

func TestWrittenEpochsComeBackExactly(t *testing.T) {
	code := rapid.OneOf(rapid.String(), rapid.Map(rapid.SliceOf(rapid.Byte()), func(b []byte) string { return string(b) }))
	number := rapid.Ptr(rapid.Float64Range(-1e300, 1e300), true)
	instant := rapid.OneOf(rapid.Just(time.Time{}), rapid.Map(rapid.Int64(), func(ns int64) time.Time { return time.Unix(1e10, ns).UTC() }))
	epoch := rapid.Custom(func(t *rapid.T) seis.Station {
		return seis.Station{
			ID:          seis.ChannelID{Network: code.Draw(t, "n"), Station: code.Draw(t, "s"), Location: code.Draw(t, "l"), Channel: code.Draw(t, "c")},
			LatitudeDeg: rapid.Float64Range(-90, 90).Draw(t, "lat"), LongitudeDeg: rapid.Float64Range(-180, 360).Draw(t, "lon"),
			ElevationM: number.Draw(t, "e"), DepthM: number.Draw(t, "d"), AzimuthDeg: number.Draw(t, "a"), DipDeg: number.Draw(t, "dip"),
			RateHz: number.Draw(t, "r"), Start: instant.Draw(t, "start"), End: instant.Draw(t, "end"),
		}
	})
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.SliceOfN(epoch, 1, 4).Draw(t, "epochs")
		if got, problems, err := Read("f", Write(want)); !Is(Write(want)) || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, %v, %v", got, problems, err)
		}
	})
}

func FuzzRead(f *testing.F) {
	for _, text := range spellings {
		f.Add([]byte(text))
	}
	f.Add(Write([]seis.Station{{DipDeg: new(90.0), Start: time.Unix(1, 2)}}))
	f.Fuzz(func(t *testing.T, data []byte) {
		Is(data)
		IsFDSN(data)
		epochs, _, _ := Read("f", data)
		if again, problems, err := Read("f", Write(epochs)); !reflect.DeepEqual(again, epochs) {
			t.Errorf("%+v came back as %+v, %v, %v", epochs, again, problems, err)
		}
	})
}
