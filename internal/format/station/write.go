package station

import (
	"cmp"
	"encoding/xml"
	"math"
	"strconv"
	"time"

	"seisd/internal/format/internal/catalog"
	"seisd/seis"
)

// A Level is how deep a written inventory goes.
type Level int

// The levels of the FDSN station service, less that of responses.
const (
	NetworkLevel Level = iota
	StationLevel
	ChannelLevel
)

// A Network is a network's sites. The zero time is an open end.
type Network struct {
	Code       string
	Start, End time.Time
	TotalSites int // also those that were not chosen
	Sites      []Site
}

// A Site is a station's place and time, and the epochs of its channels.
type Site struct {
	seis.Station
	Channels []Channel
}

// A Channel is an epoch and, unless zero, the extent of its data.
type Channel struct {
	seis.Station
	DataStart, DataEnd time.Time
}

// longitude is from -180 to 180, as both formats demand.
func longitude(s seis.Station) string {
	return catalog.Number(new(math.Remainder(s.LongitudeDeg, 360)))
}

// start is 1900 for an open start, as readers of FDSN text want one.
func start(t time.Time) string {
	if t.IsZero() {
		return "1900-01-01T00:00:00"
	}
	return catalog.FDSNTime(t)
}

// WriteText returns FDSN station text. An absent value is an empty field, but
// for elevation and depth: those are 0, as ObsPy refuses a whole file without them.
func WriteText(networks []Network, level Level) []byte {
	number, when := catalog.Number, catalog.FDSNTime
	orZero := func(value *float64) string { return cmp.Or(number(value), "0") }
	text := []byte([]string{
		NetworkLevel: "#Network|Description|StartTime|EndTime|TotalStations\n",
		StationLevel: "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime\n",
		ChannelLevel: "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|" +
			"SensorDescription|Scale|ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime\n",
	}[level])
	for _, n := range networks {
		if level == NetworkLevel {
			text = catalog.AppendRow(text, n.Code, "", start(n.Start), when(n.End), strconv.Itoa(n.TotalSites))
			continue
		}
		for _, s := range n.Sites {
			if level == StationLevel {
				text = catalog.AppendRow(text, n.Code, s.ID.Station, number(&s.LatitudeDeg), longitude(s.Station), orZero(s.ElevationM),
					s.ID.Station, start(s.Start), when(s.End))
				continue
			}
			for _, c := range s.Channels {
				text = catalog.AppendRow(text, n.Code, c.ID.Station, c.ID.Location, c.ID.Channel, number(&c.LatitudeDeg), longitude(c.Station),
					orZero(c.ElevationM), orZero(c.DepthM), number(c.AzimuthDeg), number(c.DipDeg), "", "", "", "", number(c.RateHz), start(c.Start), when(c.End))
			}
		}
	}
	return text
}

type inventoryElement struct {
	XMLName       xml.Name `xml:"http://www.fdsn.org/xml/station/1 FDSNStationXML"`
	SchemaVersion string   `xml:"schemaVersion,attr"`
	Source        string
	Created       string
	Network       []networkElement
}

type nodeElement struct {
	Code             string `xml:"code,attr"`
	Start            string `xml:"startDate,attr,omitempty"`
	End              string `xml:"endDate,attr,omitempty"`
	Comment          []struct{ Value string }
	DataAvailability *availabilityElement
}

type availabilityElement struct {
	Extent struct {
		Start string `xml:"start,attr"`
		End   string `xml:"end,attr"`
	}
}

type networkElement struct {
	nodeElement
	TotalNumberStations, SelectedNumberStations int
	Station                                     []siteElement
}

type placeElement struct {
	nodeElement
	Latitude, Longitude, Elevation string
}

type siteElement struct {
	placeElement
	Name    string `xml:"Site>Name"`
	Channel []channelElement
}

type channelElement struct {
	placeElement
	Location                 string `xml:"locationCode,attr"`
	Depth                    string
	Azimuth, Dip, SampleRate string `xml:",omitempty"`
}

// required gives 0 for an absent value that the schema demands, and says so in a comment.
func (n *nodeElement) required(name string, value *float64) string {
	if value != nil {
		return catalog.Number(value)
	}
	n.Comment = append(n.Comment, struct{ Value string }{name + " is not known; 0 stands in for it."})
	return "0"
}

func newPlace(code string, s seis.Station) placeElement {
	p := placeElement{nodeElement: nodeElement{Code: code, Start: catalog.XMLTime(s.Start), End: catalog.XMLTime(s.End)},
		Latitude: catalog.Number(&s.LatitudeDeg), Longitude: longitude(s)}
	p.Elevation = p.required("Elevation", s.ElevationM)
	return p
}

func newChannel(c Channel) channelElement {
	x := channelElement{placeElement: newPlace(c.ID.Channel, c.Station), Location: c.ID.Location, Dip: catalog.Number(c.DipDeg), SampleRate: catalog.Number(c.RateHz)}
	x.Depth = x.required("Depth", c.DepthM)
	if azimuth := c.AzimuthDeg; azimuth != nil { // the schema's range is [0, 360)
		x.Azimuth = catalog.Number(new(*azimuth - 360*math.Floor(*azimuth/360)))
	}
	if !c.DataEnd.IsZero() {
		x.DataAvailability = new(availabilityElement)
		x.DataAvailability.Extent.Start, x.DataAvailability.Extent.End = catalog.XMLTime(c.DataStart), catalog.XMLTime(c.DataEnd)
	}
	return x
}

// WriteXML returns StationXML 1.2, without responses.
func WriteXML(networks []Network, level Level, created time.Time) []byte {
	root := inventoryElement{SchemaVersion: "1.2", Source: "seisd", Created: catalog.XMLTime(created)}
	for _, n := range networks {
		network := networkElement{nodeElement: nodeElement{Code: n.Code, Start: catalog.XMLTime(n.Start), End: catalog.XMLTime(n.End)},
			TotalNumberStations: n.TotalSites, SelectedNumberStations: len(n.Sites)}
		for i := 0; i < len(n.Sites) && level >= StationLevel; i++ {
			s := n.Sites[i]
			site := siteElement{placeElement: newPlace(s.ID.Station, s.Station), Name: s.ID.Station}
			for j := 0; j < len(s.Channels) && level >= ChannelLevel; j++ {
				site.Channel = append(site.Channel, newChannel(s.Channels[j]))
			}
			network.Station = append(network.Station, site)
		}
		root.Network = append(root.Network, network)
	}
	return catalog.XML(root)
}
