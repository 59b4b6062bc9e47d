package catalog

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// An Exact is a text form that loses nothing: a title line, then a line of
// tab-separated fields for each entry. Text is quoted as in Go, so the file is
// ASCII whatever its ids hold.
type Exact[T any] struct {
	Title  string
	Fields func(*T) []any // each a *string, *float64, **float64 or *time.Time
	Check  func(T) error
}

// Is reports whether text is in this form.
func (e Exact[T]) Is(text []byte) bool { return bytes.HasPrefix(text, []byte(e.Title)) }

// Write returns the entries in this form.
func (e Exact[T]) Write(entries []T) []byte {
	text := []byte(e.Title + "\n")
	for i := range entries {
		for _, field := range e.Fields(&entries[i]) {
			text = append(appendField(text, field), '\t')
		}
		text[len(text)-1] = '\n'
	}
	return text
}

const absent = "-"

func appendField(text []byte, field any) []byte {
	switch field := field.(type) {
	case *string:
		return strconv.AppendQuoteToASCII(text, *field)
	case *float64:
		return strconv.AppendFloat(text, *field, 'g', -1, 64)
	case **float64:
		if *field != nil {
			return appendField(text, *field)
		}
	case *time.Time:
		if !field.IsZero() {
			return field.UTC().AppendFormat(text, time.RFC3339Nano)
		}
	}
	return append(text, absent...)
}

// Read adds the entries of text to the list.
func (e Exact[T]) Read(list *List[T], name string, text []byte) {
	number := 0
	for line := range strings.SplitSeq(string(text), "\n") {
		if number++; line == e.Title || strings.TrimSpace(line) == "" {
			continue
		}
		entry, err := e.readLine(line)
		if err != nil {
			err = fmt.Errorf("%s:%d: %w", name, number, err)
		}
		if list.Add(entry, err); list.Full() {
			return
		}
	}
}

func (e Exact[T]) readLine(line string) (T, error) {
	var entry T
	fields := e.Fields(&entry)
	if count := strings.Count(line, "\t") + 1; count != len(fields) {
		return entry, fmt.Errorf("the line has %d fields, not %d", count, len(fields))
	}
	for i, cell := range strings.Split(line, "\t") {
		if !readField(fields[i], cell) {
			return entry, fmt.Errorf("field %d cannot be %.40q", i+1, cell)
		}
	}
	return entry, e.Check(entry)
}

func readField(field any, cell string) bool {
	var err error
	switch field := field.(type) {
	case *string:
		*field, err = strconv.Unquote(cell)
	case *float64:
		*field, err = strconv.ParseFloat(cell, 64)
		return err == nil && !math.IsNaN(*field) && !math.IsInf(*field, 0)
	case **float64:
		if cell != absent {
			*field = new(float64)
			return readField(*field, cell)
		}
	case *time.Time:
		if cell != absent {
			*field, err = time.Parse(time.RFC3339Nano, cell)
			*field = field.UTC()
		}
	}
	return err == nil
}
