package catalog

import (
	"encoding/xml"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Number spells a number in full and without an exponent. An absent one is empty.
func Number(value *float64) string {
	if value == nil {
		return ""
	}
	return strconv.FormatFloat(*value, 'f', -1, 64)
}

// FDSNTime spells a time as FDSN text does, in UTC without a zone. The zero time is empty.
func FDSNTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Round(time.Microsecond).Format("2006-01-02T15:04:05.999999")
}

// XMLTime is FDSNTime with its zone.
func XMLTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return FDSNTime(t) + "Z"
}

// AppendRow appends a line of FDSN text. That has no quoting, so a bar or a
// control character within a field becomes a space.
func AppendRow(dst []byte, fields ...string) []byte {
	for i, field := range fields {
		if i > 0 {
			dst = append(dst, '|')
		}
		dst = append(dst, strings.Map(func(r rune) rune {
			if r == '|' || unicode.IsControl(r) || unicode.IsSpace(r) {
				return ' '
			}
			return r
		}, field)...)
	}
	return append(dst, '\n')
}

// XML returns a whole document. Its types must be ones that encoding/xml takes.
func XML(root any) []byte {
	body, err := xml.MarshalIndent(root, "", "  ")
	if err != nil {
		panic(err)
	}
	return append(append([]byte(xml.Header), body...), '\n')
}
