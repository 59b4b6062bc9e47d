package curve

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"seisd/dispersion"
)

// A Row is one observation as a row of a table. One of its velocities is nil.
type Row struct {
	Wave     dispersion.Wave `json:"wave"`
	Mode     int             `json:"mode"`
	PeriodS  float64         `json:"period_s"`
	PhaseKmS *float64        `json:"phase_km_s"`
	GroupKmS *float64        `json:"group_km_s"`
	SigmaKmS *float64        `json:"sigma_km_s"`
}

// Rows returns the curve as a table that [Read] takes back as CSV or JSON.
func (c Curve) Rows() []Row {
	rows := make([]Row, len(c.Observations))
	for i, o := range c.Observations {
		rows[i] = Row{Wave: o.Wave, Mode: o.Mode, PeriodS: o.PeriodS, PhaseKmS: &o.VelocityKmS}
		if o.Group {
			rows[i].PhaseKmS, rows[i].GroupKmS = nil, &o.VelocityKmS
		}
		if o.SigmaKmS > 0 {
			rows[i].SigmaKmS = &o.SigmaKmS
		}
	}
	return rows
}

// MarshalJSON writes the array of rows.
func (c Curve) MarshalJSON() ([]byte, error) { return json.Marshal(c.Rows()) }

var jsonLine = regexp.MustCompile(`(?m)^\[?\s*\{\s*"`)

// An object is a JSON object of unknown shape.
type object = map[string]any

// readJSON rewrites the document as a table, so that both have the same rules.
func readJSON(name string, text []byte) (Curve, error) {
	var document any
	if err := json.Unmarshal(text, &document); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			name = fmt.Sprintf("%s:%d", name, 1+bytes.Count(text[:syntax.Offset], []byte("\n")))
		}
		return Curve{}, fmt.Errorf("%s: not valid JSON: %w", name, err)
	}
	rows, err := findRows(document, object{})
	if err != nil {
		return Curve{}, fmt.Errorf("%s: %w", name, err)
	} else if len(rows) == 0 {
		return Curve{}, nil
	}
	asTable, err := tabulate(rows)
	if err != nil {
		return Curve{}, fmt.Errorf("%s: %w", name, err)
	}
	c, err := readTable(name, asTable)
	if err != nil {
		return Curve{}, errors.New(byRow(name, err.Error()))
	}
	for i, warning := range c.Warnings {
		c.Warnings[i] = byRow(name, warning)
	}
	return c, nil
}

// byRow rewrites a message about a line of the table as one about a JSON row.
func byRow(name, message string) string {
	place, cause, _ := strings.Cut(strings.TrimPrefix(message, name+":"), ":")
	if line, err := strconv.Atoi(place); err == nil {
		return fmt.Sprintf("%s: row %d:%s", name, line-1, cause)
	}
	return message
}

// maxKeys bounds the width of the table that a document becomes.
const maxKeys = 100

// findRows returns a document's rows. A wave, mode, type or sigma that stands
// beside them holds for all that do not have their own.
func findRows(document any, shared object) ([]object, error) {
	fields, ok := document.(object)
	if !ok {
		list, _ := document.([]any)
		return listedRows(list, shared)
	}
	columns := map[string][]any{}
	for key, value := range fields {
		if column, ok := value.([]any); ok {
			columns[key] = column
		} else if slices.Contains([]string{"wave", "mode", "type", "kind", "sigma_km_s", "sigma"}, strings.ToLower(key)) {
			shared[key] = value
		}
	}
	for _, key := range []string{"curve", "tables", "points", "observations", "rows", "data"} {
		if inner, ok := fields[key]; ok {
			return findRows(inner, shared)
		}
	}
	if len(columns) == 0 || len(columns) > maxKeys {
		return nil, errors.New(`the JSON has no rows: it should be like [{"period_s": 10, "group_km_s": 2.9, "sigma_km_s": 0.05}]`)
	}
	keys := slices.Sorted(maps.Keys(columns))
	list := make([]any, min(len(columns[keys[0]]), MaxObservations+1))
	for _, key := range keys {
		if len(columns[key]) != len(columns[keys[0]]) {
			return nil, fmt.Errorf("%.40q has %d values but %.40q has %d", key, len(columns[key]), keys[0], len(columns[keys[0]]))
		}
	}
	for i := range list {
		row := object{}
		for _, key := range keys {
			row[key] = columns[key][i]
		}
		list[i] = row
	}
	return listedRows(list, shared)
}

func listedRows(list []any, shared object) ([]object, error) {
	if len(list) > MaxObservations {
		return nil, fmt.Errorf("a curve may have at most %d observations", MaxObservations)
	}
	rows := make([]object, len(list))
	for i, element := range list {
		row, ok := element.(object)
		if !ok {
			return nil, fmt.Errorf(`row %d is not an object such as {"period_s": 10, "group_km_s": 2.9}`, i+1)
		}
		rows[i] = maps.Clone(shared)
		maps.Copy(rows[i], row)
	}
	return rows, nil
}

// tabulate writes CSV with one line for each row, after the header.
func tabulate(rows []object) ([]byte, error) {
	seen := object{}
	for _, row := range rows {
		if maps.Copy(seen, row); len(seen) > maxKeys {
			return nil, fmt.Errorf("the rows have more than %d different keys", maxKeys)
		}
	}
	keys := slices.Sorted(maps.Keys(seen))
	oneLine := func(text string) string { return strings.Join(strings.Fields(text), " ") }
	// The first column keeps a row from looking empty, or like a comment.
	records := [][]string{{"row"}}
	for _, key := range keys {
		records[0] = append(records[0], oneLine(key))
	}
	for i, row := range rows {
		record := []string{strconv.Itoa(i + 1)}
		for _, key := range keys {
			cell := ""
			if value := row[key]; value != nil {
				cell = oneLine(fmt.Sprint(value))
			}
			record = append(record, cell)
		}
		records = append(records, record)
	}
	var text bytes.Buffer
	err := csv.NewWriter(&text).WriteAll(records)
	return text.Bytes(), err
}
