package event

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"time"

	"seisd/internal/format/internal/catalog"
	"seisd/seis"
)

// A scalar is a JSON string or number as text. Null is empty.
type scalar string

func (s *scalar) UnmarshalJSON(data []byte) error {
	if data[0] == '"' || string(data) == "null" {
		return json.Unmarshal(data, (*string)(s))
	}
	*s = scalar(data)
	return nil
}

// A feature has the properties of the USGS, EMSC and GeoNet feeds.
type feature struct {
	ID         scalar
	Geometry   struct{ Coordinates [3]scalar }
	Properties struct {
		ID, PublicID, Time, Updated, Depth, Mag, Magnitude, MagType, Place, Locality scalar
		FlynnRegion                                                                  scalar `json:"flynn_region"`
	}
}

func isJSON(text []byte) bool { return bytes.HasPrefix(text[jsonStart(text):], []byte("{")) }

// jsonStart skips blank lines, comment lines and the code fence of text that was copied from a page.
func jsonStart(text []byte) int {
	start := 0
	for line := range bytes.Lines(text) {
		if rest := bytes.TrimLeft(line, " \t\n"); len(rest) > 0 && !bytes.ContainsAny(rest[:1], "#/`") {
			return start + len(line) - len(rest)
		}
		start += len(line)
	}
	return start
}

// isGeoJSON is false of features that have no time, such as coastlines.
func isGeoJSON(head []byte) bool {
	head = bytes.ToLower(head)
	has := func(word string) bool { return bytes.Contains(head, []byte(word)) }
	return (has(`"feature`) || has(`"geometry"`)) && (has(`"time"`) || has(`"mag"`) || has(`"features"`) && !has(`"geometry"`))
}

// readGeoJSON reads feature by feature, to keep those before a break in the file.
func readGeoJSON(found *list, name string, text []byte) error {
	start := jsonStart(text)
	firstLine := bytes.Count(text[:start], []byte("\n")) + 1
	text = bytes.TrimRight(text[start:], "` \t\n")
	r := jsonReader{found: found, name: name, text: text, decoder: json.NewDecoder(bytes.NewReader(text))}
	for r.decoder.InputOffset() < int64(len(text)) && !found.Full() {
		if err := r.readObject(); err != nil {
			line := firstLine + bytes.Count(text[:r.decoder.InputOffset()], []byte("\n"))
			if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
				err = errors.New("the file is cut short")
			}
			return fmt.Errorf("%s:%d: broken GeoJSON after %d features, and nothing after it is read: %w", name, line, r.count, err)
		}
	}
	return nil
}

type jsonReader struct {
	found   *list
	name    string
	text    []byte
	decoder *json.Decoder
	count   int // of features
}

func (r *jsonReader) expect(delimiter json.Delim) error {
	token, err := r.decoder.Token()
	if err == nil && token != delimiter {
		return fmt.Errorf("%v was expected", delimiter)
	}
	return err
}

// readObject reads a FeatureCollection or a single Feature.
func (r *jsonReader) readObject() error {
	start, isCollection := r.decoder.InputOffset(), false
	err := r.expect('{')
	for err == nil && r.decoder.More() {
		var key json.Token
		if key, err = r.decoder.Token(); key == "features" {
			isCollection, err = true, r.readFeatures()
		} else if err == nil {
			err = r.decoder.Decode(new(json.RawMessage))
		}
	}
	if err == nil {
		err = r.expect('}')
	}
	if err == nil && !isCollection {
		r.addFeature(r.text[start:r.decoder.InputOffset()])
	}
	return err
}

func (r *jsonReader) readFeatures() error {
	if err := r.expect('['); err != nil {
		return err
	}
	var raw json.RawMessage
	for r.decoder.More() && !r.found.Full() {
		if err := r.decoder.Decode(&raw); err != nil {
			return err
		}
		r.addFeature(raw)
	}
	return r.expect(']')
}

func (r *jsonReader) addFeature(raw []byte) {
	r.count++
	event, err := readFeature(raw)
	add(r.found, fmt.Sprintf("%s: feature %d", r.name, r.count), event, err)
}

func readFeature(raw []byte) (seis.Event, error) {
	var item feature
	err := json.Unmarshal(raw, &item)
	p, point := item.Properties, item.Geometry.Coordinates
	event := seis.Event{
		ID:            string(cmp.Or(item.ID, p.PublicID, p.ID)),
		MagnitudeType: string(p.MagType),
		Region:        string(cmp.Or(p.Place, p.FlynnRegion, p.Locality)),
	}
	if err != nil || point[1] == "" {
		return event, errors.New("not a GeoJSON feature with a point and properties")
	}
	var f catalog.Fields
	event.LongitudeDeg, event.LatitudeDeg = f.Float("longitude", string(point[0])), f.Float("latitude", string(point[1]))
	if p.Depth == "" { // a feed with both has height in the point
		p.Depth = point[2]
	}
	event.DepthKm = f.OptionalFloat("depth", string(p.Depth))
	event.Magnitude = f.OptionalFloat("magnitude", string(cmp.Or(p.Mag, p.Magnitude)))
	if millis, err := strconv.ParseFloat(string(p.Time), 64); err == nil && math.Abs(millis) < 1e15 {
		// Seconds since 1970, taken as milliseconds, all fall in the months around that New Year.
		const nearEpoch = 1e10
		if updated, _ := strconv.ParseFloat(string(p.Updated), 64); math.Abs(millis) < nearEpoch && (updated < nearEpoch || millis != math.Trunc(millis)) {
			f.Keep(fmt.Errorf("time %s is ambiguous: it should be milliseconds since 1970, but looks like seconds", p.Time))
		}
		whole, fraction := math.Modf(millis)
		event.Time = time.UnixMilli(int64(whole)).Add(seis.Seconds(fraction / 1000)).UTC()
	} else {
		event.Time = f.OptionalTime("time", string(p.Time))
	}
	return event, f.Err
}
