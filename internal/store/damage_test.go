package store

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const pageBytes = 4096

func overwrite(path string, at int64, size int) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = file.WriteAt(bytes.Repeat([]byte{0xa5}, size), at)
	return errors.Join(err, file.Close())
}

var injuries = map[string]func(path string) error{
	"bad header": func(path string) error { return overwrite(path, 0, 100) },
	"bad page":   func(path string) error { return overwrite(path, fileSize(path)/pageBytes/2*pageBytes, pageBytes) },
	"cut short":  func(path string) error { return os.Truncate(path, fileSize(path)/2) },
	"emptied":    func(path string) error { return os.Truncate(path, 0) },
	"removed":    os.Remove,
}

// filledShelf has 2,000 records in its file, and a bookmark in its write-ahead log.
func filledShelf(t *testing.T) shelf {
	s := newShelf(t)
	s.put(1, 2000, noon)
	if _, err := s.writer.Exec("PRAGMA wal_checkpoint(TRUNCATE)"); err != nil {
		t.Fatal(err)
	}
	must[int](t)(0, s.SetBookmark(t.Context(), "feed", []byte("1")))
	return s
}

// contents reads a database and its log, either of which may be absent.
func contents(path string) [2]string {
	database, _ := os.ReadFile(path)
	log, _ := os.ReadFile(path + logSuffix)
	return [2]string{string(database), string(log)}
}

func expectDamage(t *testing.T, step string, err error, path string) {
	t.Helper()
	if !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), path) || !strings.Contains(err.Error(), "of a backup") {
		t.Errorf("%s: error %v, want one that names the damaged file and the remedy", step, err)
	}
}

func TestDamageStopsTheStartAndNothingIsWritten(t *testing.T) {
	crashed := contents(filledShelf(t).path)
	for name, injure := range injuries {
		path := filepath.Join(t.TempDir(), FileName)
		must[int](t)(0, errors.Join(os.WriteFile(path, []byte(crashed[0]), 0o600), os.WriteFile(path+logSuffix, []byte(crashed[1]), 0o600), injure(path)))
		before := contents(path)
		_, err := Open(t.Context(), path)
		if expectDamage(t, name, err, path); contents(path) != before {
			t.Errorf("%s: the files were changed", name)
		}
	}
}

func TestDamageWhileOpenEndsAllWriting(t *testing.T) {
	for name, injure := range injuries {
		t.Run(name, func(t *testing.T) {
			s, reports := filledShelf(t), 0
			s.OnDamage(func(error) { reports++ })
			must[int](t)(0, injure(s.path))
			before := contents(s.path)
			if name == "bad page" { // it shows only when it is read
				_, err := s.AppendRecords(t.Context(), nil, shelfChannel, Span{time.Unix(0, 0), noon}, 1<<30)
				expectDamage(t, "reading", err, s.path)
			}
			expectDamage(t, "ping", s.Ping(t.Context()), s.path)
			expectDamage(t, "writing", s.SetBookmark(t.Context(), "feed", []byte("2")), s.path)
			if must[int](t)(0, s.Close()); contents(s.path) != before || reports != 1 {
				t.Errorf("the files were changed, or there was not one report but %d", reports)
			}
			_, err := Open(t.Context(), s.path)
			expectDamage(t, "the next start", err, s.path)
		})
	}
}

func TestKnownDamageIsCheckedForUntilItIsGone(t *testing.T) {
	s := filledShelf(t)
	must[int](t)(0, s.Close())
	sound := contents(s.path)[0]
	// An index that disagrees with its table passes the quick check, as any damage passes in a large file.
	at := strings.Index(sound, "XX.A..BHZ")
	must[int](t)(0, overwrite(s.path, int64(at), 1))
	must[int](t)(0, must[*Store](t)(Open(t.Context(), s.path)).Close())

	must[int](t)(0, os.WriteFile(s.path+markSuffix, []byte("seen"), 0o600))
	_, err := Open(t.Context(), s.path)
	expectDamage(t, "with the mark", err, s.path)

	must[int](t)(0, os.WriteFile(s.path, []byte(sound), 0o600))
	if must[int](t)(0, must[*Store](t)(Open(t.Context(), s.path)).Close()); fileSize(s.path+markSuffix) > 0 {
		t.Error("the mark outlasted the damage")
	}
}
