package event

import (
	"encoding/xml"
	"fmt"
	"math"
	"regexp"
	"strings"
	"sync"
	"time"

	"seisd/internal/format/internal/catalog"
	"seisd/seis"
)

// A Report is an event and the arrivals that were measured for it.
type Report struct {
	seis.Event
	Method string // names the measurement, so that the picks of two have different ids
	Note   string // on all picks
	Picks  []Pick
}

// A Pick is the time of a phase on one channel.
type Pick struct {
	ID                             seis.ChannelID
	Phase                          string
	Time                           time.Time
	ErrorS, ResidualS, DistanceDeg *float64
	Note                           string
}

func longitude(e seis.Event) string { return catalog.Number(new(math.Remainder(e.LongitudeDeg, 360))) }

// WriteText returns FDSN event text. An absent value is an empty field.
func WriteText(events []seis.Event) []byte {
	text := []byte("#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|Magnitude|MagAuthor|EventLocationName\n")
	for _, e := range events {
		text = catalog.AppendRow(text, e.ID, catalog.FDSNTime(e.Time), catalog.Number(&e.LatitudeDeg), longitude(e), catalog.Number(e.DepthKm),
			"", "", "", "", e.MagnitudeType, catalog.Number(e.Magnitude), "", e.Region)
	}
	return text
}

type documentElement struct {
	XMLName    xml.Name `xml:"q:quakeml"`
	Outer      string   `xml:"xmlns:q,attr"`
	Inner      string   `xml:"xmlns,attr"`
	Parameters struct {
		ID     string         `xml:"publicID,attr"`
		Events []eventElement `xml:"event"`
	} `xml:"eventParameters"`
}

type textElement struct {
	Text string `xml:"text"`
	Type string `xml:"type,omitempty"`
}

type quantityElement struct {
	Value       string `xml:"value"`
	Uncertainty string `xml:"uncertainty,omitempty"`
}

type eventElement struct {
	ID          string            `xml:"publicID,attr"`
	OriginID    string            `xml:"preferredOriginID"`
	MagnitudeID string            `xml:"preferredMagnitudeID,omitempty"`
	Description *textElement      `xml:"description"`
	Comment     *textElement      `xml:"comment"`
	Origin      originElement     `xml:"origin"`
	Magnitude   *magnitudeElement `xml:"magnitude"`
	Picks       []pickElement     `xml:"pick"`
}

type originElement struct {
	ID        string           `xml:"publicID,attr"`
	Time      string           `xml:"time>value"`
	Latitude  string           `xml:"latitude>value"`
	Longitude string           `xml:"longitude>value"`
	Depth     *quantityElement `xml:"depth"`
	Arrivals  []arrivalElement `xml:"arrival"`
}

type magnitudeElement struct {
	ID    string `xml:"publicID,attr"`
	Value string `xml:"mag>value"`
	Type  string `xml:"type,omitempty"`
}

type pickElement struct {
	ID       string          `xml:"publicID,attr"`
	Time     quantityElement `xml:"time"`
	Waveform struct {
		Network  string `xml:"networkCode,attr"`
		Station  string `xml:"stationCode,attr"`
		Location string `xml:"locationCode,attr"`
		Channel  string `xml:"channelCode,attr"`
	} `xml:"waveformID"`
	Method  string       `xml:"methodID"`
	Phase   string       `xml:"phaseHint"`
	Mode    string       `xml:"evaluationMode"`
	Comment *textElement `xml:"comment"`
}

type arrivalElement struct {
	ID       string `xml:"publicID,attr"`
	PickID   string `xml:"pickID"`
	Phase    string `xml:"phase"`
	Distance string `xml:"distance,omitempty"`
	Residual string `xml:"timeResidual,omitempty"`
}

var resourceID = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(smi|quakeml):[A-Za-z0-9][\w\-.*()~']{2,}/[\w\-.*()~'][\w\-.*()+?~'=,;/&]*$`)
})

// escape writes what a resource id may not hold as ~XX.
func escape(text string) string {
	var safe strings.Builder
	for _, b := range []byte(text) {
		if b >= 'A' && b <= 'Z' || b >= 'a' && b <= 'z' || b >= '0' && b <= '9' || strings.IndexByte("-._/", b) >= 0 {
			safe.WriteByte(b)
		} else {
			fmt.Fprintf(&safe, "~%02X", b)
		}
	}
	return safe.String()
}

func optionalText(text, kind string) *textElement {
	if text == "" {
		return nil
	}
	return &textElement{text, kind}
}

func newEvent(r Report) eventElement {
	own := "smi:local/event/" + escape(r.ID)
	x := eventElement{ID: own, OriginID: own + "/origin", Description: optionalText(r.Region, "region name"), Comment: optionalText(r.Note, "")}
	if resourceID().MatchString(r.ID) {
		x.ID = r.ID
	}
	if r.Method != "" { // an origin with arrivals is another object than the bare one
		own += "/" + escape(r.Method)
		x.OriginID = own + "/origin"
	}
	x.Origin = originElement{ID: x.OriginID, Time: catalog.XMLTime(r.Time), Latitude: catalog.Number(&r.LatitudeDeg), Longitude: longitude(r.Event)}
	if r.DepthKm != nil {
		x.Origin.Depth = &quantityElement{Value: catalog.Number(catalog.Scaled(r.DepthKm, 3))}
	}
	if r.Magnitude != nil {
		x.MagnitudeID = own + "/magnitude"
		x.Magnitude = &magnitudeElement{x.MagnitudeID, catalog.Number(r.Magnitude), r.MagnitudeType}
	}
	for _, p := range r.Picks {
		channel := escape(p.ID.String())
		pick := pickElement{ID: own + "/pick/" + channel, Time: quantityElement{catalog.XMLTime(p.Time), catalog.Number(p.ErrorS)},
			Method: "smi:local/method/" + escape(r.Method), Phase: p.Phase, Mode: "automatic", Comment: optionalText(p.Note, "")}
		w := &pick.Waveform
		w.Network, w.Station, w.Location, w.Channel = p.ID.Network, p.ID.Station, p.ID.Location, p.ID.Channel
		x.Picks = append(x.Picks, pick)
		x.Origin.Arrivals = append(x.Origin.Arrivals,
			arrivalElement{own + "/arrival/" + channel, pick.ID, p.Phase, catalog.Number(p.DistanceDeg), catalog.Number(p.ResidualS)})
	}
	return x
}

// WriteQuakeML returns QuakeML 1.2. An event keeps its id if that is a valid
// resource id, and otherwise gets one under smi:local/event/.
func WriteQuakeML(reports []Report) []byte {
	root := documentElement{Outer: "http://quakeml.org/xmlns/quakeml/1.2", Inner: "http://quakeml.org/xmlns/bed/1.2"}
	root.Parameters.ID = "smi:local/seisd"
	for _, report := range reports {
		root.Parameters.Events = append(root.Parameters.Events, newEvent(report))
	}
	return catalog.XML(root)
}
