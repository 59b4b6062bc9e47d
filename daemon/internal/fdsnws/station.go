package fdsnws

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"seisd/internal/format/station"
	"seisd/internal/store"
	"seisd/seis"
)

func stationService() service {
	return service{name: "station", version: "1.1.0", takesBulk: true, mediaTypes: []string{xmlType, "text/plain"}, answer: (*Server).stations,
		params: slices.Concat(timeParams, codeParams, regionParams, []param{
			{name: "startbefore", kind: instant}, {name: "startafter", kind: instant},
			{name: "endbefore", kind: instant}, {name: "endafter", kind: instant}, {name: "updatedafter", kind: instant},
			choice("level", "station", "network", "channel", "response"),
			flag("includerestricted", true), flag("includeavailability", false), flag("matchtimeseries", false),
			choice("format", "xml", "text"),
			noDataParam,
		})}
}

var levels = map[string]station.Level{"network": station.NetworkLevel, "station": station.StationLevel,
	"channel": station.ChannelLevel, "response": station.ChannelLevel}

func (s *Server) stations(w http.ResponseWriter, q *request) error {
	asText, level := q.text("format") == "text", levels[q.text("level")]
	if asText && q.text("level") == "response" {
		return badRequest("format=text has no level=response")
	}
	networks, err := s.inventory(q)
	if err != nil {
		return err
	}
	var updated []string
	if q.given("updatedafter") {
		if updated, err = s.Store.SitesReceivedAfter(q.ctx, q.time("updatedafter")); err != nil {
			return err
		}
	}
	var chosen []station.Network
	for _, network := range networks {
		sites := network.Sites
		network.Sites = nil
		for _, site := range sites {
			if q.given("updatedafter") && !slices.Contains(updated, network.Code+"."+site.ID.Station) && !slices.Contains(updated, "."+site.ID.Station) {
				continue
			}
			site, matches, err := s.narrow(q, network, site, level)
			if err != nil {
				return err
			}
			if matches && (len(site.Channels) > 0 || !asText || level < station.ChannelLevel) {
				network.Sites = append(network.Sites, site)
			}
		}
		if network.Sites != nil {
			chosen = append(chosen, network)
		}
	}
	switch {
	case chosen == nil:
		return errNoData
	case asText:
		send(w, textType, station.WriteText(chosen, level))
	default:
		send(w, xmlType, station.WriteXML(chosen, level, time.Now()))
	}
	return nil
}

// inventory arranges all epochs by network and station. A recorded channel that
// only its site's epoch describes is listed with that, as alignments use it.
func (s *Server) inventory(q *request) ([]station.Network, error) {
	epochs, err := s.Store.Stations(q.ctx, store.Span{})
	if err != nil {
		return nil, err
	}
	recorded, err := s.Store.Channels(q.ctx, nil, "", -1)
	if err != nil {
		return nil, err
	}
	epochs = withRecorded(epochs, recorded)
	extents := make(map[seis.ChannelID]store.Channel)
	for _, channel := range recorded {
		if q.is("includeavailability") && channel.Records > 0 {
			extents[channel.Codes] = channel
		}
	}
	var networks []station.Network
	for _, epoch := range epochs {
		if len(networks) == 0 || networks[len(networks)-1].Code != epoch.ID.Network {
			networks = append(networks, station.Network{Code: epoch.ID.Network, Start: epoch.Start, End: epoch.End})
		}
		network := &networks[len(networks)-1]
		if len(network.Sites) == 0 || network.Sites[len(network.Sites)-1].ID.Station != epoch.ID.Station {
			network.Sites = append(network.Sites, station.Site{Station: epoch})
			network.TotalSites++
		}
		site := &network.Sites[len(network.Sites)-1]
		widen(&network.Start, &network.End, epoch)
		widen(&site.Start, &site.End, epoch)
		site.Channels = append(site.Channels, withExtent(epoch, extents[epoch.ID]))
	}
	return networks, nil
}

// withRecorded returns the epochs by codes and start.
func withRecorded(epochs []seis.Station, recorded []store.Channel) []seis.Station {
	described := make(map[seis.ChannelID]bool)
	sites := make(map[string][]seis.Station)
	for _, epoch := range epochs {
		if epoch.ID.Channel != "" && epoch.ID.Network != "" {
			described[epoch.ID] = true
		} else {
			sites[epoch.ID.Station] = append(sites[epoch.ID.Station], epoch)
		}
	}
	adopted := make(map[seis.ChannelID]bool)
	for _, channel := range recorded {
		candidates := sites[channel.Codes.Station]
		inventory := seis.NewInventory(candidates)
		for _, epoch := range candidates {
			used, found := inventory.Find(channel.Codes, epoch.Start)
			if found && used.ID == epoch.ID && !described[channel.Codes] && epoch.ID != channel.Codes {
				adopted[epoch.ID], epoch.ID = true, channel.Codes
				epochs = append(epochs, epoch)
			}
		}
	}
	epochs = slices.DeleteFunc(epochs, func(e seis.Station) bool { return adopted[e.ID] })
	slices.SortFunc(epochs, func(a, b seis.Station) int {
		return cmp.Or(cmp.Compare(a.ID.Network, b.ID.Network), cmp.Compare(a.ID.Station, b.ID.Station), a.ID.Compare(b.ID), a.Start.Compare(b.Start))
	})
	return epochs
}

func widen(start, end *time.Time, epoch seis.Station) {
	if epoch.Start.Before(*start) {
		*start = epoch.Start
	}
	if !end.IsZero() && (epoch.End.IsZero() || epoch.End.After(*end)) {
		*end = epoch.End
	}
}

// common returns the part of a span that lies within an epoch, if any does. Both ends count.
func common(span store.Span, epoch seis.Station) (store.Span, bool) {
	if epoch.Start.After(span.Start) {
		span.Start = epoch.Start
	}
	if span.End.IsZero() || !epoch.End.IsZero() && epoch.End.Before(span.End) {
		span.End = epoch.End
	}
	return span, span.End.IsZero() || !span.End.Before(span.Start)
}

func withExtent(epoch seis.Station, data store.Channel) station.Channel {
	if extent, overlaps := common(store.Span{Start: data.Start, End: data.End}, epoch); overlaps && data.Records > 0 {
		return station.Channel{Station: epoch, DataStart: extent.Start, DataEnd: extent.End}
	}
	return station.Channel{Station: epoch}
}

// narrow leaves a site its matching channels, and places it where the latest of them stands.
func (s *Server) narrow(q *request, network station.Network, site station.Site, level station.Level) (_ station.Site, matches bool, err error) {
	selections := slices.DeleteFunc(slices.Clone(q.selections), func(s selection) bool { return !s.hasSite(site.ID) })
	epochs := site.Channels
	site.Channels = nil
	var latest seis.Station
	for _, epoch := range epochs {
		// The strict limits apply to the epochs of the level that is asked for.
		limited := []store.Span{{Start: network.Start, End: network.End}, {Start: site.Start, End: site.End}, {Start: epoch.Start, End: epoch.End}}[level]
		if !q.inRegion(epoch.LatitudeDeg, epoch.LongitudeDeg) || !q.withinLimits(limited) {
			continue
		}
		selected, err := s.isSelected(q, selections, epoch.Station)
		if err != nil {
			return site, false, err
		}
		if selected && (!matches || epoch.Start.After(latest.Start)) {
			latest, matches = epoch.Station, true
		}
		if selected && epoch.ID.Channel != "" {
			site.Channels = append(site.Channels, epoch)
		}
	}
	site.LatitudeDeg, site.LongitudeDeg, site.ElevationM = latest.LatitudeDeg, latest.LongitudeDeg, latest.ElevationM
	if latest.ElevationM != nil && latest.DepthM != nil { // a station's elevation is the ground's
		site.ElevationM = new(*latest.ElevationM + *latest.DepthM)
	}
	return site, matches, q.ctx.Err()
}

func (q *request) withinLimits(epoch store.Span) bool {
	isOpen := epoch.End.IsZero()
	return (!q.given("startbefore") || epoch.Start.Before(q.time("startbefore"))) &&
		(!q.given("startafter") || epoch.Start.After(q.time("startafter"))) &&
		(!q.given("endbefore") || !isOpen && epoch.End.Before(q.time("endbefore"))) &&
		(!q.given("endafter") || isOpen || epoch.End.After(q.time("endafter")))
}

func (s *Server) isSelected(q *request, selections []selection, epoch seis.Station) (bool, error) {
	for _, selection := range selections {
		span, overlaps := common(selection.span, epoch)
		if !overlaps || !selection.has(epoch.ID) {
			continue
		}
		if !q.is("matchtimeseries") {
			return true, nil
		}
		if count, err := s.Store.CountRecords(q.ctx, epoch.ID, span, 1); err != nil || count > 0 {
			return true, err
		}
	}
	return false, nil
}
