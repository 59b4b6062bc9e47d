package grid

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
)

// A Quantity is what a file's values are.
type Quantity uint8

// The quantities, each with the unit to which it is converted.
const (
	Places    Quantity = iota // no values
	Anomaly                   // mGal
	Gravity                   // as observed, mGal
	Elevation                 // km, positive up
	Depth                     // km, or a crust's thickness
	Velocity                  // of P waves, km/s
)

// deepestKm is the centre of the Earth: a larger depth is in metres.
const deepestKm = 6400

// Factors to km, mGal and km/s.
var (
	lengths       = map[string]float64{"": 1, "km": 1, "m": 1e-3, "ft": 0.3048e-3}
	accelerations = map[string]float64{"": 1, "mgal": 1, "ugal": 1e-3, "gal": 1e3, "ms2": 1e5, "ums2": 0.1, "gu": 0.1}
	speeds        = map[string]float64{"": 1, "kms": 1, "ms": 1e-3}
)

type quantityRule struct {
	what  string
	names []string // by preference
	units map[string]float64
}

func (q Quantity) rule() quantityRule {
	switch q {
	case Anomaly:
		return quantityRule{"gravity anomaly", strings.Fields("gz bouguer bougueranomaly anomaly gravityanomaly residual gravity g"), accelerations}
	case Gravity:
		return quantityRule{"observed gravity", strings.Fields("gravity observedgravity observed gobs g gravityearth gravityell gz"), accelerations}
	case Elevation:
		return quantityRule{"elevation", strings.Fields("topography topo relief elevation bathymetry height z"), lengths}
	case Depth:
		return quantityRule{"depth", strings.Fields("moho mohodepth depth thickness crustalthickness"), lengths}
	case Velocity:
		return quantityRule{"P velocity", strings.Fields("vp vpv pvelocity velocity"), speeds}
	}
	return quantityRule{}
}

func (r *raw) settleValues(q Quantity) error {
	r.blankMarkers(q)
	largest := -1.0
	for _, value := range r.values {
		if math.IsInf(value, 0) {
			return errors.New("a value is infinite")
		}
		if math.Abs(value) > largest {
			largest = math.Abs(value)
		}
	}
	if largest < 0 {
		return errors.New("every value is missing")
	}
	rule := q.rule()
	switch {
	case r.valueUnit != "":
	case q == Elevation:
		r.valueUnit = "m"
	case q == Depth && largest > 300:
		r.valueUnit = "m"
		r.warnf("depths of up to %g have no unit and are taken as metres", largest)
	case q == Velocity && largest > 100:
		r.valueUnit = "ms"
		r.warnf("velocities of up to %g have no unit and are taken as m/s", largest)
	}
	factor, known := rule.units[r.valueUnit]
	if !known {
		return fmt.Errorf("%s is in %s, which is no unit of %s", r.valueName, r.valueUnit, rule.what)
	}
	scale(r.values, factor)
	return nil
}

// blankMarkers turns the usual marks of a missing value into gaps.
func (r *raw) blankMarkers(q Quantity) {
	markers := []float64{-9999, 9999, -99999, 99999, -999999, 999999, -9999999, 9999999, -32768}
	if q != Elevation {
		markers = append(markers, -999, -999.9, -999.99, -999.25)
	}
	count, marker := 0, 0.0
	for i, value := range r.values {
		if math.Abs(value) >= 999 && slices.Contains(markers, value) {
			r.values[i], count, marker = math.NaN(), count+1, value
		}
	}
	if count > 0 {
		r.warnf("%d values such as %g are taken to mark gaps", count, marker)
	}
}

// A label is the name of a column or variable, split from its unit.
type label struct{ stem, unit string }

func words(text string) []string {
	text = strings.NewReplacer("µ", "u", "μ", "u", "²", "2", "°", " deg ").Replace(strings.ToLower(text))
	return strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// unitKey gives one spelling to each known unit, and "" to anything else.
func unitKey(text string) string {
	key := strings.Join(slices.DeleteFunc(words(text), func(word string) bool { return word == "per" }), "")
	switch key {
	case "km", "m", "ft", "mgal", "ugal", "gal", "ms2", "ums2", "gu", "kms", "ms":
		return key
	case "kilometer", "kilometers", "kilometre", "kilometres":
		return "km"
	case "meter", "meters", "metre", "metres":
		return "m"
	case "feet":
		return "ft"
	case "mgals", "milligal", "milligals", "105ms2":
		return "mgal"
	case "microgal":
		return "ugal"
	case "kms1", "kmsec":
		return "kms"
	case "ms1", "msec":
		return "ms"
	case "deg", "degree", "degrees", "degreeseast", "degreesnorth", "degreeeast", "degreenorth", "degreese", "degreesn", "dege", "degn":
		return "deg"
	}
	return ""
}

func parseLabel(name string) label {
	parts := words(name)
	for i := 1; i < len(parts); i++ {
		if unit := unitKey(strings.Join(parts[i:], " ")); unit != "" {
			return label{strings.Join(parts[:i], ""), unit}
		}
	}
	return label{stem: strings.Join(parts, "")}
}

// find returns the first label with the first of the stems that any has, or -1.
func find(labels []label, stems ...string) int {
	for _, stem := range stems {
		if i := slices.IndexFunc(labels, func(l label) bool { return l.stem == stem }); i >= 0 {
			return i
		}
	}
	return -1
}

func longitudeNames() []string { return []string{"longitude", "lon", "long"} }
func latitudeNames() []string  { return []string{"latitude", "lat"} }
func depthNames() []string     { return []string{"z", "depth"} }
func heightNames() []string {
	return []string{"height", "elevation", "elev", "altitude", "hovergeoid", "hoverell", "heightsealevel", "h"}
}
