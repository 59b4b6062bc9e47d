// Package store keeps the daemon's data in one SQLite file, and holds all of
// the project's SQL. Every change is one transaction, synced before it returns.
package store

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"

	_ "modernc.org/sqlite" // the driver
)

// ErrNotFound is returned for an id that names nothing.
var ErrNotFound = errors.New("not found")

// ErrTooLarge is wrapped by the error for a read that exceeds its limit.
var ErrTooLarge = errors.New("too much data")

// applicationID marks the file as ours: "SEIS".
const applicationID = 0x53454953

// FileName is that of the database in a data folder.
const FileName = "seisd.db"

// driverName is changed by a test that records the queries.
var driverName = "sqlite"

// Migration n takes the schema from version n-1 to n. A released one is never edited.
//
//go:embed migrations/*.sql
var migrationFiles embed.FS

// A Store is an open database. It is safe for concurrent use.
type Store struct {
	file   *guardedFile
	reader *readers
	// anchor is a reader that stays open. It answers Ping however busy the others
	// are, and keeps SQLite from writing to a damaged file as it closes.
	anchor *sql.Conn

	writer  *sql.DB    // one connection; nil if the store is read-only
	writing sync.Mutex // so that writers queue here and not in SQLite
	log     logTrimmer
}

// Open creates the file if need be and brings its schema up to date. It changes
// nothing in a file that it refuses.
func Open(ctx context.Context, path string) (*Store, error) {
	migrations, err := readMigrations()
	if err != nil {
		return nil, err
	}
	return open(ctx, path, migrations)
}

// OpenReadOnly opens a database that a daemon may be using. It reads what it can of a damaged one.
func OpenReadOnly(ctx context.Context, path string) (*Store, error) {
	migrations, err := readMigrations()
	if err != nil {
		return nil, err
	}
	s, version, err := openReaders(ctx, path)
	if err != nil {
		return nil, err
	}
	if version != len(migrations) {
		return nil, errors.Join(fmt.Errorf("database %s has schema version %d and this seisd reads %d: use the daemon's version of seisd",
			path, version, len(migrations)), s.Close())
	}
	return s, nil
}

func readMigrations() ([]string, error) {
	names, err := fs.Glob(migrationFiles, "migrations/*.sql")
	if err != nil {
		return nil, err
	}
	var migrations []string
	for _, name := range names {
		script, err := migrationFiles.ReadFile(name)
		if err != nil {
			return nil, err
		}
		migrations = append(migrations, string(script))
	}
	return migrations, nil
}

func open(ctx context.Context, path string, migrations []string) (*Store, error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		if err := create(ctx, path); err != nil {
			return nil, err
		}
	}
	s, version, err := openReaders(ctx, path)
	if err != nil {
		return nil, err
	}
	if version > len(migrations) {
		err = fmt.Errorf("database %s: its schema version %d is newer than this seisd knows (%d): upgrade seisd, or restore a backup", path, version, len(migrations))
	}
	if err == nil {
		err = s.checkAtStart(ctx)
	}
	if err == nil {
		s.writer, err = connect(path, "mode=rw&_txlock=immediate&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=foreign_keys(1)&_pragma=cache_size(-32000)"+logPragmas, 1)
	}
	if err == nil {
		err = s.migrate(ctx, version, migrations)
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// address is a file's URI, in which no character of its name has a meaning.
func address(path string) (string, error) {
	absolute, err := filepath.Abs(path)
	uri := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/")}
	return uri.String(), err
}

func connect(path, options string, connections int) (*sql.DB, error) {
	uri, err := address(path)
	if err != nil {
		return nil, err
	}
	db, err := sql.Open(driverName, fmt.Sprintf("%s?_pragma=busy_timeout(%d)&%s", uri, lockPatienceMs, options))
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(connections)
	db.SetMaxIdleConns(connections)
	return db, nil
}

// create gives the file its name only when it has a header, so that an empty file is always a damaged one.
func create(ctx context.Context, path string) error {
	if fileSize(path+logSuffix) > 0 {
		return damaged(path, "it is missing, but its write-ahead log is there")
	}
	draft := path + ".new"
	if err := removeDatabase(draft); err != nil {
		return err
	}
	db, err := connect(draft, "_pragma=synchronous(FULL)", 1)
	if err != nil {
		return err
	}
	_, err = db.ExecContext(ctx, fmt.Sprintf("PRAGMA application_id = %d; PRAGMA journal_mode = WAL", applicationID))
	if err := errors.Join(err, db.Close()); err != nil {
		return fmt.Errorf("creating database %s: %w", path, err)
	}
	return renameDurably(draft, path)
}

// openReaders returns a store that cannot write, and its schema's version.
func openReaders(ctx context.Context, path string) (_ *Store, version int, err error) {
	const connections = 12
	file, err := guard(path)
	if err != nil {
		return nil, 0, err
	}
	pool, err := connect(path, "mode=ro", connections)
	if err != nil {
		return nil, 0, err
	}
	s, owner, tables := &Store{file: file, reader: &readers{DB: pool, file: file, prepared: make(map[string]*sql.Stmt)}}, 0, 0
	if s.anchor, err = pool.Conn(ctx); err == nil {
		err = s.anchor.QueryRowContext(ctx, `SELECT user_version, application_id, (SELECT count(*) FROM sqlite_schema)
			FROM pragma_user_version, pragma_application_id`).Scan(&version, &owner, &tables)
	}
	switch err = file.explain(err); {
	case errors.Is(err, ErrDamaged):
	case err != nil:
		err = fmt.Errorf("database %s cannot be read: %w", path, err)
	case owner != applicationID || version < 0:
		err = fmt.Errorf("%s is not a seisd database", path)
	default:
		return s, version, nil
	}
	return nil, 0, errors.Join(err, s.Close())
}

func (s *Store) migrate(ctx context.Context, version int, migrations []string) error {
	for ; version < len(migrations); version++ {
		err := s.write(ctx, func(tx *sql.Tx) error {
			_, err := tx.ExecContext(ctx, fmt.Sprintf("%s; PRAGMA user_version = %d", migrations[version], version+1))
			return err
		})
		if err != nil {
			return fmt.Errorf("database %s: migrating to schema version %d: %w", s.file.path, version+1, err)
		}
	}
	return s.writer.PingContext(ctx)
}

// write makes a change in one transaction. Once damage is known it refuses.
func (s *Store) write(ctx context.Context, change func(*sql.Tx) error) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	if s.writer == nil {
		return errors.New("the database is open for reading only")
	}
	if err := s.file.sound(); err != nil {
		return err
	}
	tx, err := s.writer.BeginTx(ctx, nil)
	if err != nil {
		return s.file.explain(err)
	}
	defer func() { _ = tx.Rollback() }() // does nothing after a commit
	if err = change(tx); err == nil {
		err = tx.Commit()
	}
	if err != nil {
		return s.file.explain(err)
	}
	s.log.trim(context.WithoutCancel(ctx), s.writer, s.file.path)
	return nil
}

// Close waits for queries under way.
func (s *Store) Close() error {
	closeWriter := func() error {
		if s.writer == nil {
			return nil
		}
		return s.writer.Close()
	}
	closeReaders := func() error {
		if s.anchor != nil {
			_ = s.anchor.Close() // it only goes back to the pool
		}
		return s.reader.Close()
	}
	// The last connection to close moves the log into the file, unless it is a reader.
	if s.file.sound() != nil {
		return errors.Join(closeWriter(), closeReaders())
	}
	return errors.Join(closeReaders(), closeWriter())
}

// Ping checks that the database can be read, and is not known to be damaged.
func (s *Store) Ping(ctx context.Context) error {
	if err := s.file.sound(); err != nil {
		return err
	}
	// Without its cache, the connection reads the header anew. An interruption would close it.
	_, err := s.anchor.ExecContext(context.WithoutCancel(ctx), "PRAGMA shrink_memory; SELECT count(*) FROM sqlite_schema")
	return s.file.explain(err)
}
