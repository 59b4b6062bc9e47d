// Package format recognises data files by their content. Its subpackages read
// and write them.
package format

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"seisd/internal/format/event"
	"seisd/internal/format/mseed"
	"seisd/internal/format/sac"
	"seisd/internal/format/station"
)

// A Kind says which package reads a file.
type Kind int

// The kinds that [Detect] tells apart.
const (
	Unknown  Kind = iota
	MiniSEED      // package mseed
	SAC           // package sac
	Stations      // package station
	Events        // package event
)

// String returns a name for messages.
func (k Kind) String() string {
	if k <= Unknown || k > Events {
		return "unknown"
	}
	return [...]string{MiniSEED: "miniSEED", SAC: "SAC", Stations: "stations", Events: "events"}[k]
}

// damageReach is how far Detect looks for a sound miniSEED record behind a damaged one.
const damageReach = 128 << 10

// Detect tells a file's kind from its start. A faulty file still has its kind,
// so that its reader can name the fault. Compressed data need [Unpack] first.
func Detect(data []byte) Kind {
	switch {
	case mseed.Is(data):
		return MiniSEED
	case sac.Is(data):
		return SAC
	case station.Is(data):
		return Stations
	case event.Is(data):
		return Events
	case len(mseed.Scan(data[:min(len(data), damageReach)]).Records) > 0:
		return MiniSEED
	}
	return Unknown
}

// MaxUnpackedBytes is the most that [Unpack] gives.
const MaxUnpackedBytes = 1 << 30

// Unpack undoes gzip, and returns other data as they are. The name is for
// errors only.
func Unpack(name string, data []byte) ([]byte, error) {
	return UnpackAtMost(name, data, MaxUnpackedBytes)
}

// IsPacked reports whether data start as gzip does.
func IsPacked(data []byte) bool { return bytes.HasPrefix(data, []byte("\x1f\x8b\x08")) }

// UnpackAtMost is Unpack with a limit of its own, in bytes.
func UnpackAtMost(name string, data []byte, limit int64) ([]byte, error) {
	if !IsPacked(data) {
		return data, nil
	}
	unpacked, err := gunzip(data, limit)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("gzip: the file is cut short")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return unpacked, nil
}

// gunzip unpacks twice. The first pass keeps nothing, so that no memory is
// taken for data that prove too large or damaged.
func gunzip(data []byte, limit int64) ([]byte, error) {
	reader, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	size, err := io.Copy(io.Discard, io.LimitReader(reader, limit+1))
	if err != nil {
		return nil, err
	}
	if size > limit {
		return nil, fmt.Errorf("gzip: it unpacks to more than the limit of %d MiB; unpack and split it", limit>>20)
	}
	if err := reader.Reset(bytes.NewReader(data)); err != nil {
		return nil, err
	}
	unpacked := make([]byte, size)
	_, err = io.ReadFull(reader, unpacked)
	return unpacked, err
}
