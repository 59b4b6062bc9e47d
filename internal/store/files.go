package store

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// fileSize is 0 for a file that is not there. Nothing in this process but SQLite
// may open a database that is in use: closing it would drop SQLite's locks.
func fileSize(path string) int64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return info.Size()
}

// removeDatabase removes what there is of a database and of SQLite's files beside it.
func removeDatabase(path string) error {
	for _, suffix := range []string{logSuffix, "-shm", "-journal", ""} {
		if err := os.Remove(path + suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func renameDurably(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	folder, err := os.Open(filepath.Dir(to))
	if err != nil {
		return err
	}
	_ = folder.Sync() // Windows and some file systems cannot
	return folder.Close()
}
