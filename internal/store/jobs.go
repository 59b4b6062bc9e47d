package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"time"
)

// The states of a job, besides Done and Failed.
const (
	Queued    = "queued"
	Running   = "running"
	Cancelled = "cancelled"
)

// A Lane is a queue with workers of its own.
type Lane int

// The lanes, by the numbers that are stored.
const (
	EventLane     Lane = 0 // the automatic alignments
	LongLane      Lane = 1
	ReprocessLane Lane = 2 // the alignments that were asked for
)

// A NewJob is an analysis to run.
type NewJob struct {
	Kind   string
	Params json.RawMessage
	Files  map[string][]byte // its inputs; an event's data are read when the job starts
	Event  string            // the id of the event of which the result is a run
	Lane   Lane
}

// A Job is an analysis that is queued, running or over.
type Job struct {
	ID       ID              `json:"id"`
	Kind     string          `json:"kind"`
	State    string          `json:"state" enum:"queued,running,done,failed,cancelled"`
	Error    *string         `json:"error"`
	Event    *string         `json:"event" doc:"The event of which the result is a run. The run has the job's id."`
	Params   json.RawMessage `json:"params"`
	Worker   *string         `json:"worker" doc:"The last to take it: built-in, or a host and a process id."`
	Attempts int             `json:"attempts" doc:"More than one if a worker was lost under it."`
	Created  time.Time       `json:"created"`
	Started  time.Time       `json:"started,omitzero"`
	Finished time.Time       `json:"finished,omitzero"`
}

const jobColumns = `key, kind, state, nullif(error, ''), (SELECT id FROM events WHERE key = event), params, nullif(worker, ''), attempts,
	created_us, started_us, finished_us`

const jobByKey = `SELECT ` + jobColumns + ` FROM jobs WHERE key = ?`

func jobTargets(j *Job) []any {
	return []any{&j.ID, &j.Kind, &j.State, &j.Error, &j.Event, (*[]byte)(&j.Params), &j.Worker, &j.Attempts,
		(*micros)(&j.Created), (*micros)(&j.Started), (*micros)(&j.Finished)}
}

// AddJobs queues jobs, all or none.
func (s *Store) AddJobs(ctx context.Context, jobs ...NewJob) ([]Job, error) {
	added := make([]Job, len(jobs))
	return added, s.write(ctx, func(tx *sql.Tx) (err error) {
		for i := 0; i < len(jobs) && err == nil; i++ {
			added[i], err = addJob(ctx, tx, jobs[i], "")
		}
		return err
	})
}

func addJob(ctx context.Context, tx *sql.Tx, job NewJob, basis string) (Job, error) {
	added, err := one(ctx, tx, jobTargets, `INSERT INTO jobs (kind, params, event, basis, lane, created_us)
		VALUES (?, ?, (SELECT key FROM events WHERE id = ?), ?, ?, ?) RETURNING `+jobColumns,
		job.Kind, string(job.Params), job.Event, basis, job.Lane, micros(time.Now()))
	if err != nil {
		return Job{}, err
	}
	return added, addFiles(ctx, tx, added.ID, false, job.Files)
}

func addFiles(ctx context.Context, tx *sql.Tx, job ID, output bool, files map[string][]byte) error {
	for name, data := range files {
		if _, err := tx.ExecContext(ctx, `INSERT INTO job_files VALUES (?, ?, ?, coalesce(?, x''))`, job, output, name, data); err != nil {
			return err
		}
	}
	return nil
}

// Job returns one job.
func (s *Store) Job(ctx context.Context, id ID) (Job, error) {
	return one(ctx, s.reader, jobTargets, jobByKey, id)
}

// Jobs lists them newest first, from below an id unless that is 0, and in one
// state unless that is empty.
func (s *Store) Jobs(ctx context.Context, state string, below ID, limit int) ([]Job, error) {
	var where conditions
	where.add("key < ?", orNewest(below))
	if state != "" {
		where.add("state = ?", state)
	}
	clause, args := where.then("ORDER BY key DESC LIMIT ?", limit)
	return all(ctx, s.reader, jobTargets, `SELECT `+jobColumns+` FROM jobs`+clause, args...)
}

// CountQueuedJobs counts the jobs that wait in a lane.
func (s *Store) CountQueuedJobs(ctx context.Context, lane Lane) (int, error) {
	return one(ctx, s.reader, itself[int], `SELECT count(*) FROM jobs WHERE state = 'queued' AND lane = ?`, lane)
}

// QueuedJobs returns the oldest of them.
func (s *Store) QueuedJobs(ctx context.Context, lane Lane, limit int) ([]Job, error) {
	return all(ctx, s.reader, jobTargets, `SELECT `+jobColumns+` FROM jobs WHERE state = 'queued' AND lane = ? ORDER BY key LIMIT ?`, lane, limit)
}

// An Attempt is a worker's go at a job.
type Attempt struct {
	Job            ID
	Worker, Ticket string
}

// StartJob marks a job as running, or returns ErrNotFound if it is not queued.
func (s *Store) StartJob(ctx context.Context, a Attempt) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		_, err := one(ctx, tx, itself[ID], `UPDATE jobs SET state = 'running', started_us = ?, attempts = attempts + 1, worker = ?, ticket = ?
			WHERE key = ? AND state = 'queued' RETURNING key`, micros(time.Now()), a.Worker, a.Ticket, a.Job)
		return err
	})
}

// RunningJobs returns the attempts under way.
func (s *Store) RunningJobs(ctx context.Context) ([]Attempt, error) {
	return all(ctx, s.reader, func(a *Attempt) []any { return []any{&a.Job, &a.Worker, &a.Ticket} },
		`SELECT key, worker, ticket FROM jobs WHERE state = 'running'`)
}

// An Outcome is how a job ended.
type Outcome struct {
	State string // Done, Failed or Cancelled
	Error string
	Files map[string][]byte
	Run   *NewRun // of a job that has an event
}

// EndJob records an outcome, and reports false if the job had ended already. It
// returns the job as it then stands.
func (s *Store) EndJob(ctx context.Context, id ID, outcome Outcome) (job Job, ended bool, err error) {
	err = s.write(ctx, func(tx *sql.Tx) error {
		if err = endJob(ctx, tx, id, outcome); err != nil && !errors.Is(err, ErrNotFound) {
			return err
		}
		ended = err == nil
		job, err = one(ctx, tx, jobTargets, jobByKey, id)
		return err
	})
	return job, ended && err == nil, err
}

// endJob returns ErrNotFound unless the job is queued or running.
func endJob(ctx context.Context, tx *sql.Tx, id ID, outcome Outcome) error {
	event, err := one(ctx, tx, itself[*int64], `UPDATE jobs SET state = ?, error = ?, finished_us = ?
		WHERE key = ? AND state IN ('queued', 'running') RETURNING event`, outcome.State, outcome.Error, micros(time.Now()), id)
	if err == nil {
		err = addFiles(ctx, tx, id, true, outcome.Files)
	}
	if err != nil || event == nil {
		return err
	}
	if outcome.Run != nil {
		if err := addRun(ctx, tx, id, *event, *outcome.Run); err != nil {
			return err
		}
	}
	return settleEvent(ctx, tx, *event)
}

// CancelReprocessing cancels the events' jobs that were asked for and have not
// ended, and returns them. No event's state hangs on those.
func (s *Store) CancelReprocessing(ctx context.Context) (cancelled []Job, err error) {
	err = s.write(ctx, func(tx *sql.Tx) error {
		cancelled, err = all(ctx, tx, jobTargets, `UPDATE jobs INDEXED BY jobs_by_state SET state = 'cancelled', finished_us = ?
			WHERE state IN ('queued', 'running') AND event IS NOT NULL AND basis = '' RETURNING `+jobColumns, micros(time.Now()))
		return err
	})
	return cancelled, err
}

// RequeueJob queues a job again if it is running under that ticket. counts says
// whether the attempt is held against it.
func (s *Store) RequeueJob(ctx context.Context, id ID, ticket string, counts bool) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `UPDATE jobs SET state = 'queued', started_us = NULL, attempts = attempts - (NOT ?)
			WHERE key = ? AND state = 'running' AND ticket = ?`, counts, id, ticket)
		return err
	})
}

// JobInputs returns the files that came with a job.
func (s *Store) JobInputs(ctx context.Context, id ID) (map[string][]byte, error) {
	type file struct {
		name string
		data []byte
	}
	found, err := all(ctx, s.reader, func(f *file) []any { return []any{&f.name, &f.data} },
		`SELECT name, data FROM job_files WHERE job = ? AND NOT output`, id)
	files := make(map[string][]byte)
	for _, f := range found {
		files[f.name] = f.data
	}
	return files, err
}

// JobOutputs names the files that a job made.
func (s *Store) JobOutputs(ctx context.Context, id ID) ([]string, error) {
	return all(ctx, s.reader, itself[string], `SELECT name FROM job_files WHERE job = ? AND output ORDER BY name`, id)
}

// JobOutput returns one of them.
func (s *Store) JobOutput(ctx context.Context, id ID, name string) ([]byte, error) {
	return one(ctx, s.reader, itself[[]byte], `SELECT data FROM job_files WHERE job = ? AND output = 1 AND name = ?`, id, name)
}
