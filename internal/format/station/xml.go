package station

import (
	"errors"
	"fmt"

	"seisd/internal/format/internal/catalog"
	"seisd/internal/format/internal/xmltree"
	"seisd/seis"
)

const xmlRoot = "FDSNStationXML"

func readXML(found *list, name string, text []byte) {
	document, err := xmltree.Parse(name, text, "fdsn.org/xml/station",
		"Network", "Station", "Channel", "Latitude", "Longitude", "Elevation", "Depth", "Azimuth", "Dip", "SampleRate")
	found.Problem(err)
	for _, root := range document.All(xmlRoot) {
		for _, network := range root.All("Network") {
			for _, site := range network.All("Station") {
				readSite(found, name, network.Attr("code"), site)
			}
		}
	}
}

func readSite(found *list, name, network string, site *xmltree.Node) {
	channels := site.All("Channel")
	if len(channels) == 0 && site.Closed {
		found.Add(readEpoch(name, seis.NewChannelID(network, site.Attr("code"), "", ""), site, site))
	}
	for _, channel := range channels {
		if channel.Closed {
			id := seis.NewChannelID(network, site.Attr("code"), channel.Attr("locationCode"), channel.Attr("code"))
			found.Add(readEpoch(name, id, channel, site))
		}
	}
}

// readEpoch reads a Channel or Station element. A channel that has no position
// of its own takes its site's.
func readEpoch(name string, id seis.ChannelID, node, site *xmltree.Node) (seis.Station, error) {
	place := node
	if node.Text("Latitude") == "" && node.Text("Longitude") == "" {
		place = site
	}
	var f catalog.Fields
	optional := func(element string) *float64 { return f.OptionalFloat(element, node.Text(element)) }
	epoch := seis.Station{
		ID:           id,
		LatitudeDeg:  f.Float("Latitude", place.Text("Latitude")),
		LongitudeDeg: f.Float("Longitude", place.Text("Longitude")),
		ElevationM:   optional("Elevation"),
		DepthM:       optional("Depth"),
		AzimuthDeg:   optional("Azimuth"),
		DipDeg:       optional("Dip"),
		RateHz:       optional("SampleRate"),
		Start:        f.OptionalTime("startDate", node.Attr("startDate")),
		End:          f.OptionalTime("endDate", node.Attr("endDate")),
	}
	if id.Station == "" {
		f.Keep(errors.New("no station code"))
	}
	if f.Keep(check(epoch)); f.Err != nil {
		return epoch, fmt.Errorf("%s:%d: %.60s: %w", name, node.Line, id, f.Err)
	}
	return epoch, nil
}
