package store

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func (s shelf) backupTo(folder string) Backup {
	return Backup{From: filepath.Dir(s.path), To: folder, OnCopied: func(float64) {}, OnVerifying: func() {}}
}

func TestBackupIsOfOneMomentWhileWritingGoesOn(t *testing.T) {
	const records = 20_000 // two steps of the copy
	s, folder := newShelf(t), filepath.Join(t.TempDir(), "new", "a b?#%")
	s.put(1, records, noon)
	var progress []float64
	backup := s.backupTo(folder)
	backup.OnCopied = func(fraction float64) {
		s.put(records+1+len(progress), 1, noon)
		progress = append(progress, fraction)
	}
	bytes := must[int64](t)(backup.Run(t.Context()))
	if len(progress) != 2 || !slices.IsSorted(progress) || progress[1] != 1 || bytes < records*512 {
		t.Errorf("progress %v, %d bytes", progress, bytes)
	}
	if files := must[[]os.DirEntry](t)(os.ReadDir(folder)); len(files) != 1 {
		t.Errorf("the folder holds %v", files)
	}
	copied := shelf{must[*Store](t)(Open(t.Context(), filepath.Join(folder, FileName))), t, ""}
	defer copied.Close()
	copied.expect(1, records, records)
	s.expect(1, records+2, records+2)
}

func TestAFailedBackupLeavesNothing(t *testing.T) {
	s, folder := filledShelf(t), filepath.Join(t.TempDir(), "copy")
	expectNothing := func(step string, err, want error) {
		t.Helper()
		if _, missing := os.Stat(folder); !errors.Is(err, want) || missing == nil {
			t.Errorf("%s: error %v, want %v and no folder", step, err, want)
		}
	}
	for _, step := range []string{"copying", "verifying"} {
		ctx, cancel := context.WithCancel(t.Context())
		backup := s.backupTo(folder)
		if backup.OnVerifying = cancel; step == "copying" {
			backup.OnCopied = func(float64) { cancel() }
		}
		_, err := backup.Run(ctx)
		expectNothing("cancelled while "+step, err, context.Canceled)
		cancel()
	}

	backup := s.backupTo(folder)
	backup.OnVerifying = func() { must[int](t)(0, injuries["bad page"](filepath.Join(folder, FileName+draftSuffix))) }
	if _, err := backup.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "check that disk") {
		t.Errorf("a bad copy gave %v", err)
	}

	must[int](t)(0, injuries["bad page"](s.path))
	_, err := s.backupTo(folder).Run(t.Context())
	expectNothing("a damaged source", err, ErrDamaged)
	expectDamage(t, "a damaged source", err, s.path)
}

func TestBackupOverwritesNothing(t *testing.T) {
	s, folder := filledShelf(t), t.TempDir()
	must[int64](t)(s.backupTo(folder).Run(t.Context()))
	path := filepath.Join(folder, FileName)
	before := contents(path)
	s.put(5000, 1, noon)
	for _, taken := range []string{folder, path, filepath.Dir(s.path)} {
		if _, err := s.backupTo(taken).Run(t.Context()); err == nil || !strings.Contains(err.Error(), "overwrites nothing") || contents(path) != before {
			t.Errorf("%s: error %v", taken, err)
		}
	}
}
