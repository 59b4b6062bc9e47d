package analysis

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
)

// ResultFile is the name under which the whole result is saved as JSON.
const ResultFile = "result.json"

// A Result is what an analysis found.
type Result struct {
	// Summary is a struct of the headline figures, with json tags.
	Summary any
	// Tables starts with the main table, which the command prints.
	Tables      []*Table
	Attachments []Attachment

	kind, version string
	params        Params
	warnings      []string
}

// An Attachment is a figure or another file, made only when it is wanted.
type Attachment struct {
	Name   string // a plain file name, never made from a user's text
	Render func() ([]byte, error)
}

// SummaryJSON returns the summary as a JSON object.
func (r *Result) SummaryJSON() ([]byte, error) {
	if r.Summary == nil {
		return []byte("{}"), nil
	}
	return json.Marshal(r.Summary)
}

// WriteJSON writes the kind, version, parameters, summary, warnings and tables.
func (r *Result) WriteJSON(w io.Writer) error {
	summary, err := r.SummaryJSON()
	if err != nil {
		return err
	}
	head, err := json.Marshal(struct {
		Kind     string          `json:"kind"`
		Version  string          `json:"version"`
		Params   Params          `json:"params"`
		Summary  json.RawMessage `json:"summary"`
		Warnings []string        `json:"warnings"`
	}{r.kind, r.version, r.params, summary, append([]string{}, r.warnings...)})
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(w, writeBytes)
	fmt.Fprintf(out, `%s,"tables":{`, head[:len(head)-1]) // the object stays open for the tables
	separator := ""
	for _, table := range r.Tables {
		fmt.Fprintf(out, "%s\n%s:", separator, quoteJSON(table.Name))
		table.writeJSON(out)
		separator = ","
	}
	fmt.Fprintln(out, "}}")
	return out.Flush() // reports any failure
}

// A pieces holds what is written to it without the copies and the spare room of a growing buffer.
type pieces struct {
	ctx  context.Context
	held [][]byte
}

func (p *pieces) Write(data []byte) (int, error) {
	if err := p.ctx.Err(); err != nil {
		return 0, err
	}
	p.held = append(p.held, bytes.Clone(data))
	return len(data), nil
}

// Save hands over result.json, each table as CSV, and each attachment.
func (r *Result) Save(ctx context.Context, save func(name string, data []byte) error) (err error) {
	defer recoverAs(&err, r.kind)
	written := func(write func(io.Writer) error) func() ([]byte, error) {
		return func() ([]byte, error) {
			text := pieces{ctx: ctx}
			err := write(&text)
			return bytes.Join(text.held, nil), err
		}
	}
	files := []Attachment{{ResultFile, written(r.WriteJSON)}}
	for _, table := range r.Tables {
		files = append(files, Attachment{table.Name + ".csv", written(table.WriteCSV)})
	}
	for _, file := range append(files, r.Attachments...) {
		if err := ctx.Err(); err != nil {
			return err
		}
		data, err := file.Render()
		if err != nil {
			return fmt.Errorf("making %s: %w", file.Name, err)
		}
		if err := save(file.Name, data); err != nil {
			return err
		}
	}
	return nil
}

func (r *Result) checkFinite() error {
	if _, err := r.SummaryJSON(); err != nil {
		return fmt.Errorf("the summary is not finite: %w", err)
	}
	for _, table := range r.Tables {
		for i, number := range table.numbers {
			if math.IsNaN(number) || math.IsInf(number, 0) {
				width := len(table.columns)
				return fmt.Errorf("%s is %v in row %d of table %s: the input is outside what can be computed",
					table.columns[i%width], number, i/width+1, table.Name)
			}
		}
	}
	return nil
}
