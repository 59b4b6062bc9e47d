package analysis

import (
	"fmt"
	"sync"

	"seisd/internal/format/table"
)

// A File names an input: a path on the command line, an uploaded or stored
// file in a job.
type File string

// Inputs is where an analysis's files come from.
type Inputs interface {
	// Read returns a file's bytes.
	Read(name string) ([]byte, error)
	// Folder lists the files below a folder, sorted. It returns none, and no
	// error, for a name that is not a folder.
	Folder(name string) ([]string, error)
}

// MemoryInputs holds a job's files by name. Nothing else can be read through it.
type MemoryInputs map[string][]byte

// Read returns the file of that name.
func (m MemoryInputs) Read(name string) ([]byte, error) {
	data, ok := m[name]
	if !ok {
		return nil, fmt.Errorf("%s: no such file was given with the job", name)
	}
	return data, nil
}

// Folder lists nothing: a job has no folders.
func (MemoryInputs) Folder(string) ([]string, error) { return nil, nil }

// These bound what a file with a fault on every row adds to a result.
const maxWarnings, maxWarningLength = 100, 2000

// An Env is what a running analysis sees of its caller. Its methods are safe
// for concurrent use.
type Env struct {
	Inputs  Inputs
	Threads int // Definition.Run makes 0 the number of cores
	// WantAttachments is false when the caller will render no attachment, so
	// that work done only for them, such as keeping snapshots, can be skipped.
	WantAttachments bool
	OnProgress      func(stage string, fraction float64) // optional
	OnWarning       func(message string)                 // optional

	mu            sync.Mutex
	warnings      []string
	unlisted      int
	filesRead     map[File]bool
	unpackedBytes int
}

// read returns an input's bytes, with gzip undone.
func (e *Env) read(file File) ([]byte, error) {
	data, err := e.Inputs.Read(string(file))
	if err != nil {
		return nil, err
	}
	return e.unpack(file, data)
}

// readRows reads a table that must have from one row to the most given.
func (e *Env) readRows(file File, most int) (*table.Table, error) {
	data, err := e.read(file)
	if err != nil {
		return nil, err
	}
	rows, err := table.ReadAtMost(string(file), data, most)
	if err == nil && rows.Len() == 0 {
		return nil, fmt.Errorf("%s: the table has no rows", file)
	}
	return rows, err
}

// progress reports that done of total steps of a stage are over.
func (e *Env) progress(stage string, done, total int) {
	if e.OnProgress == nil || total <= 0 {
		return
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.OnProgress(stage, min(1, float64(done)/float64(total)))
}

// warnf tells the user at once and keeps the message in the result.
func (e *Env) warnf(format string, args ...any) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if len(e.warnings) == maxWarnings {
		e.unlisted++
		return
	}
	e.addWarning(fmt.Sprintf("%.*s", maxWarningLength, fmt.Sprintf(format, args...)))
}

func (e *Env) addWarning(message string) {
	e.warnings = append(e.warnings, message)
	if e.OnWarning != nil {
		e.OnWarning(message)
	}
}

// allWarnings ends the list with the count of those left out.
func (e *Env) allWarnings() []string {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.unlisted > 0 {
		e.addWarning(fmt.Sprintf("and %d more warnings", e.unlisted))
		e.unlisted = 0
	}
	return e.warnings
}
