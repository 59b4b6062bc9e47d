package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"sync"
	"time"
)

// A Range holds the values from Min to Max, both included. Nil is no limit.
type Range struct{ Min, Max *float64 }

// A Span holds the times from Start to End, both included. Zero is no limit.
type Span struct{ Start, End time.Time }

// readers is the pool of connections that read.
type readers struct {
	*sql.DB
	file *guardedFile

	mu       sync.Mutex
	prepared map[string]*sql.Stmt // closed with the pool
}

// QueryContext keeps statements prepared, as parsing a short query takes longer than running it.
func (r *readers) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	const mostKept, longestKept = 200, 1500
	r.mu.Lock()
	statement, hasRoom := r.prepared[query], len(r.prepared) < mostKept
	r.mu.Unlock()
	if statement != nil {
		return statement.QueryContext(ctx, args...)
	}
	if !hasRoom || len(query) > longestKept {
		return r.DB.QueryContext(ctx, query, args...)
	}
	statement, err := r.PrepareContext(ctx, query)
	if err != nil {
		return nil, err
	}
	r.mu.Lock()
	r.prepared[query] = statement
	r.mu.Unlock()
	return statement.QueryContext(ctx, args...)
}

// A querier is the pool of readers or a transaction.
type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// all reads each row into the fields that targets lists.
func all[T any](ctx context.Context, db querier, targets func(*T) []any, query string, args ...any) (_ []T, err error) {
	if pool, isPool := db.(*readers); isPool { // a transaction's errors pass through write
		defer func() { err = pool.file.explain(err) }()
	}
	rows, err := db.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var row, blank T
	found, fields := []T{}, targets(&row)
	for rows.Next() {
		if err := rows.Scan(fields...); err != nil {
			return nil, err
		}
		found, row = append(found, row), blank
	}
	return found, rows.Err()
}

// one returns the first row, or ErrNotFound.
func one[T any](ctx context.Context, db querier, targets func(*T) []any, query string, args ...any) (T, error) {
	found, err := all(ctx, db, targets, query, args...)
	if err == nil && len(found) > 0 {
		return found[0], nil
	}
	var none T
	if err == nil {
		err = ErrNotFound
	}
	return none, err
}

// itself is the targets of a row of one column.
func itself[T any](value *T) []any { return []any{value} }

// conditions gathers a WHERE clause.
type conditions struct {
	terms []string
	args  []any
}

func (c *conditions) add(term string, args ...any) {
	c.terms, c.args = append(c.terms, term), append(c.args, args...)
}

func (c *conditions) within(column string, r Range) {
	if r.Min != nil {
		c.add(column+" >= ?", *r.Min)
	}
	if r.Max != nil {
		c.add(column+" <= ?", *r.Max)
	}
}

// overlapping wants the range between two columns to meet r.
func (c *conditions) overlapping(minColumn, maxColumn string, r Range) {
	c.within(maxColumn, Range{Min: r.Min})
	c.within(minColumn, Range{Max: r.Max})
}

func (c *conditions) during(column string, span Span) {
	if !span.Start.IsZero() {
		c.add(column+" >= ?", micros(span.Start))
	}
	if !span.End.IsZero() {
		c.add(column+" <= ?", micros(span.End))
	}
}

// matching takes patterns with * and ?, of which one must match. None match all.
func (c *conditions) matching(column string, patterns []string) {
	if len(patterns) == 0 {
		return
	}
	var terms []string
	var args []any
	for _, pattern := range patterns {
		if strings.ContainsAny(pattern, "*?") {
			terms, args = append(terms, column+" GLOB ?"), append(args, strings.ReplaceAll(pattern, "[", "[[]"))
		} else {
			terms, args = append(terms, column+" = ?"), append(args, pattern)
		}
	}
	c.add("("+strings.Join(terms, " OR ")+")", args...)
}

// then returns the clause followed by tail, and all arguments.
func (c *conditions) then(tail string, args ...any) (string, []any) {
	return " WHERE " + strings.Join(append([]string{"1"}, c.terms...), " AND ") + " " + tail, append(c.args, args...)
}

// micros is a time in a _us column. NULL and the extreme integers read as the zero time.
type micros time.Time

func (m micros) Value() (driver.Value, error) {
	if time.Time(m).IsZero() {
		return nil, nil
	}
	return time.Time(m).UnixMicro(), nil
}

func (m *micros) Scan(value any) error {
	*m = micros{}
	us, ok := value.(int64)
	switch {
	case !ok && value != nil:
		return fmt.Errorf("a time is stored as %T", value)
	case ok && us != math.MinInt64 && us != math.MaxInt64:
		*m = micros(time.UnixMicro(us).UTC())
	}
	return nil
}

// nanos is a time in a _ns column. Times beyond its reach are held at the ends.
type nanos time.Time

func (n nanos) Value() (driver.Value, error) {
	return int64(time.Time(n).Sub(time.Unix(0, 0))), nil
}

func (n *nanos) Scan(value any) error {
	ns, ok := value.(int64)
	if !ok {
		return errors.New("a time is missing")
	}
	*n = nanos(time.Unix(0, ns).UTC())
	return nil
}

// An ID names a job, a run or a reject. In JSON it is a string, as an event's id is.
type ID int64

// MarshalText implements encoding.TextMarshaler.
func (id ID) MarshalText() ([]byte, error) { return strconv.AppendInt(nil, int64(id), 10), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (id *ID) UnmarshalText(text []byte) error {
	number, err := strconv.ParseInt(string(text), 10, 64)
	*id = ID(number)
	return err
}
