package station

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/width"

	"seisd/internal/format/internal/catalog"
	"seisd/internal/format/table"
	"seisd/seis"
)

var (
	idNames = []string{"id", "channel_id", "seed_id", "nslc", "trace_id", "source_id", "sid"}
	// These are the station code only in a table that has no other.
	looseNames = []string{"code", "site_code", "station_name", "site", "name"}
)

// columns has an id, separate codes, or an id and the codes that it leaves out.
type columns struct {
	id, network, location, channel                      table.Column
	latitude, longitude, azimuth, dip, rate, start, end table.Column
	elevation, depth                                    catalog.Length
}

func isStationTable(t *table.Table) bool {
	if t.Header() == nil {
		return isBareFDSN(t)
	}
	named := catalog.Has(t, slices.Concat(catalog.Station, idNames, looseNames)...) || catalog.Has(t, "network") && catalog.Has(t, "channel")
	placed := catalog.Has(t, catalog.Latitude...) || catalog.Has(t, catalog.Longitude...) ||
		catalog.Has(t, catalog.Station...) && catalog.Has(t, "elevation", "elevation_m", "dip")
	return named && placed && !catalog.IsEventTable(t)
}

// FDSN text has this many columns at channel and at station level.
const channelLevel, stationLevel = 17, 8

// isBareFDSN recognises FDSN text that has lost its header.
func isBareFDSN(t *table.Table) bool {
	if t.Header() != nil || t.Width() != channelLevel && t.Width() != stationLevel {
		return false
	}
	_, err := t.At(t.Width() - 2).Time(0)
	return err == nil
}

func bareColumns(t *table.Table) columns {
	if t.Width() == stationLevel {
		return columns{
			network: t.At(0), id: t.At(1), latitude: t.At(2), longitude: t.At(3),
			elevation: catalog.Length{Column: t.At(4)}, start: t.At(6), end: t.At(7),
		}
	}
	return columns{
		network: t.At(0), id: t.At(1), location: t.At(2), channel: t.At(3), latitude: t.At(4), longitude: t.At(5),
		elevation: catalog.Length{Column: t.At(6)}, depth: catalog.Length{Column: t.At(7)},
		azimuth: t.At(8), dip: t.At(9), rate: t.At(14), start: t.At(15), end: t.At(16),
	}
}

func findColumns(name string, t *table.Table) (columns, error) {
	if isBareFDSN(t) {
		return bareColumns(t), nil
	}
	c := columns{
		id:       t.Column(slices.Concat(catalog.Station, idNames, looseNames)...),
		network:  t.Column("network", "net", "network_code", "knetwk"),
		location: t.Column("location_code", "loc", "location", "location_id", "khole"),
		channel:  t.Column("channel", "cha", "chan", "channel_code", "kcmpnm"),
		azimuth:  t.Column("azimuth_deg", "azimuth", "cmpaz"),
		dip:      t.Column("dip_deg", "dip"),
		rate:     t.Column("rate_hz", "sample_rate", "sample_rate_hz", "sampling_rate", "sampling_rate_hz", "rate", "sps"),
		start:    t.Column("start", "start_time", "start_date", "on_date", "begin", "from"),
		end:      t.Column("end", "end_time", "end_date", "off_date", "stop", "to"),
	}
	// A whole id says more than a station code beside it.
	if whole := t.Column(idNames...); t.Len() > 0 && strings.Count(whole.Text(0), ".") == 3 {
		c.id = whole
	}
	// Without channels, a location of more than a code's length is the name of a place.
	for row := 0; row < t.Len() && !c.channel.Found() && c.location.Found(); row++ {
		if len(c.location.Text(row)) > 2 {
			c.location = table.Column{}
		}
	}
	var errs [4]error
	if !c.id.Found() {
		_, errs[0] = t.Require("station", "id")
	}
	c.latitude, c.longitude, errs[1] = catalog.FindPosition(t)
	c.elevation, errs[2] = catalog.FindLength(name, t, "m", "elevation", "elev", "stel", "altitude", "alt", "height")
	c.depth, errs[3] = catalog.FindLength(name, t, "m", "depth", "local_depth", "burial", "stdp")
	return c, cmp.Or(errs[:]...)
}

func readTable(found *list, name string, text []byte) error {
	t, err := table.ReadAtMost(name, text, catalog.MaxEntries)
	if err != nil {
		return err
	}
	if catalog.IsEventTable(t) {
		return fmt.Errorf("%s: this is a table of events, not of stations", name)
	}
	c, err := findColumns(name, t)
	if err != nil {
		return err
	}
	for index := range t.Len() {
		row := catalog.Row{Index: index}
		epoch := seis.Station{
			LatitudeDeg: row.Degrees(c.latitude, "NS"), LongitudeDeg: row.Degrees(c.longitude, "EW"),
			ElevationM: row.Length(c.elevation), DepthM: row.Length(c.depth),
			AzimuthDeg: row.Number(c.azimuth), DipDeg: row.Number(c.dip), RateHz: row.Number(c.rate),
			Start: row.Time(c.start), End: row.Time(c.end),
		}
		if epoch.ID, err = c.channelID(index); err != nil {
			row.Keep(t.Errorf(index, "%w", err))
		}
		if err := check(epoch); err != nil {
			row.Keep(t.Errorf(index, "%.60s: %w", epoch.ID, err))
		}
		found.Add(epoch, row.Err)
	}
	return nil
}

// channelID reads STA, NET.STA, NET.STA.LOC, NET.STA.LOC.CHA or an FDSN source
// id, and takes the codes that it leaves out from their own columns.
func (c columns) channelID(row int) (seis.ChannelID, error) {
	text := c.id.Text(row)
	given := strings.SplitN(text, ".", 5)
	if rest, ok := strings.CutPrefix(text, "FDSN:"); ok {
		if given = strings.SplitN(rest, "_", 4); len(given) == 4 && len(given[3]) == len("B_H_Z") {
			given[3] = strings.ReplaceAll(given[3], "_", "")
		}
	}
	codes := [4]string{c.network.Text(row), text, c.location.Text(row), c.channel.Text(row)}
	switch {
	case len(given) > len(codes), len(given) == 3 && len(given[2]) > 2: // NET.STA.CHA leaves the location open
		return seis.ChannelID{}, fmt.Errorf("%.60q is not NET.STA.LOC.CHA, NET.STA or a station code", text)
	case len(given) > 1:
		copy(codes[:], given)
	}
	for i, code := range codes {
		if i != 1 && strings.Contains(code, ".") {
			return seis.ChannelID{}, fmt.Errorf("the code %.20q has a point in it", code)
		}
		codes[i] = tidyCode(code)
	}
	id := seis.NewChannelID(codes[0], codes[1], codes[2], codes[3])
	if id.Station == "" {
		return id, errors.New("no station code")
	}
	return id, nil
}

// tidyCode writes a typed code in capitals, as records have it. Other text stays as it is.
func tidyCode(code string) string {
	tidy := strings.ToUpper(width.Narrow.String(code))
	if strings.ContainsFunc(tidy, func(r rune) bool { return (r < 'A' || r > 'Z') && (r < '0' || r > '9') }) {
		return code
	}
	return tidy
}
