// Package sds reads and writes archives in the SeisComP Data Structure:
// YEAR/NET/STA/CHA.D/NET.STA.LOC.CHA.D.YEAR.DAY, with each record in the file
// of the day on which it starts.
package sds

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"seisd/internal/format/mseed"
	"seisd/seis"
)

// Day is the span of one file.
const Day = 24 * time.Hour

// Path returns a channel's file for the day of a time. It lies below root, whatever the codes.
func Path(root string, id seis.ChannelID, at time.Time) string {
	at = at.UTC()
	network, station, channel := escape(id.Network), escape(id.Station), escape(id.Channel)
	name := fmt.Sprintf("%s.%s.%s.%s.D.%04d.%03d", network, station, escape(id.Location), channel, at.Year(), at.YearDay())
	return filepath.Join(root, fmt.Sprintf("%04d", at.Year()), network, station, channel+".D", name)
}

// escape writes all but letters, digits, - and _ as %XX.
func escape(code string) string {
	var safe strings.Builder
	for _, b := range []byte(code) {
		if b >= 'A' && b <= 'Z' || b >= 'a' && b <= 'z' || b >= '0' && b <= '9' || b == '-' || b == '_' {
			safe.WriteByte(b)
		} else {
			fmt.Fprintf(&safe, "%%%02X", b)
		}
	}
	return safe.String()
}

// readDay takes a missing file as an empty one.
func readDay(path string) ([]byte, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return data, err
}

// AppendRecords appends a channel's sound records that touch the span from start to end.
func AppendRecords(dst []byte, root string, id seis.ChannelID, start, end time.Time) ([]byte, error) {
	const overhang = 2 * time.Hour // of a record from the day before; enough for 4096 bytes at 1 Hz
	for day := start.Add(-overhang).Truncate(Day); !day.After(end); day = day.Add(Day) {
		data, err := readDay(Path(root, id, day))
		if err != nil {
			return dst, err
		}
		for _, record := range mseed.Scan(data).Records {
			if record.ID == id && record.End().After(start) && !record.Start.After(end) {
				dst = append(dst, record.Raw...)
			}
		}
	}
	return dst, nil
}

// Merge adds records to a day file, in order of start and without repeats, and
// returns how many were new. The file is replaced whole or not at all, and never
// loses a byte: one that holds anything but sound data records is refused.
func Merge(path string, data []byte) (added int, err error) {
	before, err := readDay(path)
	if err != nil {
		return 0, err
	}
	old := mseed.Scan(before)
	if len(old.Problems) > 0 {
		return 0, fmt.Errorf("%s is left as it is, since it is damaged: %w", path, old.Problems[0])
	}
	if old.Skipped > 0 {
		return 0, fmt.Errorf("%s is left as it is, since it holds records without samples", path)
	}
	records := old.Records
	present := make(map[string]bool)
	for _, record := range records {
		present[identity(record)] = true
	}
	for _, record := range mseed.Scan(data).Records {
		if key := identity(record); !present[key] {
			records, present[key] = append(records, record), true
		}
	}
	if len(records) == len(old.Records) {
		return 0, nil
	}
	slices.SortStableFunc(records, func(a, b mseed.Record) int {
		return cmp.Or(a.Start.Compare(b.Start), a.SampleCount-b.SampleCount)
	})
	var merged bytes.Buffer
	for _, record := range records {
		merged.Write(record.Raw)
	}
	return len(records) - len(old.Records), replace(path, merged.Bytes())
}

// identity leaves out the sequence number and quality code, which archivers rewrite.
func identity(record mseed.Record) string {
	if record.Version == 2 {
		return string(record.Raw[8:])
	}
	return string(record.Raw)
}

func replace(path string, data []byte) error {
	folder := filepath.Dir(path)
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	draft, err := os.CreateTemp(folder, ".seisd-*")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name()) // finds nothing after the rename
	_, err = draft.Write(data)
	if err = errors.Join(err, draft.Chmod(0o644), draft.Sync(), draft.Close()); err != nil {
		return err
	}
	if err := os.Rename(draft.Name(), path); err != nil {
		return err
	}
	if parent, err := os.Open(folder); err == nil {
		_ = parent.Sync() // not every system can sync a folder
		return parent.Close()
	}
	return nil
}
