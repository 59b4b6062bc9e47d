package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"modernc.org/sqlite"

	"seisd/internal/disk"
)

const (
	pagesAStep = 2048 // 8 MiB, after which the copy is synced, lest one long flush hold up the daemon's own
	// roomLeftBytes of its disk stay free after a backup, since a daemon may need them.
	roomLeftBytes = 512 << 20
	draftSuffix   = ".partial"
)

// A Backup copies a database as it is at one moment. A daemon of any version may be writing to it.
type Backup struct {
	// From and To are data folders. To is made, or must be empty.
	From, To string
	// OnCopied is told the share done, and OnVerifying that the copy is being read back.
	OnCopied    func(fraction float64)
	OnVerifying func()
}

// Run returns the size of the copy. After a failure it leaves nothing behind.
func (b Backup) Run(ctx context.Context) (bytes int64, err error) {
	from, to := filepath.Join(b.From, FileName), filepath.Join(b.To, FileName)
	if _, err := os.Stat(from); err != nil {
		return 0, fmt.Errorf("%s is not a daemon's data folder: %w", b.From, err)
	}
	source, _, err := openReaders(ctx, from)
	if err != nil {
		return 0, err
	}
	defer source.Close()
	made, err := claimFolder(b.To)
	if err != nil {
		return 0, err
	}
	draft, err := os.OpenFile(to+draftSuffix, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o640) // of two backups, one gets it
	if err == nil {
		if err = b.fill(ctx, source, draft); err == nil {
			err = renameDurably(draft.Name(), to)
		}
		err = errors.Join(err, removeDatabase(draft.Name()))
	}
	if err != nil && made {
		_ = os.Remove(b.To) // only if it is empty
	}
	return fileSize(to), err
}

func claimFolder(path string) (made bool, err error) {
	entries, err := os.ReadDir(path)
	if errors.Is(err, fs.ErrNotExist) {
		return true, os.MkdirAll(path, 0o750)
	}
	if err != nil || len(entries) > 0 {
		return false, errors.Join(fmt.Errorf("%s exists, and a backup overwrites nothing: name a new or empty folder", path), err)
	}
	return false, nil
}

// fill closes the draft.
func (b Backup) fill(ctx context.Context, source *Store, draft *os.File) error {
	if err := errors.Join(b.copyPages(ctx, source, draft), draft.Close()); err != nil {
		return source.file.explain(err)
	}
	b.OnVerifying()
	copied, _, err := openReaders(ctx, draft.Name())
	if err == nil {
		err = errors.Join(copied.check(ctx, "integrity_check"), copied.Close())
	}
	if !errors.Is(err, ErrDamaged) {
		return err
	}
	if err := source.check(ctx, "integrity_check"); err != nil {
		return err
	}
	return fmt.Errorf("the copy in %s came out damaged though the database is sound: check that disk", b.To)
}

// copyPages holds one read transaction throughout. Without it, each commit of the daemon would start the copy anew.
func (b Backup) copyPages(ctx context.Context, source *Store, draft *os.File) error {
	if _, err := source.anchor.ExecContext(ctx, "BEGIN"); err != nil {
		return err
	}
	defer func() { _, _ = source.anchor.ExecContext(context.WithoutCancel(ctx), "ROLLBACK") }() // it has only read
	bytes, err := one(ctx, source.anchor, itself[int64], `SELECT page_count * page_size FROM pragma_page_count, pragma_page_size`)
	if err != nil {
		return err
	}
	if free, err := disk.Free(b.To); err == nil && free < bytes+min(bytes, roomLeftBytes) {
		return fmt.Errorf("the disk of %s has %d MiB free, too little for a copy of %d MiB", b.To, free>>20, bytes>>20+1)
	}
	uri, err := address(draft.Name())
	if err != nil {
		return err
	}
	return source.anchor.Raw(func(connection any) error {
		pages, err := connection.(interface {
			NewBackup(uri string) (*sqlite.Backup, error)
		}).NewBackup(uri + "?_pragma=journal_mode(OFF)")
		if err != nil {
			return err
		}
		for more := true; more && err == nil; {
			if more, err = pages.Step(pagesAStep); err == nil {
				b.OnCopied(1 - float64(pages.Remaining())/float64(max(pages.PageCount(), 1)))
				err = errors.Join(draft.Sync(), ctx.Err())
			}
		}
		if finishErr := pages.Finish(); err == nil { // else it repeats the error
			err = finishErr
		}
		return err
	})
}
