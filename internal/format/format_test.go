package format

import (
	"bytes"
	"compress/gzip"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"seisd/internal/format/mseed"
	"seisd/internal/refdata"
	"seisd/seis"
)

// kindByName is what the reference data's own names and folders say a file is.
func kindByName(path string) Kind {
	name, folder := strings.ToLower(filepath.Base(path)), filepath.Base(filepath.Dir(path))
	switch {
	case name == "readme.md" || name == "expected.json":
		return Unknown
	case folder == "mseed" || folder == "unscored" || strings.HasSuffix(name, ".mseed"):
		return MiniSEED
	case folder == "sac" || strings.HasSuffix(name, ".sac") || strings.HasSuffix(name, ".wstk"):
		return SAC
	case folder == "stations" || strings.HasPrefix(name, "stations."):
		return Stations
	case folder == "events" || strings.HasPrefix(name, "event."):
		return Events
	}
	return Unknown
}

func TestDetectOnReferenceData(t *testing.T) {
	for _, folder := range []string{"mseed", "sac", "stations", "events", "array", "dispersion", "mantle", "gravity/reference"} {
		err := filepath.WalkDir(refdata.Path(t, folder), func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			data, err := os.ReadFile(path)
			if got, want := Detect(data), kindByName(path); got != want {
				t.Errorf("%s is %v, want %v", path, got, want)
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestFaultyFilesReachTheirReaders(t *testing.T) {
	records, err := mseed.Append(nil, seis.Trace{Start: time.Unix(0, 0), RateHz: 1, Samples: make([]float64, 2000)})
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]Kind{
		string(records[77:]):                       MiniSEED,
		string(records[:100]):                      MiniSEED,
		"<?xml version=1.0?>\n<FDSNStationXML a":   Stations,
		"station,breite,longitude\nA,1,2\n":        Stations,
		"id,lat,lon,elevation,date\nA,1,2,3,x\n":   Stations,
		"<!-- <a> --><q:quakeml><event":            Events,
		`{"type":"FeatureCollection","features":[`: Events,
		"id,lat,lon,mag\na,1,2,3\n":                Events,
		"time,lat\nyesterday,north\n":              Events,
		"lon,lat,gz_mgal\n1,2,3\n":                 Unknown,
		"<html><body>Not found":                    Unknown,
		"":                                         Unknown,
	} {
		if got := Detect([]byte(text)); got != want {
			t.Errorf("%.50q is %v, want %v", text, got, want)
		}
	}
}

func gzipped(text string) []byte {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, _ = writer.Write([]byte(text))
	writer.Close()
	return packed.Bytes()
}

func TestUnpack(t *testing.T) {
	for _, data := range [][]byte{[]byte("ab"), gzipped("ab"), append(gzipped("a"), gzipped("b")...)} {
		if got, err := Unpack("f", data); string(got) != "ab" {
			t.Errorf("%q gives %q, %v", data, got, err)
		}
	}
	packed := gzipped(strings.Repeat("a", 1000))
	if _, err := Unpack("f", packed[:len(packed)-5]); err == nil || err.Error() != "f: gzip: the file is cut short" {
		t.Errorf("a truncated file gives %v", err)
	}
	if _, err := gunzip(packed, 1000); err != nil {
		t.Errorf("at the limit: %v", err)
	}
	if _, err := gunzip(packed, 999); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("over the limit: %v", err)
	}
}

func FuzzDetect(f *testing.F) {
	f.Add([]byte("station,lat,lon\nA,1,2\n"))
	f.Add([]byte(`{"features":[{"properties":{"time":1}}]}`))
	f.Add([]byte("<!-- a --><?b?><q:quakeml>"))
	f.Fuzz(func(t *testing.T, data []byte) {
		before := bytes.Clone(data)
		switch kind := Detect(data); {
		case !bytes.Equal(data, before):
			t.Error("the data were changed")
		case kind == MiniSEED && len(mseed.Scan(data).Problems)+len(mseed.Scan(data).Records)+mseed.Scan(data).Skipped == 0:
			t.Error("miniSEED of which the reader finds nothing")
		}
	})
}

func FuzzUnpack(f *testing.F) {
	const limit = 1000
	f.Add(append(gzipped("a"), gzipped("b")...))
	f.Add(gzipped(strings.Repeat("a", limit+1)))
	f.Fuzz(func(t *testing.T, data []byte) {
		unpacked, err := UnpackAtMost("f", data, limit)
		if IsPacked(data) && len(unpacked) > limit || !IsPacked(data) && !bytes.Equal(unpacked, data) {
			t.Errorf("%d bytes give %d, %v", len(data), len(unpacked), err)
		}
		if again, err := UnpackAtMost("f", gzipped(string(data)), limit); (err == nil) != (len(data) <= limit) || err == nil && !bytes.Equal(again, data) {
			t.Errorf("%d bytes come back as %d, %v", len(data), len(again), err)
		}
	})
}
