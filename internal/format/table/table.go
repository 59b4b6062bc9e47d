// Package table reads text tables as people really save them.
//
// [Read] finds the encoding, the separator (comma, semicolon, tab, pipe or
// blanks) and the header, which may be a comment or absent. It skips titles,
// empty rows and comments (#, % or //). Cells are read through a [Column]:
//
//	t, err := table.Read(name, data)
//	...
//	depth, err := t.Require("depth_km", "depth")
//	...
//	depthsKm, err := depth.Floats()
//
// What a file leaves ambiguous, such as 01/02/2024 or 1,234, is an error.
// Errors read "name:line: column X: cause".
package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Larger tables are refused.
const (
	maxBytes   = 512 << 20
	maxRows    = 20_000_000
	maxColumns = 16384
	maxCells   = 50_000_000
)

// A Table is a file's data rows, numbered from 0. It is safe for concurrent use.
type Table struct {
	name      string
	text      string
	separator byte
	header    []string
	keys      []string // of the header's names
	width     int      // the usual number of cells in a row
	numeric   bool     // such rows hold no text
	cells     []span
	rows      []row // and one more, which ends the last

	// What the whole file says about ambiguous cells, found when one is met.
	marks func() decimalMarks
	order func() dayOrder
}

type row struct{ firstCell, line uint32 }

// Read splits a file into rows and columns. The name is for errors only. A
// header without rows is a valid table; a file with neither is not.
func Read(name string, data []byte) (*Table, error) { return ReadAtMost(name, data, maxRows) }

// ReadAtMost is Read, and gives up at the first row beyond so many.
func ReadAtMost(name string, data []byte, mostRows int) (*Table, error) {
	if len(data) > maxBytes {
		return nil, fmt.Errorf("%s: %d MiB is more than the %d MiB that a table may have", name, len(data)>>20, maxBytes>>20)
	}
	text := string(Decode(data))
	if err := checkIsText(text); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	text = unquoteLines(text)
	found := findLayout(text)
	t := &Table{name: name, text: text, separator: found.body.separator, header: found.header, width: found.width, numeric: found.numeric}
	t.marks, t.order = sync.OnceValue(t.findDecimalMarks), sync.OnceValue(t.findDayOrder)
	for _, name := range t.header {
		t.keys = append(t.keys, nameKey(name))
	}
	if err := t.readRows(found.body, mostRows); err != nil {
		return nil, err
	}
	if t.Len() == 0 && t.header == nil {
		return nil, fmt.Errorf("%s: the file is empty: it has no header and no rows", name)
	}
	return t, nil
}

// unquoteLines mends a table that a spreadsheet took for one column, and saved so.
func unquoteLines(text string) string {
	var mended strings.Builder
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		inner := strings.TrimSuffix(strings.TrimPrefix(line, `"`), `"`)
		if line != "" && (len(inner)+2 != len(line) || strings.Contains(strings.ReplaceAll(inner, `""`, ""), `"`) || !strings.ContainsAny(inner, ",;\t")) {
			return text
		}
		if mended.Len() == 0 && !strings.ContainsFunc(inner, unicode.IsLetter) { // without a header, "1,5" may be one number
			return text
		}
		mended.WriteString(strings.ReplaceAll(inner, `""`, `"`) + "\n")
	}
	return mended.String()
}

func checkIsText(text string) error {
	if strings.HasPrefix(text, "PK\x03\x04") {
		return errors.New("this is a workbook or zip archive, not a text table: save it as CSV")
	}
	if start := strings.TrimLeft(text, "[ \t\n"); strings.HasPrefix(start, "{") || strings.HasPrefix(start, "<?xml") {
		return errors.New("this is JSON or XML, not a text table")
	}
	head, controls := text[:min(len(text), 4096)], 0
	for _, b := range []byte(head) {
		if b < '\t' {
			controls++
		}
	}
	if controls > 2+len(head)/64 {
		return errors.New("this is binary data, not a text table")
	}
	return nil
}

func (t *Table) readRows(s splitter, mostRows int) error {
	// A cell and its separator take two bytes, unless the cell is empty.
	lines := min(strings.Count(t.text, "\n")+1, len(t.text)/(2*max(1, t.width))+1, maxCells/max(1, t.width), mostRows+1)
	t.rows, t.cells = make([]row, 0, lines+1), make([]span, 0, lines*t.width)
	for !s.done() {
		if commentMark(s.text[s.pos:]) > 0 {
			s.skipLine()
			continue
		}
		first, line := len(t.cells), s.line
		t.cells = s.appendRow(t.cells)
		cells := t.cells[first:]
		switch {
		case len(cells) > maxColumns:
			return fmt.Errorf("%s:%d: a table may have at most %d columns", t.name, line, maxColumns)
		case len(t.cells) > maxCells:
			return fmt.Errorf("%s:%d: a table may have at most %d cells", t.name, line, maxCells)
		case isEmptyRow(t.text, cells) || t.repeatsHeader(cells):
			t.cells = t.cells[:first]
			continue
		case len(t.rows) == mostRows:
			return fmt.Errorf("%s:%d: this table may have at most %d rows", t.name, line, mostRows)
		case t.separator == blanks && t.header != nil && len(cells) > len(t.header):
			t.cells = t.cells[:first+len(t.joinWords(cells))]
		}
		t.rows = append(t.rows, row{uint32(first), uint32(line)})
	}
	t.rows = append(t.rows, row{firstCell: uint32(len(t.cells))})
	return nil
}

// repeatsHeader finds the second header of two joined files.
func (t *Table) repeatsHeader(cells []span) bool {
	return slices.EqualFunc(cells, t.header, func(cell span, name string) bool { return cell.in(t.text) == name })
}

// joinWords shortens a blank-separated row that is longer than the header. A
// date and its time are one cell, and so are the words of a last text column.
func (t *Table) joinWords(cells []span) []span {
	for i := 1; i < len(cells) && len(cells) > len(t.header); i++ {
		joined := span{cells[i-1].start, cells[i].end}
		if strings.Contains(cells[i].in(t.text), ":") && looksLikeValue(joined.in(t.text)) {
			cells[i-1] = joined
			cells = slices.Delete(cells, i, i+1)
		}
	}
	last := len(t.header) - 1
	tail := span{cells[last].start, cells[len(cells)-1].end}
	if strings.ContainsFunc(tail.in(t.text), unicode.IsLetter) {
		return append(cells[:last], tail)
	}
	return cells
}

// Len returns the number of data rows.
func (t *Table) Len() int { return len(t.rows) - 1 }

// Width returns the number of columns.
func (t *Table) Width() int {
	if t.header != nil {
		return len(t.header)
	}
	return t.width
}

// Header returns the column names as written, or nil if the file has none.
func (t *Table) Header() []string { return slices.Clone(t.header) }

// Line returns the line of the file on which a row starts, from 1.
func (t *Table) Line(row int) int { return int(t.rows[row].line) }

// Errorf returns an error that starts with the file's name and the row's line.
func (t *Table) Errorf(row int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", t.name, t.Line(row), fmt.Errorf(format, args...))
}

// Column returns the column of the first of the names that the header has.
// Case, spacing, punctuation and the spelling of units are ignored, so
// "depth_km" finds "Depth/km" and "Depth (kilometres)", but neither "depth"
// nor "depth_m". If there is none, the result is not [Column.Found] and all
// its cells are empty.
func (t *Table) Column(names ...string) Column {
	for _, name := range names {
		key := nameKey(name)
		if at := slices.Index(t.keys, key); at >= 0 && key != "" {
			column := t.At(at)
			column.twin = slices.Index(t.keys[at+1:], key) + 1
			return column
		}
	}
	return Column{table: t, index: -1, name: strings.Join(names[:min(1, len(names))], "")}
}

// Require is Column with an error where the table has no such column.
func (t *Table) Require(names ...string) (Column, error) {
	column := t.Column(names...)
	switch {
	case column.Found():
		return column, nil
	case t.header == nil:
		return column, fmt.Errorf("%s: no column %s: the file has no header line that names its columns", t.name, column.name)
	}
	return column, fmt.Errorf("%s: no column %s: the header has %.300q", t.name, strings.Join(names, " or "), strings.Join(t.header, ", "))
}

// RequireAt is Require, but in a table without a header it takes the column at
// the position, from 0.
func (t *Table) RequireAt(position int, names ...string) (Column, error) {
	if t.header != nil {
		return t.Require(names...)
	}
	column := t.At(position)
	if len(names) > 0 {
		column.name += " (" + names[0] + ")"
	}
	if !column.Found() {
		return column, fmt.Errorf("%s: no column %s: the file has no header line, and its rows have %d cells", t.name, column.name, t.width)
	}
	return column, nil
}

// At returns the column at a position, from 0, whatever its name.
func (t *Table) At(position int) Column {
	column := Column{table: t, index: position, name: fmt.Sprint(position + 1)}
	switch {
	case position < 0 || position >= t.Width():
		column.index = -1
	case t.header != nil && t.header[position] != "":
		column.name = t.header[position]
	}
	return column
}

func (t *Table) rowCells(row int) []span {
	return t.cells[t.rows[row].firstCell:t.rows[row+1].firstCell]
}

// checkWidth refuses a row whose cells may have slipped into other columns.
func (t *Table) checkWidth(row int) error {
	cells, want := t.rowCells(row), t.Width()
	filled := len(cells)
	for filled > want && cells[filled-1].in(t.text) == "" {
		filled--
	}
	switch {
	case filled == want:
		return nil
	case t.separator == blanks && t.header == nil && (filled > want || !t.numeric):
		return nil // plain columns may end in remarks of any length
	case filled > want && t.separator == ',':
		return t.Errorf(row, "the row has %d cells where the table has %d columns: is there a decimal comma, or a comma in unquoted text?", filled, want)
	case filled < want && t.separator != blanks && (filled == t.width || t.unnamedFrom(filled)):
		return nil // every row leaves out the last columns
	}
	return t.Errorf(row, "the row has %d cells where the table has %d columns", filled, want)
}

func (t *Table) unnamedFrom(position int) bool {
	return t.header != nil && strings.Join(t.header[position:], "") == ""
}

func nameKey(name string) string { return strings.Join(nameWords(name), "") }

// degreeSigns has its look-alikes too, and what Windows-1252 makes of it in the
// Chinese, Korean and DOS code pages.
var degreeSigns = strings.NewReplacer("°", " deg ", "º", " deg ", "˚", " deg ", "¡ã", " deg ", "¢X", " deg ", "¡Æ", " deg ", "(ø)", " deg ")

// nameWords splits a column name into lower-case words, with one spelling for each unit.
func nameWords(name string) []string {
	name = strings.ToLower(norm.NFKC.String(degreeSigns.Replace(name)))
	words := strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	for i := range words {
		switch word := words[i]; {
		case word == "degree" || word == "degrees":
			words[i] = "deg"
		case word == "metres" || word == "meters":
			words[i] = "m"
		case word == "kilometres" || word == "kilometers":
			words[i] = "km"
		case i > 0 && (word == "sec" || word == "seconds"):
			words[i] = "s"
		case i > 0 && (word == "per" || word == "utc"):
			words[i] = ""
		}
	}
	return words
}
