package analysis

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"
)

// A Table is a named list of rows, written as CSV or as JSON objects.
type Table struct {
	Name    string
	columns []string
	cells   []cell // row after row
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
	t.cells = append(t.cells, row...)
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
	t.cells = make([]cell, 0, len(rows)*len(paths))
	for i := range rows {
		row := reflect.ValueOf(&rows[i]).Elem()
		for _, path := range paths {
			t.cells = append(t.cells, cellOf(row.FieldByIndex(path)))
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
	out := csv.NewWriter(w)
	record := make([]string, len(t.columns))
	for i, column := range t.columns {
		record[i] = textCell(column).csv()
	}
	_ = out.Write(record) // out.Error reports any failure
	for start := 0; start < len(t.cells); start += len(record) {
		for i := range record {
			record[i] = t.cells[start+i].csv()
		}
		_ = out.Write(record)
	}
	out.Flush()
	return out.Error()
}

// csv puts an apostrophe before text that a spreadsheet would run as a formula.
func (c cell) csv() string {
	if c.kind == numberKind {
		return formatNumber(c.number)
	}
	if c.kind == textKind && c.text != "" && strings.ContainsRune("=+-@\t\r", rune(c.text[0])) {
		if _, err := strconv.ParseFloat(c.text, 64); err != nil {
			return "'" + c.text
		}
	}
	return c.text
}

// formatNumber is the shortest text that reads back as x, with an exponent
// only for extreme sizes.
func formatNumber(x float64) string {
	if size := math.Abs(x); size != 0 && (size < 1e-6 || size >= 1e21) {
		return strconv.FormatFloat(x, 'e', -1, 64)
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
}

// writeJSON writes an array of row objects, a row a line.
func (t *Table) writeJSON(w *bytes.Buffer) {
	keys := make([]string, len(t.columns))
	for i, column := range t.columns {
		keys[i] = quoteJSON(column) + ":"
	}
	w.WriteByte('[')
	for i, c := range t.cells {
		column := i % len(keys)
		if i > 0 {
			w.WriteByte(',')
		}
		if column == 0 {
			w.WriteString("\n{")
		}
		w.WriteString(keys[column])
		w.WriteString(c.json())
		if column == len(keys)-1 {
			w.WriteByte('}')
		}
	}
	w.WriteByte(']')
}

func (c cell) json() string {
	switch c.kind {
	case numberKind:
		return formatNumber(c.number)
	case textKind:
		return quoteJSON(c.text)
	case literalKind:
		return c.text
	default:
		return "null"
	}
}

func quoteJSON(text string) string {
	quoted, _ := json.Marshal(text) // a string cannot fail
	return string(quoted)
}
