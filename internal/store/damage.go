package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// ErrDamaged is wrapped by the error for a damaged database. That error says what to do.
var ErrDamaged = errors.New("is damaged")

const (
	// checkedAtStartBytes is the largest database that every start reads whole, in about a second.
	checkedAtStartBytes = 256 << 20
	// markSuffix names the file that remembers damage until a full check has passed.
	markSuffix = ".damaged"
)

func damaged(path, cause string) error {
	return fmt.Errorf("database %s %w: %s. seisd will not write to it. Stop seisd, move %s* out of its folder and keep them, "+
		"copy the %[4]s of a backup into their place, and start again. Without a backup, first save the records that can still be read with seisd export",
		path, ErrDamaged, cause, filepath.Base(path))
}

// A guardedFile remembers the first sign that a database is damaged.
type guardedFile struct {
	path string

	mu     sync.Mutex
	seen   fs.FileInfo
	damage error
	// onDamage, unless nil, is told once.
	onDamage func(error)
	// marks is set for the store that writes, once its check at the start has passed.
	marks bool
}

func guard(path string) (*guardedFile, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, fmt.Errorf("database: %w", err)
	}
	if info.Size() == 0 { // SQLite would take it for a new one, and delete its log
		return nil, damaged(path, "the file is empty")
	}
	return &guardedFile{path: path, seen: info}, nil
}

// note is called with mu held.
func (f *guardedFile) note(cause string) {
	if f.damage != nil {
		return
	}
	if f.damage = damaged(f.path, cause); f.marks {
		_ = os.WriteFile(f.path+markSuffix, []byte(cause+"\n"), 0o640) // without it, the damage is found again later
	}
	if f.onDamage != nil {
		f.onDamage(f.damage)
	}
}

// explain turns SQLite's report of damage into ours, and passes other errors on.
func (f *guardedFile) explain(err error) error {
	failure, isSQLite := errors.AsType[*sqlite.Error](err)
	if !isSQLite {
		return err
	}
	const primaryCode = 0xff
	switch failure.Code() & primaryCode {
	case sqlite3.SQLITE_NOTADB:
		return f.found("its header is not SQLite's")
	case sqlite3.SQLITE_CORRUPT:
		return f.found("pages are malformed or cut off")
	}
	return err
}

func (f *guardedFile) found(cause string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.note(cause)
	return f.damage
}

// sound returns the damage that is known, or that shows without reading the file.
func (f *guardedFile) sound() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch now, err := os.Stat(f.path); {
	case errors.Is(err, fs.ErrNotExist) || err == nil && !os.SameFile(now, f.seen):
		f.note("the file was removed or replaced while in use")
	case err == nil && now.Size() < f.seen.Size():
		f.note("the file was cut short while in use")
	case err == nil:
		f.seen = now
	}
	return f.damage
}

// OnDamage has report called when the database is first found to be damaged. It must not use the store.
func (s *Store) OnDamage(report func(error)) {
	s.file.mu.Lock()
	defer s.file.mu.Unlock()
	s.file.onDamage = report
}

// checkAtStart reads a small database whole, and a large one only if it was found damaged before.
func (s *Store) checkAtStart(ctx context.Context) (err error) {
	mark := s.file.path + markSuffix
	if fileSize(mark) > 0 {
		if err = s.check(ctx, "integrity_check"); err == nil {
			err = os.Remove(mark)
		}
	} else if fileSize(s.file.path) <= checkedAtStartBytes {
		err = s.check(ctx, "quick_check")
	}
	s.file.marks = err == nil
	return err
}

// check runs one of SQLite's checks of every page. integrity_check also compares the indexes with their tables.
func (s *Store) check(ctx context.Context, pragma string) error {
	verdict, err := one(ctx, s.reader.DB, itself[string], "PRAGMA "+pragma+"(1)")
	if err != nil || verdict == "ok" {
		return s.file.explain(err)
	}
	return s.file.found("SQLite's check says: " + verdict[strings.LastIndex(verdict, "\n")+1:])
}
