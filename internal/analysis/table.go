package analysis

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// A Table is a named list of rows, written as CSV or as JSON objects.
type Table struct {
	Name    string
	columns []string
	// The cells, row after row, in 9 bytes each. A cell with text has its place
	// in texts for a number.
	kinds   []cellKind
	numbers []float64
	texts   []string
}

func (t *Table) rows() int { return len(t.kinds) / max(1, len(t.columns)) }

// reserve makes room for that many more rows.
func (t *Table) reserve(rows int) {
	t.kinds, t.numbers = slices.Grow(t.kinds, rows*len(t.columns)), slices.Grow(t.numbers, rows*len(t.columns))
}

func (t *Table) push(c cell) {
	if c.kind == textKind || c.kind == literalKind {
		c.number, t.texts = float64(len(t.texts)), append(t.texts, c.text)
	}
	t.kinds, t.numbers = append(t.kinds, c.kind), append(t.numbers, c.number)
}

func (t *Table) cell(i int) cell {
	if kind := t.kinds[i]; kind == textKind || kind == literalKind {
		return cell{kind: kind, text: t.texts[int(t.numbers[i])]}
	}
	return cell{kind: t.kinds[i], number: t.numbers[i]}
}

// A cell is one value. The zero cell is absent: empty in CSV and null in JSON.
type cell struct {
	kind   cellKind
	number float64
	text   string
}

type cellKind uint8

const (
	absentKind cellKind = iota
	numberKind
	textKind
	literalKind // an integer or boolean, the same in CSV and JSON
)

func numberCell(x float64) cell { return cell{kind: numberKind, number: x} }
func textCell(s string) cell    { return cell{kind: textKind, text: s} }
func intCell(n int64) cell      { return cell{kind: literalKind, text: strconv.FormatInt(n, 10)} }

// rounded keeps that many decimals, for a value whose later digits mean nothing.
// Numbers are otherwise written with every digit that they have.
func rounded(x float64, decimals int) float64 {
	scale := math.Pow10(decimals)
	return math.Round(x*scale)/scale + 0 // adding 0 turns -0 into 0
}

// newTable starts a table whose columns are known only at run time.
func newTable(name string, columns ...string) *Table { return &Table{Name: name, columns: columns} }

// add appends a row, which must have a cell for each column.
func (t *Table) add(row ...cell) {
	if len(row) != len(t.columns) {
		panic(fmt.Sprintf("table %s: %d cells for %d columns", t.Name, len(row), len(t.columns)))
	}
	for _, c := range row {
		t.push(c)
	}
}

// TableOf makes a table of structs, with a column for each field that has a
// json tag, those of embedded structs included. A field is a number, string,
// bool or time, or a pointer to one; a nil pointer and a zero time are absent.
func TableOf[Row any](name string, rows []Row) *Table {
	t := newTable(name)
	var paths [][]int
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Row]()) {
		if column, _, _ := strings.Cut(field.Tag.Get("json"), ","); column != "" && column != "-" {
			t.columns = append(t.columns, column)
			paths = append(paths, field.Index)
		}
	}
	t.reserve(len(rows))
	for i := range rows {
		row := reflect.ValueOf(&rows[i]).Elem()
		for _, path := range paths {
			t.push(cellOf(row.FieldByIndex(path)))
		}
	}
	return t
}

func cellOf(value reflect.Value) cell {
	value = reflect.Indirect(value)
	switch {
	case !value.IsValid():
		return cell{}
	case value.CanFloat():
		return numberCell(value.Float())
	case value.CanInt():
		return intCell(value.Int())
	case value.CanUint():
		return cell{kind: literalKind, text: strconv.FormatUint(value.Uint(), 10)}
	case value.Kind() == reflect.Bool:
		return cell{kind: literalKind, text: strconv.FormatBool(value.Bool())}
	case value.Kind() == reflect.String:
		return textCell(value.String())
	}
	instant := value.Interface().(time.Time)
	if instant.IsZero() {
		return cell{}
	}
	return textCell(instant.UTC().Format(time.RFC3339Nano))
}

// WriteCSV writes one header line and the rows.
func (t *Table) WriteCSV(w io.Writer) error {
	out := bufio.NewWriterSize(w, writeBytes)
	write := func(c cell, column int) {
		end := byte(',')
		if column == len(t.columns)-1 {
			end = '\n'
		}
		_, _ = out.Write(append(c.appendCSV(out.AvailableBuffer()), end)) // Flush reports any failure
	}
	for i, column := range t.columns {
		write(textCell(column), i)
	}
	for i := range t.kinds {
		write(t.cell(i), i%len(t.columns))
	}
	return out.Flush()
}

const writeBytes = 32 << 10

func (c cell) appendCSV(dst []byte) []byte {
	switch c.kind {
	case numberKind:
		return appendNumber(dst, c.number)
	case textKind:
		return appendCSVText(dst, c.text)
	}
	return append(dst, c.text...)
}

// appendCSVText puts an apostrophe before text that a spreadsheet would run as a
// formula. One that parts cells at semicolons or tabs ignores the quotes of a
// later column, so what follows those and line ends gets an apostrophe too.
func appendCSVText(dst []byte, text string) []byte {
	const cellEnds = ";\t\r\n"
	quoted := strings.ContainsAny(text, `,"`+cellEnds) || strings.HasPrefix(text, " ")
	if quoted {
		dst = append(dst, '"')
	}
	for text != "" {
		end := strings.IndexAny(text, cellEnds) + 1
		if end == 0 {
			end = len(text)
		}
		if isFormula(text[:end]) {
			dst = append(dst, '\'')
		}
		dst, text = append(dst, strings.ReplaceAll(text[:end], `"`, `""`)...), text[end:]
	}
	if quoted {
		dst = append(dst, '"')
	}
	return dst
}

// isFormula is false of a signed number, such as a station named -12.
func isFormula(text string) bool {
	text = strings.TrimLeftFunc(text, func(r rune) bool { return r == '"' || unicode.IsSpace(r) || !unicode.IsGraphic(r) })
	if strings.IndexAny(text, "=+-@＝＋－＠") != 0 {
		return false
	}
	_, err := strconv.ParseFloat(text, 64)
	return err != nil || strings.Trim(text, "+-.0123456789eE") != ""
}

// appendNumber appends the shortest text that reads back as x, with an exponent
// only for extreme sizes.
func appendNumber(dst []byte, x float64) []byte {
	if size := math.Abs(x); size != 0 && (size < 1e-6 || size >= 1e21) {
		return strconv.AppendFloat(dst, x, 'e', -1, 64)
	}
	return strconv.AppendFloat(dst, x, 'f', -1, 64)
}

// writeJSON writes an array of row objects, a row a line. A failure stays in w.
func (t *Table) writeJSON(w *bufio.Writer) {
	keys := make([]string, len(t.columns))
	for i, column := range t.columns {
		keys[i] = quoteJSON(column) + ":"
	}
	_ = w.WriteByte('[')
	for i := range t.kinds {
		text, column := w.AvailableBuffer(), i%len(keys)
		if i > 0 {
			text = append(text, ',')
		}
		if column == 0 {
			text = append(text, "\n{"...)
		}
		text = t.cell(i).appendJSON(append(text, keys[column]...))
		if column == len(keys)-1 {
			text = append(text, '}')
		}
		_, _ = w.Write(text)
	}
	_ = w.WriteByte(']')
}

func (c cell) appendJSON(dst []byte) []byte {
	switch c.kind {
	case numberKind:
		return appendNumber(dst, c.number)
	case textKind:
		return append(dst, quoteJSON(c.text)...)
	case literalKind:
		return append(dst, c.text...)
	default:
		return append(dst, "null"...)
	}
}

func quoteJSON(text string) string {
	quoted, _ := json.Marshal(text) // a string cannot fail
	return string(quoted)
}
