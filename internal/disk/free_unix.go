//go:build unix

// Package disk asks the operating system how much room is left.
package disk

import "golang.org/x/sys/unix"

// Free returns the bytes that an ordinary user can still write under a folder.
func Free(folder string) (int64, error) {
	var stat unix.Statfs_t
	err := unix.Statfs(folder, &stat)
	return int64(stat.Bavail) * int64(stat.Bsize), err //nolint:unconvert // the types differ between systems
}
