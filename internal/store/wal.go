package store

import (
	"context"
	"database/sql"
	"fmt"
	"time"
)

const (
	logSuffix = "-wal"
	// maxLogBytes is where the write-ahead log is cut back. SQLite itself starts it
	// anew at 16 MiB, but only in a moment without readers, which may never come.
	maxLogBytes = 64 << 20
	logPragmas  = "&_pragma=wal_autocheckpoint(4000)"

	lockPatienceMs = 10_000
	trimPatienceMs = 500
)

// A logTrimmer keeps the write-ahead log from growing without end.
type logTrimmer struct{ notBefore time.Time }

// trim holds up writing, but not reading, until the queries under way have ended.
// It gives way to a long reader, such as a backup, and tries again later.
func (t *logTrimmer) trim(ctx context.Context, writer *sql.DB, path string) {
	const pauseAfterFailure = 10 * time.Second
	if fileSize(path+logSuffix) <= maxLogBytes || time.Now().Before(t.notBefore) {
		return
	}
	// A failure shows in the size, and if it is the disk's, in the next write.
	_, _ = writer.ExecContext(ctx, fmt.Sprintf("PRAGMA busy_timeout = %d; PRAGMA wal_checkpoint(TRUNCATE)", trimPatienceMs))
	_, _ = writer.ExecContext(ctx, fmt.Sprintf("PRAGMA busy_timeout = %d", lockPatienceMs))
	if fileSize(path+logSuffix) > maxLogBytes {
		t.notBefore = time.Now().Add(pauseAfterFailure)
	}
}

// FileBytes returns the sizes of the database's file and of its write-ahead log.
func (s *Store) FileBytes() (database, log int64) {
	return fileSize(s.file.path), fileSize(s.file.path + logSuffix)
}
