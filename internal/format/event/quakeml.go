package event

import (
	"errors"
	"fmt"
	"strings"

	"seisd/internal/format/internal/catalog"
	"seisd/internal/format/internal/xmltree"
	"seisd/seis"
)

func isQuakeML(root string) bool { return strings.EqualFold(root, "quakeml") }

func readQuakeML(found *list, name string, text []byte, rootName string) {
	document, err := xmltree.Parse(name, text, "quakeml.org/xmlns/bed",
		"eventParameters", "event", "preferredOriginID", "preferredMagnitudeID", "description", "text", "type",
		"origin", "time", "latitude", "longitude", "depth", "magnitude", "mag", "value")
	found.Problem(err)
	for _, root := range document.All(rootName) {
		for _, parameters := range root.All("eventParameters") {
			// The real-time variant keeps origins and magnitudes beside the events.
			beside := map[string]*xmltree.Node{}
			for _, node := range append(parameters.All("origin"), parameters.All("magnitude")...) {
				beside[node.Name+node.Attr("publicID")] = node
			}
			for _, node := range parameters.All("event") {
				if node.Closed {
					event, err := readEvent(node, beside)
					add(found, fmt.Sprintf("%s:%d", name, node.Line), event, err)
				}
			}
		}
	}
}

func readEvent(node *xmltree.Node, beside map[string]*xmltree.Node) (seis.Event, error) {
	event := seis.Event{ID: node.Attr("publicID"), Region: region(node)}
	origin := preferred(node, "origin", node.Text("preferredOriginID"), beside)
	if origin == nil {
		return event, errors.New("no origin")
	}
	magnitude := preferred(node, "magnitude", node.Text("preferredMagnitudeID"), beside)
	var f catalog.Fields
	event.Time = f.OptionalTime("time", origin.Text("time", "value"))
	event.LatitudeDeg = f.Float("latitude", origin.Text("latitude", "value"))
	event.LongitudeDeg = f.Float("longitude", origin.Text("longitude", "value"))
	event.DepthKm = catalog.Scaled(f.OptionalFloat("depth", origin.Text("depth", "value")), -3)
	event.Magnitude = f.OptionalFloat("magnitude", magnitude.Text("mag", "value"))
	event.MagnitudeType = magnitude.Text("type")
	return event, f.Err
}

// preferred returns the element with that id, or else the first, or nil.
func preferred(event *xmltree.Node, name, id string, beside map[string]*xmltree.Node) *xmltree.Node {
	candidates := event.All(name)
	for _, node := range candidates {
		if id != "" && node.Attr("publicID") == id {
			return node
		}
	}
	if node := beside[name+id]; node != nil && node.Closed {
		return node
	}
	if len(candidates) == 0 {
		return nil
	}
	return candidates[0]
}

func region(event *xmltree.Node) string {
	descriptions := event.All("description")
	for _, description := range descriptions {
		if strings.Contains(description.Text("type"), "region") {
			return description.Text("text")
		}
	}
	return event.Text("description", "text")
}
