package netcdf

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

const maxConvertedBytes = 1 << 30

var errTooLarge = fmt.Errorf("the netCDF-4 file unpacks to over %d MiB: cut out the region that is needed", maxConvertedBytes>>20)

// IsVersion4 reports whether data begin as an HDF5 file, and so netCDF-4, does.
func IsVersion4(data []byte) bool { return bytes.HasPrefix(data, []byte("\x89HDF\r\n\x1a\n")) }

// ToClassic converts a netCDF-4 file with nccopy, which must be on the PATH.
func ToClassic(ctx context.Context, data []byte) ([]byte, error) {
	program, err := exec.LookPath("nccopy")
	if err != nil {
		return nil, errors.New("netCDF-4 is read through nccopy, which is not installed: install netcdf-bin (Debian, Ubuntu) " +
			"or netcdf (Fedora, Homebrew), or save the grid as classic netCDF")
	}
	folder, err := os.MkdirTemp("", "seisd-netcdf-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder)
	in, out := filepath.Join(folder, "in.nc"), filepath.Join(folder, "out.nc")
	if err := os.WriteFile(in, data, 0o600); err != nil {
		return nil, err
	}

	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go watchSize(ctx, out, cancel)
	output, err := exec.CommandContext(ctx, program, "-k", "cdf5", in, out).CombinedOutput()
	switch {
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case err != nil:
		cause, _, _ := bytes.Cut(bytes.TrimSpace(output), []byte("\n"))
		return nil, fmt.Errorf("nccopy cannot convert this netCDF-4 file (%w): %.200s", err, cause)
	case isTooLarge(out):
		return nil, errTooLarge
	}
	return os.ReadFile(out)
}

// watchSize stops a conversion that a small, well compressed file would make huge.
func watchSize(ctx context.Context, path string, cancel context.CancelCauseFunc) {
	for !isTooLarge(path) {
		select {
		case <-ctx.Done():
			return
		case <-time.After(50 * time.Millisecond):
		}
	}
	cancel(errTooLarge)
}

func isTooLarge(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Size() > maxConvertedBytes
}
