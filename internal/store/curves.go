package store

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"time"
)

// A NewCurve is a path's dispersion curve as it came, and the job that inverts it.
type NewCurve struct {
	Path string
	Data []byte
	Job  NewJob
}

// A Curve is one stored version of a path's curve.
type Curve struct {
	Path     string    `json:"path"`
	Received time.Time `json:"received"`
	Job      ID        `json:"job" doc:"The job that inverts it."`
	State    string    `json:"state" doc:"Of that job."`
	Data     []byte    `json:"-"`
}

// saveCurves leaves out a curve that repeats the version before it.
func saveCurves(ctx context.Context, tx *sql.Tx, messages []Message, saved *Saved) error {
	for _, m := range messages {
		if m.Curve == nil {
			continue
		}
		before, err := one(ctx, tx, curveTargets, curvesOfPath+` AND c.received_us <= ? ORDER BY c.received_us DESC LIMIT 1`, m.Curve.Path, micros(m.Received))
		if err != nil && !errors.Is(err, ErrNotFound) {
			return err
		}
		if err == nil && bytes.Equal(before.Data, m.Curve.Data) {
			continue
		}
		job, err := addJob(ctx, tx, m.Curve.Job, "")
		if err != nil {
			return err
		}
		_, err = tx.ExecContext(ctx, `INSERT OR REPLACE INTO curves (path, received_us, job, data) VALUES (?, ?, ?, ?)`,
			m.Curve.Path, micros(m.Received), job.ID, m.Curve.Data)
		if err != nil {
			return err
		}
		saved.Curves++
	}
	return nil
}

const (
	curveQuery   = `SELECT c.path, c.received_us, c.job, j.state, c.data FROM curves c JOIN jobs j ON j.key = c.job`
	curvesOfPath = curveQuery + ` WHERE c.path = ?`
)

func curveTargets(c *Curve) []any {
	return []any{&c.Path, (*micros)(&c.Received), &c.Job, &c.State, &c.Data}
}

// Curves returns the versions of a path's curve, newest first.
func (s *Store) Curves(ctx context.Context, path string, limit int) ([]Curve, error) {
	return all(ctx, s.reader, curveTargets, curvesOfPath+` ORDER BY c.received_us DESC LIMIT ?`, path, limit)
}

// Paths returns the newest curve of each path that sorts after the given one.
func (s *Store) Paths(ctx context.Context, after string, limit int) ([]Curve, error) {
	return all(ctx, s.reader, curveTargets, curveQuery+` WHERE c.path > ?
		AND c.received_us = (SELECT max(received_us) FROM curves WHERE path = c.path) ORDER BY c.path LIMIT ?`, after, limit)
}
