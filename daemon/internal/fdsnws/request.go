package fdsnws

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"seisd/internal/format/table"
	"seisd/internal/selector"
	"seisd/internal/store"
	"seisd/seis"
)

const (
	maxURLBytes     = 8000 // clients may count on 2000
	maxBodyBytes    = 4 << 20
	maxSelections   = 20_000
	maxPatternBytes = 64
	maxPatterns     = 100_000 // of all selections together
)

// A kind is a parameter's type, by its name in XML Schema.
type kind string

const (
	word    kind = "string"
	instant kind = "dateTime"
	number  kind = "double"
	count   kind = "int"
	boolean kind = "boolean"
)

type param struct {
	name, alias string
	kind        kind
	usual       string // empty if it has no default
	choices     []string
	least, most float64 // of a number or a count
}

var (
	timeParams = []param{{name: "starttime", alias: "start", kind: instant}, {name: "endtime", alias: "end", kind: instant}}
	codeParams = []param{{name: "network", alias: "net", kind: word}, {name: "station", alias: "sta", kind: word},
		{name: "location", alias: "loc", kind: word}, {name: "channel", alias: "cha", kind: word}}
	regionParams = []param{
		{name: "minlatitude", alias: "minlat", kind: number, usual: "-90", least: -90, most: 90},
		{name: "maxlatitude", alias: "maxlat", kind: number, usual: "90", least: -90, most: 90},
		{name: "minlongitude", alias: "minlon", kind: number, usual: "-180", least: -360, most: 360},
		{name: "maxlongitude", alias: "maxlon", kind: number, usual: "180", least: -360, most: 360},
		{name: "latitude", alias: "lat", kind: number, usual: "0", least: -90, most: 90},
		{name: "longitude", alias: "lon", kind: number, usual: "0", least: -360, most: 360},
		{name: "minradius", kind: number, usual: "0", most: 180},
		{name: "maxradius", kind: number, usual: "180", most: 180},
	}
	noDataParam = param{name: "nodata", kind: count, usual: "204", choices: []string{"204", "404"}}
)

func choice(name string, choices ...string) param {
	return param{name: name, kind: word, usual: choices[0], choices: choices}
}

func flag(name string, usual bool) param {
	return param{name: name, kind: boolean, usual: strconv.FormatBool(usual)}
}

// A value is a parameter's text, and its number or time if it has that kind.
type value struct {
	text   string
	number float64
	time   time.Time
	given  bool
}

func (p param) parse(text string) (v value, err error) {
	v.text = strings.TrimSpace(text)
	switch {
	case p.choices != nil:
		i := slices.IndexFunc(p.choices, func(choice string) bool { return strings.EqualFold(choice, v.text) })
		if i < 0 {
			return v, badRequest("%s: %.40q is none of: %s", p.name, text, strings.Join(p.choices, ", "))
		}
		v.text = p.choices[i]
	case p.kind == boolean:
		if v.text = strings.ToLower(v.text); v.text != "true" && v.text != "false" {
			return v, badRequest("%s: %.40q is neither true nor false", p.name, text)
		}
	case p.kind == instant:
		if v.time, err = table.ParseTime(v.text); err != nil {
			return v, badRequest("%s: %v", p.name, err)
		}
	case p.kind == number || p.kind == count:
		v.number, err = strconv.ParseFloat(v.text, 64)
		if err != nil || !(v.number >= p.least && v.number <= p.most) || p.kind == count && v.number != math.Trunc(v.number) {
			return v, badRequest("%s: %.40q is not a %s from %.0f to %.0f", p.name, text, map[kind]string{number: "number", count: "whole number"}[p.kind], p.least, p.most)
		}
	}
	return v, nil
}

// A request is a checked query.
type request struct {
	ctx        context.Context
	values     map[string]value // by long name, with the defaults
	selections []selection
}

func (q *request) given(name string) bool     { return q.values[name].given }
func (q *request) text(name string) string    { return q.values[name].text }
func (q *request) is(name string) bool        { return q.text(name) == "true" }
func (q *request) number(name string) float64 { return q.values[name].number }
func (q *request) time(name string) time.Time { return q.values[name].time }

func (q *request) set(params []param, name, text string) error {
	name = strings.ToLower(strings.TrimSpace(name))
	i := slices.IndexFunc(params, func(p param) bool { return name != "" && (p.name == name || p.alias == name) })
	if i < 0 {
		return badRequest("%.40q is not a parameter of this request", name)
	}
	if q.given(params[i].name) {
		return badRequest("%s is given twice", params[i].name)
	}
	v, err := params[i].parse(text)
	v.given = true
	q.values[params[i].name] = v
	return err
}

func (svc service) read(w http.ResponseWriter, r *http.Request) (*request, error) {
	q := &request{ctx: r.Context(), values: make(map[string]value)}
	for _, p := range svc.params {
		if p.usual != "" {
			q.values[p.name], _ = p.parse(p.usual) // the defaults are valid
		}
	}
	if len(r.URL.RequestURI()) > maxURLBytes {
		return nil, refusal{http.StatusRequestURITooLong, fmt.Sprintf("the address exceeds %d bytes; use POST", maxURLBytes)}
	}
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, badRequest("%v", err)
	}
	params := svc.params
	if r.Method == http.MethodPost { // the lines give these
		params = slices.DeleteFunc(slices.Clone(params), func(p param) bool {
			return slices.ContainsFunc(slices.Concat(timeParams, codeParams), func(other param) bool { return other.name == p.name })
		})
	}
	for name, texts := range query {
		for _, text := range texts {
			if err := q.set(params, name, text); err != nil {
				return nil, err
			}
		}
	}
	if r.Method == http.MethodPost {
		err = q.readBulk(params, http.MaxBytesReader(w, r.Body, maxBodyBytes))
	} else {
		var codes [4]string
		for i, p := range codeParams {
			if codes[i] = "*"; q.given(p.name) {
				codes[i] = q.text(p.name)
			}
		}
		err = q.addSelection(codes, store.Span{Start: q.time("starttime"), End: q.time("endtime")})
	}
	for _, name := range []string{"latitude", "radius", "depth", "magnitude"} {
		if err == nil && q.given("min"+name) && q.given("max"+name) && q.number("min"+name) > q.number("max"+name) {
			err = badRequest("min%s is above max%s", name, name)
		}
	}
	return q, err
}

func (q *request) readBulk(params []param, body io.Reader) error {
	data, err := io.ReadAll(body)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return refusal{http.StatusRequestEntityTooLarge, fmt.Sprintf("the body exceeds %d MiB", maxBodyBytes>>20)}
	}
	if err != nil {
		return badRequest("reading the body: %v", err)
	}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(table.Decode(data)))
	if strings.Count(text, ",") > maxPatterns {
		return refusal{http.StatusRequestEntityTooLarge, fmt.Sprintf("the lists hold more than %d codes", maxPatterns)}
	}
	lineNumber := 0
	for line := range strings.Lines(text) {
		lineNumber++
		fields := strings.Fields(line)
		switch name, value, isSetting := strings.Cut(line, "="); {
		case len(fields) == 0 || strings.HasPrefix(fields[0], "#"):
		case isSetting:
			err = q.set(params, name, value)
		case len(q.selections) == maxSelections:
			return refusal{http.StatusRequestEntityTooLarge, fmt.Sprintf("the body has more than %d lines of channels", maxSelections)}
		default:
			err = q.readLine(fields)
		}
		if err != nil {
			return badRequest("line %d: %v", lineNumber, err)
		}
	}
	if len(q.selections) == 0 {
		return badRequest("the body has no line of NET STA LOC CHA START END")
	}
	return nil
}

func (q *request) readLine(fields []string) error {
	if len(fields) != 6 {
		return errors.New("is not NET STA LOC CHA START END, with -- for a blank location")
	}
	var times [2]time.Time
	for i, p := range timeParams {
		if text := fields[4+i]; text != "*" {
			v, err := p.parse(text)
			if err != nil {
				return err
			}
			times[i] = v.time
		}
	}
	return q.addSelection([4]string(fields), store.Span{Start: times[0], End: times[1]})
}

// A selection is lists of patterns for the four codes, and a span.
type selection struct {
	codes [4][]string
	span  store.Span
}

func (q *request) addSelection(codes [4]string, span store.Span) error {
	if !span.End.IsZero() && span.End.Before(span.Start) {
		return badRequest("endtime is before starttime")
	}
	s := selection{span: span}
	for i, list := range codes {
		for pattern := range strings.SplitSeq(list, ",") {
			if pattern = strings.ToUpper(strings.TrimSpace(pattern)); pattern == "--" {
				pattern = ""
			}
			if len(pattern) > maxPatternBytes {
				return badRequest("%s: a code is longer than %d bytes", codeParams[i].name, maxPatternBytes)
			}
			s.codes[i] = append(s.codes[i], pattern)
		}
	}
	q.selections = append(q.selections, s)
	return nil
}

func (s selection) hasSite(id seis.ChannelID) bool {
	return fits(s.codes[1], id.Station, selector.Match) && fits(s.codes[0], id.Network, selector.Match)
}

func (s selection) has(id seis.ChannelID) bool {
	return s.hasSite(id) && fits(s.codes[2], id.Location, selector.MatchLocation) && fits(s.codes[3], id.Channel, selector.Match)
}

// fits takes a pattern with a leading - as an exclusion, as the large data centres do.
func fits(patterns []string, code string, match func(pattern, code string) bool) bool {
	included, anyIncludes := false, false
	for _, pattern := range patterns {
		if excluded, excludes := strings.CutPrefix(pattern, "-"); !excludes {
			included, anyIncludes = included || match(pattern, code), true
		} else if match(excluded, code) || excluded == "--" && code == "" {
			return false
		}
	}
	return included || !anyIncludes
}

// inRegion applies the box, which may reach across the date line, and the ring.
func (q *request) inRegion(latDeg, lonDeg float64) bool {
	if latDeg < q.number("minlatitude") || latDeg > q.number("maxlatitude") {
		return false
	}
	west, east := q.number("minlongitude"), q.number("maxlongitude")
	eastward := func(toDeg float64) float64 { return toDeg - west - 360*math.Floor((toDeg-west)/360) }
	if east-west < 360 && eastward(lonDeg) > eastward(east) {
		return false
	}
	const roundingDeg = 1e-9
	distanceDeg := seis.GreatCircle(q.number("latitude"), q.number("longitude"), latDeg, lonDeg).DistanceDeg
	return distanceDeg >= q.number("minradius")-roundingDeg && distanceDeg <= q.number("maxradius")+roundingDeg
}
