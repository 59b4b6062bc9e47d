package table

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// maxNumberBytes is enough for any float64 without an exponent.
const maxNumberBytes = 400

var errEmpty = errors.New("the cell is empty")

// decimalMarks is what a file's unambiguous numbers show.
type decimalMarks struct {
	comma, point bool // seen as a decimal mark
	commaGroups  bool // commas seen between thousands
	pointGroups  bool
	sniffing     bool // any reading will do
}

// ParseFloat reads a finite number that stands alone. It takes a decimal comma,
// a typographic minus and Fortran's D exponent, and refuses 1,234 as ambiguous.
func ParseFloat(text string) (float64, error) {
	return parseNumber(trim(text), func() decimalMarks { return decimalMarks{} })
}

func parseNumber(cell string, marks func() decimalMarks) (float64, error) {
	if cell == "" {
		return 0, errEmpty
	}
	if len(cell) > maxNumberBytes {
		return 0, fmt.Errorf("%.40q is too long for a number", cell)
	}
	text := cell
	if !isPlainNumber(text) || mayBeThousands(text, '.') {
		var err error
		if text, err = plainSpelling(text, marks); err != nil {
			return 0, err
		}
	}
	value, err := strconv.ParseFloat(text, 64)
	switch {
	case math.IsNaN(value) || math.IsInf(value, 0):
		return 0, fmt.Errorf("%.40q is not a finite number", cell)
	case err != nil || !isPlainNumber(text):
		return 0, fmt.Errorf("%.40q is not a number", cell)
	}
	return value, nil
}

// cutUnit splits "908 m" into the number and the key of its unit.
func cutUnit(cell string) (number, unit string) {
	number = strings.TrimRightFunc(cell, func(r rune) bool { return unicode.IsLetter(r) || r == '/' || r == '°' })
	return trim(number), nameKey(cell[len(number):])
}

// isPlainNumber is false for 0x1p4 and 1_000, which strconv would take.
func isPlainNumber(text string) bool {
	points := 0
	for _, b := range []byte(text) {
		switch {
		case b >= '0' && b <= '9', b == '-', b == '+', b == 'e', b == 'E':
		case b == '.' && points == 0:
			points++
		default:
			return false
		}
	}
	return true
}

// plainSpelling rewrites a number for strconv.
func plainSpelling(cell string, marks func() decimalMarks) (string, error) {
	text := cell
	if !isPlainNumber(text) {
		text = strings.Map(plainRune, width.Narrow.String(text))
	}
	comma, point := strings.LastIndexByte(text, ','), strings.LastIndexByte(text, '.')
	switch {
	case mayBeThousands(text, ','):
		switch m := marks(); {
		case m.sniffing || m.comma && !m.commaGroups:
			return strings.Replace(text, ",", ".", 1), nil
		case m.commaGroups && !m.comma:
			return strings.Replace(text, ",", "", 1), nil
		}
		return "", fmt.Errorf("%q is ambiguous: the comma may be a decimal mark or separate thousands; write a decimal point, or no separator", cell)
	case mayBeThousands(text, '.'):
		switch m := marks(); {
		case m.point || !m.comma && !m.pointGroups:
			return text, nil
		case m.pointGroups && m.comma:
			return strings.Replace(text, ".", "", 1), nil
		}
		return "", fmt.Errorf("%q is ambiguous: beside the file's other numbers, the point may be a decimal mark or separate thousands", cell)
	case comma > point && isGrouped(text[:comma], "."):
		return strings.ReplaceAll(text[:comma], ".", "") + "." + text[comma+1:], nil
	case point > comma && isGrouped(text[:point], ","), isGrouped(text, ","):
		return strings.ReplaceAll(text, ",", ""), nil
	case isGrouped(text, ".") && !marks().point:
		return strings.ReplaceAll(text, ".", ""), nil
	}
	text = strings.Replace(text, ",", ".", 1)
	if whole, _, _ := strings.Cut(text, "."); isGrouped(whole, "'") {
		return strings.ReplaceAll(text, "'", ""), nil
	}
	return text, nil
}

func plainRune(r rune) rune {
	switch r {
	case '−', '–', '‐', '‑':
		return '-'
	case '\u00a0', '\u202f', '\u2009', '’': // between thousands
		return '\''
	case 'd', 'D':
		return 'e'
	}
	return r
}

// mayBeThousands is true of 1,234 but not of 0,234 or 1234,567.
func mayBeThousands(text string, mark byte) bool {
	at := len(text) - 4
	return at > 0 && text[at] == mark && strings.IndexByte(text, mark) == at && isGrouped(text, text[at:at+1])
}

// isGrouped reports whether text is an integer with a mark between its thousands.
func isGrouped(text, mark string) bool {
	head, rest, found := strings.Cut(strings.TrimLeft(text, "+-"), mark)
	if !found || len(head) > 3 || !isDigits(head) || head[0] == '0' {
		return false
	}
	for group := range strings.SplitSeq(rest, mark) {
		if len(group) != 3 || !isDigits(group) {
			return false
		}
	}
	return true
}

func isDigits(text string) bool {
	for _, b := range []byte(text) {
		if b < '0' || b > '9' {
			return false
		}
	}
	return text != ""
}

// smallColumnsHave looks for 45,123 where thousands cannot be meant, as in a latitude.
func (t *Table) smallColumnsHave(mark byte) bool {
	small := strings.Fields("lat latitude lon longitude mag magnitude deg kms gcm3")
	for position, name := range t.header {
		if !slices.ContainsFunc(small, func(word string) bool { return t.keys[position] == word || endsWithUnit(nameWords(name), word) }) {
			continue
		}
		column := t.At(position)
		for row := range min(t.Len(), sampleRows) {
			if mayBeThousands(column.Text(row), mark) {
				return true
			}
		}
	}
	return false
}

func (t *Table) findDecimalMarks() decimalMarks {
	var m decimalMarks
	anyComma := false
	commaFree := !strings.Contains(t.text, ",") || t.separator == ',' && !strings.Contains(t.text, `"`)
	m.comma, m.point = t.smallColumnsHave(','), t.smallColumnsHave('.')
	for _, cell := range t.cells {
		if commaFree && m.point { // nothing further down can change that
			break
		}
		text := strings.TrimLeft(cell.in(t.text), "+-−")
		last := strings.LastIndexAny(text, ",.")
		if last <= 0 || !isDigits(text[:1]) || !isDigits(text[last+1:]) {
			continue
		}
		mark, whole := text[last], text[:last]
		decimal, groups, otherGroups, other := &m.point, &m.pointGroups, &m.commaGroups, ","
		if mark == ',' {
			decimal, groups, otherGroups, other = &m.comma, &m.commaGroups, &m.pointGroups, "."
		}
		switch {
		case mayBeThousands(text, mark):
			anyComma = anyComma || mark == ','
		case isDigits(whole):
			*decimal = true
		case isGrouped(whole, other):
			*decimal, *otherGroups = true, true
		case isGrouped(text, text[last:last+1]):
			*groups = true
		}
	}
	// Spreadsheets turn to semicolons because the comma is their decimal mark.
	if t.separator == ';' && anyComma && !m.point && !m.commaGroups {
		m.comma = true
	}
	return m
}
