// Package seis holds the words that every other package shares: channel ids,
// traces, stations, events and positions on the earth.
//
// Times are UTC. Units are part of each name. A nil pointer is an absent
// value, which is not the same as zero.
package seis

import (
	"cmp"
	"fmt"
	"strings"
)

// A ChannelID names one recorded component by its four FDSN codes. A blank
// location is empty, never "--".
type ChannelID struct {
	Network, Station, Location, Channel string
}

// ParseChannelID reads NET.STA.LOC.CHA. The location may be empty or "--".
func ParseChannelID(text string) (ChannelID, error) {
	codes := strings.Split(text, ".")
	if len(codes) != 4 {
		return ChannelID{}, fmt.Errorf("channel id %q is not NET.STA.LOC.CHA", text)
	}
	return NewChannelID(codes[0], codes[1], codes[2], codes[3]), nil
}

// NewChannelID trims the codes and makes a "--" location empty.
func NewChannelID(network, station, location, channel string) ChannelID {
	trim := func(code string) string { return strings.Trim(code, " \t\x00") }
	id := ChannelID{trim(network), trim(station), trim(location), trim(channel)}
	if id.Location == "--" {
		id.Location = ""
	}
	return id
}

// String returns NET.STA.LOC.CHA.
func (id ChannelID) String() string {
	return id.Network + "." + id.Station + "." + id.Location + "." + id.Channel
}

// Compare orders ids as their strings are ordered.
func (id ChannelID) Compare(other ChannelID) int {
	if id == other {
		return 0
	}
	return cmp.Compare(id.String(), other.String())
}
