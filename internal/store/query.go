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
	"time"
)

// A Range holds the values from Min to Max, both included. Nil is no limit.
type Range struct{ Min, Max *float64 }

// A Span holds the times from Start to End, both included. Zero is no limit.
type Span struct{ Start, End time.Time }

func (s *Store) write(ctx context.Context, change func(*sql.Tx) error) error {
	tx, err := s.writer.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // does nothing after a commit
	if err := change(tx); err != nil {
		return err
	}
	return tx.Commit()
}

// A querier is the pool of readers or a transaction.
type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// all reads each row into the fields that targets lists.
func all[T any](ctx context.Context, db querier, targets func(*T) []any, query string, args ...any) ([]T, error) {
	rows, err := db.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	found := []T{}
	for rows.Next() {
		var row T
		if err := rows.Scan(targets(&row)...); err != nil {
			return nil, err
		}
		found = append(found, row)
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
