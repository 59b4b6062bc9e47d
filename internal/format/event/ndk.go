package event

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"sync"

	"seisd/internal/format/internal/catalog"
	"seisd/seis"
)

// An NDK event has five lines. The third starts with this word.
const (
	ndkLines = 5
	centroid = "CENTROID:"
)

// hypocentre matches an event's first line: catalogue, time, latitude,
// longitude, depth, two magnitudes and region.
var hypocentre = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^.{0,6}?(\d{4}/\d\d?/\d\d? +\d\S+)\s+(\S+)\s+(\S+)\s+(\S+)(?:\s+[\d.]+){0,2}(.*)`)
})

func isNDK(text []byte) bool {
	head := text[:min(len(text), 4096)]
	return bytes.Contains(head, []byte("\n"+centroid)) || bytes.Contains(head, []byte(" CMT: ")) && bytes.Contains(head, []byte(" B:"))
}

// readNDK starts an event at each hypocentre line, so that a lost line costs one event.
func readNDK(found *list, name string, text []byte) {
	var lines []string
	number, first := 0, 0
	flush := func() {
		if len(lines) > 0 {
			event, err := readNDKEvent(lines)
			add(found, fmt.Sprintf("%s:%d", name, first), event, err)
		}
		lines = lines[:0]
	}
	for line := range strings.SplitSeq(strings.ReplaceAll(string(text), "\u00a0", " "), "\n") {
		if number++; strings.TrimSpace(line) == "" || line[0] == '#' || line[0] == '`' {
			continue
		}
		if len(lines) == ndkLines || strings.Contains(line, "/") && hypocentre().MatchString(line) {
			flush()
		}
		if found.Full() {
			return
		}
		if len(lines) == 0 {
			first = number
		}
		lines = append(lines, line)
	}
	flush()
}

// readNDKEvent takes the reference hypocentre, not the centroid, and Mw from the scalar moment.
func readNDKEvent(lines []string) (seis.Event, error) {
	var event seis.Event
	match := hypocentre().FindStringSubmatch(lines[0])
	if match == nil {
		return event, errors.New("an NDK event must start with a catalogue, date, time, latitude, longitude and depth")
	}
	if len(lines) > 1 {
		event.ID = strings.Fields(lines[1])[0]
	}
	if len(lines) != ndkLines || !strings.HasPrefix(strings.TrimSpace(lines[2]), centroid) {
		return event, fmt.Errorf("an NDK event has %d lines with %s on the third, and this has %d", ndkLines, centroid, len(lines))
	}
	var f catalog.Fields
	event.Time = f.OptionalTime("time", match[1])
	event.LatitudeDeg, event.LongitudeDeg = f.Float("latitude", match[2]), f.Float("longitude", match[3])
	event.DepthKm, event.Region = f.OptionalFloat("depth", match[4]), strings.TrimSpace(match[5])

	moment := ""
	if words := strings.Fields(lines[4]); len(words) == 17 {
		moment = words[10]
	} else if len(lines[4]) >= 56 { // wide numbers touch
		moment = strings.TrimSpace(lines[4][49:56])
	}
	exponent := strings.Fields(lines[3])[0]
	logDyneCm := math.Log10(f.Float("scalar moment", moment)) + f.Float("moment exponent", exponent[:min(2, len(exponent))])
	event.Magnitude, event.MagnitudeType = new(math.Round(100*2.0/3*(logDyneCm-16.1))/100), "Mw"
	return event, f.Err
}
