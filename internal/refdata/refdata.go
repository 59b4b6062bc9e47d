// Package refdata finds the reference data that tests compare with. The data
// lie outside the project, in ../shared/data, as their licences require.
package refdata

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// Path returns a file or folder of the reference data. Where it is absent the
// test is skipped, or fails if CI is set.
func Path(tb testing.TB, elem ...string) string {
	tb.Helper()
	_, source, _, _ := runtime.Caller(0)
	root := filepath.Join(filepath.Dir(source), "..", "..", "..", "shared", "data")
	path := filepath.Join(append([]string{root}, elem...)...)
	if _, err := os.Stat(path); err != nil {
		if os.Getenv("CI") != "" {
			tb.Fatalf("reference data: %v", err)
		}
		tb.Skipf("reference data: %v", err)
	}
	return path
}

// Read returns the bytes of a reference file, skipping or failing as Path does.
func Read(tb testing.TB, elem ...string) []byte {
	tb.Helper()
	data, err := os.ReadFile(Path(tb, elem...))
	if err != nil {
		tb.Fatal(err)
	}
	return data
}
