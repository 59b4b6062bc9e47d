package table

import (
	"fmt"
	"strings"
	"time"
)

// A Column reads the cells of one column by row number.
type Column struct {
	table *Table
	index int // -1 if the table has no such column
	twin  int // how far to the right a column has the same name, or 0
	name  string
}

// Found reports whether the table has the column.
func (c Column) Found() bool { return c.table != nil && c.index >= 0 }

// Name returns the column's name as written, or else its number from 1.
func (c Column) Name() string { return c.name }

// Errorf returns an error that starts with the file's name, the row's line and
// the column's name.
func (c Column) Errorf(row int, format string, args ...any) error {
	return c.table.Errorf(row, "column %s: %w", c.name, fmt.Errorf(format, args...))
}

// Text returns a cell without its quotes and padding.
func (c Column) Text(row int) string {
	if !c.Found() {
		return ""
	}
	if cells := c.table.rowCells(row); c.index < len(cells) {
		return cells[c.index].in(c.table.text)
	}
	return ""
}

// checkedText is Text for a cell that is sure to be the one meant.
func (c Column) checkedText(row int) (string, error) {
	if !c.Found() {
		return "", nil
	}
	if err := c.table.checkWidth(row); err != nil {
		return "", err
	}
	text := c.Text(row)
	if c.twin > 0 && c.table.At(c.index+c.twin).Text(row) != text {
		return "", c.Errorf(row, "two columns have this name, and they differ")
	}
	return text, nil
}

// InPlace reports whether a cell is sure to be the one meant: its row has the
// table's width, and no column of the same name differs.
func (c Column) InPlace(row int) bool {
	_, err := c.checkedText(row)
	return err == nil
}

// Float returns a cell that must hold a finite number.
func (c Column) Float(row int) (float64, error) {
	text, err := c.checkedText(row)
	if err != nil {
		return 0, err
	}
	value, err := parseNumber(text, c.table.marks)
	if err == nil {
		return value, nil
	}
	// A cell may repeat its column's unit, as "908 m" under elevation_m.
	if number, unit := cutUnit(text); unit != "" && endsWithUnit(nameWords(c.name), unit) {
		if value, unitErr := parseNumber(number, c.table.marks); unitErr == nil {
			return value, nil
		}
	}
	return 0, c.Errorf(row, "%w", err)
}

// Floats returns Float of every row, or the first error.
func (c Column) Floats() ([]float64, error) {
	values := make([]float64, c.table.Len())
	for row := range values {
		var err error
		if values[row], err = c.Float(row); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// OptionalFloat is Float, but nil for a cell that is empty or marks an absent
// value: NaN, NA, N/A, null, None, - or --.
func (c Column) OptionalFloat(row int) (*float64, error) {
	if text, err := c.checkedText(row); err != nil || isAbsent(text) {
		return nil, err
	}
	value, err := c.Float(row)
	if err != nil {
		return nil, err
	}
	return &value, nil
}

// Time returns a cell that must hold a time, as [ParseTime] reads it. Other
// dates in the table may settle whether 01/02/2024 has its day first.
func (c Column) Time(row int) (time.Time, error) {
	return c.TimeWith(row, Column{})
}

// TimeWith is Time for a column of dates whose times of day are in another.
func (c Column) TimeWith(row int, clock Column) (time.Time, error) {
	text, err := c.checkedText(row)
	if err != nil {
		return time.Time{}, err
	}
	if clock.Found() {
		if clock.Text(row) == "" {
			return time.Time{}, clock.Errorf(row, "%w", errEmpty)
		}
		text += " " + clock.Text(row)
	}
	at, err := parseTime(text, c.table.order)
	if err != nil {
		return time.Time{}, c.Errorf(row, "%w", err)
	}
	return at, nil
}

// OptionalTime is Time, but the zero time where OptionalFloat gives nil.
func (c Column) OptionalTime(row int) (time.Time, error) {
	if text, err := c.checkedText(row); err != nil || isAbsent(text) {
		return time.Time{}, err
	}
	return c.Time(row)
}

func isAbsent(cell string) bool {
	if len(cell) > 4 {
		return false
	}
	switch strings.ToLower(cell) {
	case "", "nan", "nat", "na", "n/a", "#n/a", "null", "none", "-", "--", "–", "—":
		return true
	}
	return false
}
