package table

import (
	"bytes"
	"math"
	"strconv"
	"testing"
	"time"
	"unicode/utf8"
)

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"\xef\xbb\xbfa\r\nb\r", "\xff\xfea\x00\r\x00", "\x00a\x00b\x00c", "\xff\xfe\x00\x00a\x00\x00\x00", "Z\xfcrich\x1a"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		before := bytes.Clone(data)
		text := Decode(data)
		if !utf8.Valid(text) || bytes.ContainsRune(text, '\r') || len(text) > 3*len(data) || !bytes.Equal(data, before) {
			t.Errorf("%q gives %q", before, text)
		}
	})
}

func FuzzParseFloat(f *testing.F) {
	for _, seed := range []string{"-1.5e3", "1.234,5", "1,234,567.8", "−1D-3", "1'000.5", "１２"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		value, err := ParseFloat(text)
		if err != nil {
			return
		}
		plain, plainErr := strconv.ParseFloat(text, 64)
		if math.IsNaN(value) || math.IsInf(value, 0) || plainErr == nil && plain != value {
			t.Errorf("%q is read as %v", text, value)
		}
	})
}

func FuzzParseTime(f *testing.F) {
	for _, seed := range []string{"2024-01-31T15:04:05.5+01:00", "20240131T150405", "2024-031", "31.01.2024 15:04", "Wed, Jan 31st, 2024 3:04 PM UTC", "13/01/2024",
		"Wed Jan 31 15:04:05 UTC 2024", "2024.031.15.04.05", "9999-12-31T23:59:59-01:00"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		at, err := ParseTime(text)
		if err != nil {
			return
		}
		written, err := at.MarshalText() // as JSON and the store need it
		if again, _ := ParseTime(string(written)); err != nil || !again.Equal(at) || at.Location() != time.UTC {
			t.Errorf("%q is read as %v, which comes back as %v, %v", text, at, again, err)
		}
	})
}
