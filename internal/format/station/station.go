// Package station reads station files: StationXML, FDSN station text and plain
// tables. A site without channels is a [seis.Station] with an empty channel code.
package station

import (
	"fmt"

	"seisd/internal/format/internal/catalog"
	"seisd/internal/format/internal/xmltree"
	"seisd/internal/format/table"
	"seisd/seis"
)

type list = catalog.List[seis.Station]

var exact = catalog.Exact[seis.Station]{
	Title: "#seisd stations 1",
	Fields: func(s *seis.Station) []any {
		return []any{
			&s.ID.Network, &s.ID.Station, &s.ID.Location, &s.ID.Channel, &s.LatitudeDeg, &s.LongitudeDeg,
			&s.ElevationM, &s.DepthM, &s.AzimuthDeg, &s.DipDeg, &s.RateHz, &s.Start, &s.End,
		}
	},
	Check: check,
}

// maxCodeBytes is that of a miniSEED 3 identifier.
const maxCodeBytes = 255

func check(s seis.Station) error {
	if max(len(s.ID.Network), len(s.ID.Station), len(s.ID.Location), len(s.ID.Channel)) > maxCodeBytes {
		return fmt.Errorf("a code is longer than %d bytes", maxCodeBytes)
	}
	return catalog.CheckPosition(s.LatitudeDeg, s.LongitudeDeg)
}

// Read returns a file's epochs in its order, and a problem for each one that
// is left out. The error is for a file of which nothing can be used. The name is
// for messages only.
func Read(name string, data []byte) (epochs []seis.Station, problems []error, err error) {
	text, err := catalog.Decode(name, data)
	if err != nil {
		return nil, nil, err
	}
	var found list
	switch root := xmltree.Root(text); {
	case exact.Is(text):
		exact.Read(&found, name, text)
	case root == xmlRoot:
		readXML(&found, name, text)
	case root != "":
		return nil, nil, fmt.Errorf("%s: not StationXML: the root element is %.40s, not %s", name, root, xmlRoot)
	default:
		found.Problem(readTable(&found, name, text))
	}
	return found.Result(name)
}

// Write returns text from which [Read] gives the same epochs, whatever their ids.
func Write(epochs []seis.Station) []byte { return exact.Write(epochs) }

// Is reports whether data look like a station file, even a faulty one.
func Is(data []byte) bool {
	head := catalog.Head(data)
	if root := xmltree.Root(head); root != "" || exact.Is(head) {
		return root == xmlRoot || root == ""
	}
	t, err := table.Read("", head)
	return err == nil && isStationTable(t)
}

// IsFDSN reports whether data are StationXML or station-level FDSN text. In
// these an entry without a channel code only stands for channels that the
// file leaves out, whereas the author of a plain table means it as it is.
func IsFDSN(data []byte) bool {
	head := catalog.Head(data)
	if root := xmltree.Root(head); root != "" {
		return root == xmlRoot
	}
	t, err := table.Read("", head)
	return err == nil && (isBareFDSN(t) || catalog.Has(t, "SiteName") && catalog.Has(t, "StartTime") && catalog.Has(t, "Network"))
}
