package seis

import (
	"strings"
	"time"
)

// A Station is one epoch of a channel's position and orientation. With an
// empty channel code it gives the position of a whole site, and with an empty
// network code too, of the site of that name in any network.
type Station struct {
	ID                        ChannelID
	LatitudeDeg, LongitudeDeg float64
	ElevationM                *float64  // of the sensor; DepthM is already taken off
	DepthM                    *float64  // of burial
	AzimuthDeg                *float64  // clockwise from north
	DipDeg                    *float64  // -90 is up, +90 is down
	RateHz                    *float64  // nominal
	Start, End                time.Time // [Start, End); the zero time is an open end
}

// Covers reports whether the epoch holds the instant.
func (s Station) Covers(at time.Time) bool {
	return (s.Start.IsZero() || !at.Before(s.Start)) && (s.End.IsZero() || at.Before(s.End))
}

// An Inventory finds the epoch that describes a channel at a given time.
type Inventory struct {
	bySite map[string][]Station
}

// NewInventory indexes epochs. They may overlap.
func NewInventory(epochs []Station) Inventory {
	bySite := make(map[string][]Station)
	for _, epoch := range epochs {
		site := strings.ToUpper(epoch.ID.Station)
		bySite[site] = append(bySite[site], epoch)
	}
	return Inventory{bySite}
}

// Find returns the channel's own epoch at that time, or else its site's. Of
// overlapping epochs the latest start wins, and of equal starts the last
// given. Letter case is ignored.
func (v Inventory) Find(id ChannelID, at time.Time) (Station, bool) {
	var best Station
	bestRank := 0
	for _, epoch := range v.bySite[strings.ToUpper(id.Station)] {
		rank := matchRank(epoch.ID, id)
		if rank == 0 || !epoch.Covers(at) {
			continue
		}
		if rank > bestRank || rank == bestRank && !epoch.Start.Before(best.Start) {
			best, bestRank = epoch, rank
		}
	}
	return best, bestRank > 0
}

// matchRank is 0 where an epoch of the channel's site does not describe it,
// and grows with the number of codes that it names.
func matchRank(epoch, id ChannelID) int {
	rank := 1
	if epoch.Network != "" {
		if !strings.EqualFold(epoch.Network, id.Network) {
			return 0
		}
		rank++
	}
	if epoch.Location != "" || epoch.Channel != "" {
		if !strings.EqualFold(epoch.Location, id.Location) {
			return 0
		}
		rank += 2
	}
	if epoch.Channel != "" {
		if !strings.EqualFold(epoch.Channel, id.Channel) {
			return 0
		}
		rank += 4
	}
	return rank
}
