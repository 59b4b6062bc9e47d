package seedlink

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"seisd/internal/selector"
	"seisd/seis"
)

// A Position is the last packet taken from a station. It holds on one server only.
type Position struct {
	Sequence uint64    `json:"sequence"`
	Start    time.Time `json:"start,omitzero"` // of its record
	Order    uint64    `json:"order"`          // rises from packet to packet, whatever the station
}

// Positions go by NET_STA.
type Positions map[string]Position

// Advance notes that a packet has been taken. Order must be above all earlier ones.
func (p Positions) Advance(packet Packet, order uint64) {
	if packet.Station != "" {
		p[packet.Station] = Position{packet.Sequence, packet.Start, order}
	}
}

// A request asks for the stations that fit two patterns.
type request struct {
	network, station string
	streams          []seis.ChannelID
	resume           *Position
}

func (r request) isWild() bool { return selector.IsWild(r.network + r.station) }

func (r request) fits(network, station string) bool {
	return selector.Match(r.network, network) && selector.Match(r.station, station)
}

// plan lists single stations before patterns, as a station belongs to the first
// request that it fits. So each request also selects for the patterns that may overlap it.
//
// Most servers number each station's packets apart, so a station that has been
// heard is asked for by name. A ring has one count, and goes on from the newest packet.
func plan(streams []seis.ChannelID, positions Positions, isRing bool) []request {
	var requests []request
	listed := make(map[string]bool)
	add := func(network, station string) {
		if key := network + "_" + station; !listed[key] {
			requests, listed[key] = append(requests, request{network: network, station: station}), true
		}
	}
	for _, stream := range streams {
		add(stream.Network, stream.Station)
	}
	if !isRing {
		for _, key := range slices.Sorted(maps.Keys(positions)) {
			network, station, _ := strings.Cut(key, "_")
			if isPlainStation(key) && slices.ContainsFunc(requests, func(r request) bool { return r.fits(network, station) }) {
				add(network, station)
			}
		}
	}
	var single, wild []request
	for _, r := range requests {
		for _, stream := range streams {
			if mayOverlap(r.network, stream.Network) && mayOverlap(r.station, stream.Station) {
				r.streams = append(r.streams, stream)
			}
		}
		if position, heard := positions[r.network+"_"+r.station]; heard && !r.isWild() {
			r.resume = &position
		}
		if !r.isWild() {
			single = append(single, r)
			continue
		}
		for key, position := range positions {
			network, station, _ := strings.Cut(key, "_")
			if isRing && r.fits(network, station) && (r.resume == nil || position.Order > r.resume.Order) {
				r.resume = &position
			}
		}
		wild = append(wild, r)
	}
	return append(single, wild...)
}

func mayOverlap(a, b string) bool {
	return selector.IsWild(a) && selector.IsWild(b) || selector.Match(a, b) || selector.Match(b, a)
}

// isPlainStation reports whether a NET_STA that a server sent is safe in a command.
func isPlainStation(key string) bool {
	network, station, _ := strings.Cut(key, "_")
	return network != "" && station != "" && len(key) <= 32 && !selector.IsWild(key) &&
		!strings.ContainsFunc(key, func(r rune) bool { return r <= ' ' || r > '~' })
}

func (r request) stationCommand(version int) string {
	if version == 4 {
		return "STATION " + r.network + "_" + r.station
	}
	return "STATION " + r.station + " " + r.network
}

// selectCommands may ask for more than the streams, where the protocol cannot say less.
func (r request) selectCommands(version int) []string {
	var commands []string
	for _, stream := range r.streams {
		location, hasTwo := fixedWidth(stream.Location, 2)
		channel, hasThree := fixedWidth(stream.Channel, 3)
		var text string
		switch {
		case version == 4:
			if location = stream.Location; selector.MatchLocation(location, "") && location != "" {
				location = "*"
			}
			if text = location + "_*"; hasThree && stream.Channel != "*" {
				text = location + "_" + strings.Join(strings.Split(channel, ""), "_")
			}
		case hasTwo && location != "??":
			text = location + channel + ".D"
		default:
			text = channel + ".D"
		}
		if !slices.Contains(commands, "SELECT "+text) {
			commands = append(commands, "SELECT "+text)
		}
	}
	return commands
}

// fixedWidth spells a pattern with ? alone. If it cannot, it gives only ?s.
func fixedWidth(pattern string, width int) (string, bool) {
	if strings.Count(pattern, "*") == 1 && len(pattern) <= width+1 {
		return strings.Replace(pattern, "*", strings.Repeat("?", width+1-len(pattern)), 1), true
	}
	if len(pattern) != width || strings.Contains(pattern, "*") {
		return strings.Repeat("?", width), false
	}
	return pattern, true
}

// dataCommand gives a time to a ring only. A ring checks the packet's number by
// it, and searches by it if that packet is gone. Other servers withhold all
// older data, so that one record dated ahead would silence its station.
func (r request) dataCommand(version int, isRing bool) string {
	if r.resume == nil {
		return "DATA"
	}
	command, layout := fmt.Sprintf("DATA %d", r.resume.Sequence+1), " 2006-01-02T15:04:05Z"
	if version == 3 {
		command = fmt.Sprintf("DATA %06X", (r.resume.Sequence+1)&0xffffff)
	}
	start := r.resume.Start.UTC()
	switch {
	case !isRing || start.IsZero():
		return command
	case version == 3:
		return fmt.Sprintf("%s %d,%d,%d,%d,%d,%d", command, start.Year(), start.Month(), start.Day(), start.Hour(), start.Minute(), start.Second())
	}
	return command + start.Format(layout)
}
