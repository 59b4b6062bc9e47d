package daemon

import (
	"encoding/xml"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"seisd/internal/format/event"
	"seisd/internal/format/mseed"
	"seisd/internal/format/station"
	"seisd/internal/store"
	"seisd/seis"
)

func newYear(year int) time.Time { return time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC) }

// askFDSN sends a POST if the query has lines. It returns the status as text unless that is 200.
func (h *harness) askFDSN(service, query string, describe func(body []byte) []string) string {
	h.T.Helper()
	method, path, body := "GET", "/fdsnws/"+service+"/1/query?"+query, ""
	if strings.Contains(query, "\n") {
		method, path, body = "POST", "/fdsnws/"+service+"/1/query", query
	}
	response := h.Do(method, path, body)
	if response.Status >= 400 && !strings.HasPrefix(string(response.Body), fmt.Sprintf("Error %d: ", response.Status)) {
		h.T.Errorf("%s: the error is not in the FDSN layout: %s", query, response.Body)
	}
	if response.Status != 200 {
		return fmt.Sprint(response.Status)
	}
	return strings.Join(describe(response.Body), " ")
}

func (h *harness) expectFDSN(service string, describe func(body []byte) []string, cases map[string]string) {
	h.T.Helper()
	for query, want := range cases {
		if got := h.askFDSN(service, query, describe); got != want {
			h.T.Errorf("%.200q gives %q, want %q", query, got, want)
		}
	}
}

func TestDataselect(t *testing.T) {
	t.Parallel()
	h, start := startDaemon(t), newYear(2020)
	located := ramp("A", start, 1)
	located.ID.Location = "00"
	version3 := ramp("B", start.Add(time.Nanosecond), 1)
	h.publishTraces(ramp("A", start.Add(1120*time.Second), 3), ramp("A", start, 2), located, version3)
	h.awaitRecordCount(7)
	describe := func(body []byte) (records []string) { // each as STATION LOCATION:START_S
		for _, r := range mseed.Scan(body).Records {
			records = append(records, fmt.Sprintf("%s%s:%.0f%s", r.ID.Station, r.ID.Location, r.Start.Sub(start).Seconds(), map[uint8]string{3: "v3"}[r.Version]))
		}
		return records
	}
	h.expectFDSN("dataselect", describe, map[string]string{
		"net=XX&sta=a&loc=--&cha=LH?": "A:0 A:112 A:1120 A:1232 A:1344",
		"station=A&location=00,10":    "A00:0",
		"station=*,-A":                "B:0",
		"sta=B&format=native":         "B:0v3",
		"sta=B&quality=R":             "B:0",
		"sta=A&quality=M":             "204",
		"loc=%20%20&sta=A&start=2020-01-01T00:01:52&end=2020-01-01T00:18:40.000000": "A:112 A:1120",
		"sta=A&loc=--&longestonly=TRUE":                                             "A:1120 A:1232 A:1344",
		"sta=A&minimumlength=200&end=2020-01-01T00:20:00":                           "A:0 A:112",
		"sta=A&start=2020-01-01T00:05:00&end=2020-01-01T00:06:00":                   "204",
		"start=1000-01-01&end=2599-12-31&loc=00":                                    "A00:0",
		"start=2021-01-01&nodata=404":                                               "404",
		"start=2021-01-01&end=2020-01-01":                                           "400",
		"start=yesterday":                                                           "400",
		"net=XX&network=XX":                                                         "400",
		"magnitude=5":                                                               "400",
		"sta=" + strings.Repeat("A,", 5000):                                         "414",
		"quality=B\r\nXX B -- LHZ 2020-01-01 2020-01-02\r\n\r\nXX A -- * 2020-01-01 2020-01-01T00:00:10\nXX A -- LHZ 2020-01-01T00:00:20 2020-01-01T00:02:00": "A:0 A:112 B:0",
		"XX A LHZ 2020-01-01 2020-01-02\n":      "400",
		"quality=B\n":                           "400",
		strings.Repeat("X A * * * *\n", 20_001): "413",
	})
	served, _ := mseed.Read(h.Do("GET", "/fdsnws/dataselect/1/query?sta=B", "").Body)
	if len(served) != 1 || !slices.Equal(served[0].Samples, version3.Samples) {
		t.Error("version 3 samples changed on their way to version 2")
	}
}

func TestStationService(t *testing.T) {
	t.Parallel()
	h := startDaemon(t)
	epoch := func(id string, latDeg, lonDeg float64, start, end time.Time) seis.Station {
		codes, _ := seis.ParseChannelID(id)
		return seis.Station{ID: codes, LatitudeDeg: latDeg, LongitudeDeg: lonDeg, ElevationM: new(100.0), DepthM: new(20.0), DipDeg: new(-90.0), Start: start, End: end}
	}
	var open time.Time
	fiji := epoch("YY.F<&>.00.BHZ", -17.123456789, -179, newYear(2015), newYear(2599))
	h.publishStations(epoch("XX.A..LHZ", 10, 20, newYear(2000), newYear(2010)), epoch("XX.A..LHZ", 11, 20, newYear(2010), open), fiji, epoch(".B..", 50, 350, open, open))
	h.publishTraces(ramp("A", newYear(2020), 1), ramp("B", newYear(2020), 1))
	h.awaitRecordCount(2)
	var last []seis.Station
	describe := func(body []byte) (epochs []string) {
		var err error
		if last, _, err = station.Read("answer", body); err != nil {
			t.Error(err)
		}
		for _, e := range last {
			epochs = append(epochs, fmt.Sprintf("%s@%.0f", strings.TrimRight(e.ID.String(), "."), e.LatitudeDeg))
		}
		return epochs
	}
	h.expectFDSN("station", describe, map[string]string{
		"":                                        "XX.A@11 XX.B@50 YY.F<&>@-17",
		"sta=A&end=2005-01-01&format=text":        "XX.A@10",
		"net=XX&level=channel&format=text":        "XX.A..LHZ@10 XX.A..LHZ@11 XX.B..LHZ@50",
		"sta=A&level=channel&start=2010-01-01":    "XX.A..LHZ@10 XX.A..LHZ@11",
		"level=channel&startafter=2010-01-01":     "YY.F<&>.00.BHZ@-17",
		"level=channel&endbefore=2011-01-01":      "XX.A..LHZ@10",
		"level=response&matchtimeseries=true":     "XX.A..LHZ@11 XX.B..LHZ@50",
		"minlon=170&maxlon=-170":                  "YY.F<&>@-17",
		"minlon=-20&maxlon=0":                     "XX.B@50",
		"lat=10&lon=20&minradius=0.5&maxradius=2": "XX.A@11",
		"updatedafter=2200-01-01":                 "204",
		"cha=HH?":                                 "204",
		"level=response&format=text":              "400",
		"minlat=91":                               "400",
		"minlat=20&maxlat=10":                     "400",
		"level=channel\nXX A -- LHZ 2001-01-01 2002-01-01\nYY * * * 2020-01-01 2021-01-01": "XX.A..LHZ@10 YY.F<&>.00.BHZ@-17",
	})
	for _, format := range []string{"xml", "text"} {
		if h.askFDSN("station", "net=YY&level=channel&format="+format, describe); !reflect.DeepEqual(last, []seis.Station{fiji}) {
			t.Errorf("%s gives back %+v, want %+v", format, last, fiji)
		}
	}
}

func TestEventService(t *testing.T) {
	t.Parallel()
	h := startDaemon(t)
	deep := seis.Event{ID: "smi:ISC/evid=600", Time: newYear(2011).Add(123456 * time.Microsecond), LatitudeDeg: -21.6, LongitudeDeg: -179.5,
		DepthKm: new(644.6), Magnitude: new(7.3), MagnitudeType: "Mw", Region: "Fiji <&>"}
	h.publishEvents(deep, seis.Event{ID: "b", Time: newYear(2012), LatitudeDeg: 40, DepthKm: new(-1.0), Magnitude: new(4.0), MagnitudeType: "mb", Region: "a|b\nc"},
		seis.Event{ID: "c", Time: newYear(2013), LatitudeDeg: 60})
	h.awaitEvent("c", store.Skipped)
	var last []seis.Event
	describe := func(body []byte) (years []string) {
		var err error
		if last, _, err = event.Read("answer", body); err != nil {
			t.Error(err)
		}
		for _, e := range last {
			years = append(years, e.Time.Format("06"))
		}
		return years
	}
	h.expectFDSN("event", describe, map[string]string{
		"": "13 12 11", "format=text": "13 12 11", "orderby=time-asc": "11 12 13", "orderby=magnitude": "11 12 13", "orderby=magnitude-asc": "12 11 13",
		"limit=1&offset=2": "12", "offset=4": "204", "offset=0": "400", "limit=1.5": "400", "minmag=NaN": "400",
		"start=2012-01-01&end=2012-01-01": "12", "minmag=4&maxmag=7": "12", "mindepth=600": "11", "magtype=MW": "11",
		"lat=-20&lon=179&maxradius=3": "11", "eventid=600": "11", "eventid=smi:local/event/b": "12", "eventid=*": "204",
		"catalog=other": "204", "updatedafter=2015-01-01&includearrivals=true": "13 12 11",
	})
	if h.askFDSN("event", "eventid=600", describe); !reflect.DeepEqual(last, []seis.Event{deep}) {
		t.Errorf("QuakeML gives back %+v, want %+v", last, deep)
	}
}

func TestEveryParameterOfAWADLIsTaken(t *testing.T) {
	t.Parallel()
	h := startDaemon(t)
	for _, service := range []string{"dataselect", "station", "event"} {
		var wadl struct {
			Params []struct {
				Name    string `xml:"name,attr"`
				Type    string `xml:"type,attr"`
				Default string `xml:"default,attr"`
			} `xml:"resources>resource>method>request>param"`
		}
		if err := xml.Unmarshal(h.Do("GET", "/fdsnws/"+service+"/1/application.wadl", "").Body, &wadl); err != nil || len(wadl.Params) < 10 {
			t.Fatalf("%s lists %d parameters: %v", service, len(wadl.Params), err)
		}
		var query []string
		for _, p := range wadl.Params {
			if p.Default == "" {
				p.Default = map[bool]string{true: "2020-01-01", false: "1"}[p.Type == "xs:dateTime"]
			}
			query = append(query, p.Name+"="+p.Default)
		}
		h.expectFDSN(service, nil, map[string]string{strings.Join(query, "&"): "204"})
	}
}

func TestPicksArePredictedTimesPlusDelays(t *testing.T) {
	t.Parallel()
	h, quake := startDaemon(t), demoData().Events[0]
	quake.Traces = quake.Traces[1:] // so that one row is not accepted
	h.publishDemo(quake)
	accepted := slices.DeleteFunc(h.delays(quake.ID, "").Delays, func(d store.Delay) bool { return !d.Accepted })
	for _, path := range []string{"/v1/events/" + quake.ID + "/picks", "/fdsnws/event/1/query?includearrivals=true"} {
		var document struct {
			Times     []time.Time `xml:"eventParameters>event>pick>time>value"`
			Residuals []float64   `xml:"eventParameters>event>origin>arrival>timeResidual"`
		}
		if err := xml.Unmarshal(h.Do("GET", path, "").Body, &document); err != nil || len(document.Times) != 24 || len(accepted) != 24 {
			t.Fatalf("%s: %d picks for %d delays: %v", path, len(document.Times), len(accepted), err)
		}
		for i, d := range accepted {
			const tolS = 1e-6 // times are written to the microsecond
			if offS := document.Times[i].Sub(quake.Time).Seconds() - *d.PredictedS - *d.DelayS; !(math.Abs(offS) <= tolS) || document.Residuals[i] != *d.DelayS {
				t.Errorf("%s: %s is off by %g s, with residual %g for %g", path, d.ID, offS, document.Residuals[i], *d.DelayS)
			}
		}
	}
	if status := h.Do("GET", "/v1/events/"+quake.ID+"/picks?band=3,4", "").Status; status != 404 {
		t.Errorf("a band without a run gives %d", status)
	}
}
