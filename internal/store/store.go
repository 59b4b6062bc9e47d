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
	"path/filepath"
	"strings"

	_ "modernc.org/sqlite" // the driver
)

// ErrNotFound is returned for an id that names nothing.
var ErrNotFound = errors.New("not found")

// ErrTooLarge is wrapped by the error for a read that exceeds its limit.
var ErrTooLarge = errors.New("too much data")

// applicationID marks the file as ours: "SEIS".
const applicationID = 0x53454953

// Migration n takes the schema from version n-1 to n. A released one is never edited.
//
//go:embed migrations/*.sql
var migrationFiles embed.FS

// A Store is an open database. It is safe for concurrent use.
type Store struct {
	writer *sql.DB // one connection, so that writers queue here and not in SQLite
	reader *sql.DB
}

// Open creates the file if need be and brings its schema up to date.
func Open(ctx context.Context, path string) (*Store, error) {
	migrations, err := readMigrations()
	if err != nil {
		return nil, err
	}
	return open(ctx, path, migrations)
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
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/")}
	source := address.String() + "?_pragma=busy_timeout(10000)"
	s := new(Store)
	s.writer, err = sql.Open("sqlite", source+"&_txlock=immediate&_pragma=synchronous(FULL)&_pragma=foreign_keys(1)&_pragma=cache_size(-32000)")
	if err != nil {
		return nil, err
	}
	if s.reader, err = sql.Open("sqlite", source+"&_pragma=query_only(1)"); err != nil {
		return nil, errors.Join(err, s.writer.Close())
	}
	s.writer.SetMaxOpenConns(1)
	s.reader.SetMaxOpenConns(8)
	s.reader.SetMaxIdleConns(8)
	if err := s.migrate(ctx, migrations); err != nil {
		return nil, errors.Join(fmt.Errorf("database %s: %w", path, err), s.Close())
	}
	return s, nil
}

// migrate changes nothing in a file that it refuses.
func (s *Store) migrate(ctx context.Context, migrations []string) error {
	var version, owner, tables int
	err := s.writer.QueryRowContext(ctx, `SELECT user_version, application_id, (SELECT count(*) FROM sqlite_schema)
		FROM pragma_user_version, pragma_application_id`).Scan(&version, &owner, &tables)
	switch {
	case err != nil:
		return fmt.Errorf("cannot be read: %w", err)
	case version > len(migrations):
		return fmt.Errorf("its schema version %d is newer than this seisd knows (%d): upgrade seisd, or restore a backup", version, len(migrations))
	case owner != applicationID && (tables > 0 || version != 0), version < 0:
		return errors.New("is not a seisd database")
	}
	if _, err := s.writer.ExecContext(ctx, "PRAGMA journal_mode = WAL"); err != nil {
		return err
	}
	for ; version < len(migrations); version++ {
		err := s.write(ctx, func(tx *sql.Tx) error {
			stamp := fmt.Sprintf("; PRAGMA user_version = %d; PRAGMA application_id = %d", version+1, applicationID)
			_, err := tx.ExecContext(ctx, migrations[version]+stamp)
			return err
		})
		if err != nil {
			return fmt.Errorf("migrating to schema version %d: %w", version+1, err)
		}
	}
	return nil
}

// Close waits for queries under way.
func (s *Store) Close() error { return errors.Join(s.reader.Close(), s.writer.Close()) }

// Ping checks that the database can be read.
func (s *Store) Ping(ctx context.Context) error {
	var tables int
	return s.reader.QueryRowContext(ctx, "SELECT count(*) FROM sqlite_schema").Scan(&tables)
}
