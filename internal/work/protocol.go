// Package work carries jobs from a daemon to its workers, and runs them there.
//
// The daemon's database alone knows a job's state; NATS may lose anything.
// For each attempt at a job the daemon draws a random ticket, puts the inputs in
// the object store under it, and offers the ticket on a work queue. A worker
// claims it, sends beats while it computes, puts the result in the object store
// and reports the end. The daemon answers each of these calls, and disowns any
// ticket but the attempt's own, so that a job is recorded once.
package work

import (
	"strings"
	"time"
)

// A Lane is a queue with workers of its own, so that work in another never holds it up.
type Lane string

// The lanes.
const (
	EventLane     Lane = "events"    // the automatic alignments
	ReprocessLane Lane = "reprocess" // those that were asked for
	LongLane      Lane = "long"      // all else
)

// Lanes lists them.
var Lanes = []Lane{EventLane, ReprocessLane, LongLane}

// A Verb names a call from a worker to the daemon.
type Verb string

// The calls.
const (
	Claim Verb = "claim" // asks for an offered ticket
	Beat  Verb = "beat"  // keeps it, and tells the progress
	End   Verb = "end"   // gives it up
)

// BeatInterval is also how long a cancellation may take to reach a worker.
const BeatInterval = 500 * time.Millisecond

// A Call is what a worker says of a ticket. Each may be repeated harmlessly.
type Call struct {
	Ticket string `json:"ticket"`
	Nonce  string `json:"nonce,omitempty"` // tells the worker from a second one that the offer reached

	// Of a claim.
	Worker  string `json:"worker,omitempty"`
	Version string `json:"version,omitempty"`

	// Of a beat.
	Stage    string  `json:"stage,omitempty"`
	Fraction float64 `json:"fraction,omitempty"`

	// Of an end. With none of these, the result is in the object store.
	Failure  string `json:"failure,omitempty"`  // the analysis's error, which another attempt would repeat
	Mishap   string `json:"mishap,omitempty"`   // what kept this worker from it
	Stopping bool   `json:"stopping,omitempty"` // the worker was told to stop: no fault of the job's
}

// A Reply is the daemon's answer.
type Reply struct {
	// Yours is false if the job was cancelled, has ended or has gone to another worker.
	Yours bool   `json:"yours"`
	Job   string `json:"job,omitempty"`
	// Error asks for the call again, later.
	Error string `json:"error,omitempty"`
}

// Subject is where the daemon of a prefix takes such calls.
func (v Verb) Subject(prefix string) string { return prefix + ".work." + string(v) }

func (l Lane) subject(prefix string) string { return prefix + ".work.offer." + string(l) }

// queueName names the stream of offers and the bucket of files. Neither may hold a dot.
func queueName(prefix string) string {
	return "seisd_work_" + strings.NewReplacer("_", "__", ".", "_-").Replace(prefix)
}
