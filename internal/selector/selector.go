// Package selector chooses channels by patterns of their codes.
package selector

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"seisd/seis"
)

// Match reports whether a code fits a pattern, in which * is any run of
// characters and ? any one. Letter case is ignored.
func Match(pattern, code string) bool {
	pattern, code = strings.ToUpper(pattern), strings.ToUpper(code)
	p, c, star, resume := 0, 0, -1, 0
	for c < len(code) {
		switch {
		case p < len(pattern) && pattern[p] == '*':
			star, resume, p = p, c, p+1
		case p < len(pattern) && (pattern[p] == '?' || pattern[p] == code[c]):
			p, c = p+1, c+1
		case star >= 0:
			resume++
			p, c = star+1, resume
		default:
			return false
		}
	}
	return strings.Trim(pattern[p:], "*") == ""
}

// MatchLocation is Match, but ?? also fits a blank location, which SEED writes as two spaces.
func MatchLocation(pattern, code string) bool {
	return Match(pattern, code) || code == "" && Match(pattern, "  ")
}

// IsWild reports whether a pattern can match more than one code.
func IsWild(pattern string) bool { return strings.ContainsAny(pattern, "*?") }

// A Set holds the channels that fit one of its Include patterns and none of its Exclude patterns.
type Set struct{ Include, Exclude []seis.ChannelID }

var validPattern = regexp.MustCompile(`^[A-Z0-9*?-]{0,12}$`)

// Parse reads patterns of the form NET.STA.LOC.CHA. Codes left off the end are
// *, a blank location is empty or --, and a leading ! excludes. With exclusions
// alone, or no pattern, all other channels are included.
func Parse(patterns []string) (Set, error) {
	var set Set
	for _, text := range patterns {
		rest, excludes := strings.CutPrefix(strings.ToUpper(strings.TrimSpace(text)), "!")
		codes := strings.Split(rest, ".")
		wrong := len(codes) > 4 || slices.ContainsFunc(codes, func(code string) bool { return !validPattern.MatchString(code) })
		if len(codes) == 3 && len(codes[2]) > 2 {
			return Set{}, fmt.Errorf("%.60q lacks a location: write NET.STA.*.CHA for any, or NET.STA..CHA for the blank one", text)
		}
		codes = append(codes, "*", "*", "*")
		id := seis.NewChannelID(codes[0], codes[1], codes[2], codes[3])
		switch {
		case wrong || id.Network == "" || id.Station == "" || id.Channel == "":
			return Set{}, fmt.Errorf("%.60q is not NET.STA.LOC.CHA in letters, digits, * and ?", text)
		case excludes:
			set.Exclude = append(set.Exclude, id)
		default:
			set.Include = append(set.Include, id)
		}
	}
	if set.Include == nil {
		set.Include = []seis.ChannelID{seis.NewChannelID("*", "*", "*", "*")}
	}
	return set, nil
}

// Has reports whether the channel is in the set.
func (s Set) Has(id seis.ChannelID) bool {
	fits := func(p seis.ChannelID) bool {
		return Match(p.Station, id.Station) && Match(p.Network, id.Network) && MatchLocation(p.Location, id.Location) && Match(p.Channel, id.Channel)
	}
	return slices.ContainsFunc(s.Include, fits) && !slices.ContainsFunc(s.Exclude, fits)
}
