package table

// RequireEach finds each column by one of its names, or by its place in a table
// without a header.
func (t *Table) RequireEach(names ...[]string) ([]Column, error) {
	columns := make([]Column, len(names))
	for i := range names {
		var err error
		if columns[i], err = t.RequireAt(i, names[i]...); err != nil {
			return nil, err
		}
	}
	return columns, nil
}

// Floats reads whole columns of numbers.
func Floats(columns ...Column) ([][]float64, error) {
	values := make([][]float64, len(columns))
	for i, column := range columns {
		var err error
		if values[i], err = column.Floats(); err != nil {
			return nil, err
		}
	}
	return values, nil
}
