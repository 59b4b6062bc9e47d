package analysis

import (
	"fmt"

	"seisd/internal/format/table"
)

// readRows reads a table that must have at least one row.
func readRows(env *Env, file File) (*table.Table, error) {
	data, err := env.read(file)
	if err != nil {
		return nil, err
	}
	rows, err := table.Read(string(file), data)
	if err == nil && rows.Len() == 0 {
		return nil, fmt.Errorf("%s: the table has no rows", file)
	}
	return rows, err
}

// requireColumns finds each column by one of its names, or by its place in a
// table without a header.
func requireColumns(rows *table.Table, names ...[]string) ([]table.Column, error) {
	columns := make([]table.Column, len(names))
	for i := range names {
		var err error
		if columns[i], err = rows.RequireAt(i, names[i]...); err != nil {
			return nil, err
		}
	}
	return columns, nil
}

// floatColumns reads whole columns of numbers.
func floatColumns(columns ...table.Column) ([][]float64, error) {
	values := make([][]float64, len(columns))
	for i, column := range columns {
		var err error
		if values[i], err = column.Floats(); err != nil {
			return nil, err
		}
	}
	return values, nil
}
