// Package sac reads binary SAC time series, versions 6 and 7, in either byte order.
package sac

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"seisd/internal/format/internal/catalog"
	"seisd/seis"
)

// A File is a trace and what its header says about the station and the event.
type File struct {
	Trace seis.Trace // samples are as stored, so they may be NaN or infinite

	// Reference is the time from which BeginS and OriginS count. If the header
	// has none it is 1970-01-01, and Undated is true.
	Reference time.Time
	Undated   bool
	BeginS    float64  // B, the first sample
	OriginS   *float64 // O, or 0 if IZTYPE says that the reference is the origin

	DistanceKm *float64      // DIST
	Station    *seis.Station // nil without valid STLA and STLO
	Event      *seis.Event   // nil without valid EVLA and EVLO; its Time is zero without OriginS
}

// Numbers of the header's 4-byte words.
const (
	wordDELTA, wordB, wordO                = 0, 5, 7
	wordSTLA, wordSTLO, wordSTEL, wordSTDP = 31, 32, 33, 34
	wordEVLA, wordEVLO, wordEVDP, wordMAG  = 35, 36, 38, 39
	wordDIST, wordCMPAZ, wordCMPINC        = 50, 57, 58
	wordNZYEAR, wordNVHDR, wordNPTS        = 70, 76, 79
	wordIFTYPE, wordIZTYPE, wordLEVEN      = 85, 87, 105
	wordKSTNM, wordKEVNM, wordKHOLE        = 110, 112, 116
	wordKCMPNM, wordKNETWK                 = 150, 152
)

const (
	headerBytes = 632
	footerBytes = 22 * 8 // version 7
	undefined   = -12345
	timeSeries  = 1  // IFTYPE
	atOrigin    = 11 // IZTYPE
	maxOffsetS  = 100 * 365 * 86400
)

// footerSlots says where version 7 repeats a word in double precision.
var footerSlots = map[int]int{wordDELTA: 0, wordB: 1, wordO: 3, wordEVLO: 16, wordEVLA: 17, wordSTLO: 18, wordSTLA: 19}

type header struct {
	data, footer []byte
	order        binary.ByteOrder
}

// Is reports whether data start with a SAC header, even one that is cut short.
// The format has no signature, so rule out those that have one first.
func Is(data []byte) bool {
	_, ok := findHeader(data)
	return ok
}

func findHeader(data []byte) (header, bool) {
	if len(data) < 4*wordKSTNM {
		return header{}, false
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		h := header{data: data, order: order}
		version, even := h.integer(wordNVHDR), h.integer(wordLEVEN)
		if (version == 6 || version == 7) && (even == 0 || even == 1 || even == undefined) {
			return h, true
		}
	}
	return header{}, false
}

// Read reads an evenly sampled time series. The name is for errors only.
func Read(name string, data []byte) (File, error) {
	file, err := read(data)
	if err != nil {
		return File{}, fmt.Errorf("%s: %w", name, err)
	}
	return file, nil
}

func read(data []byte) (File, error) {
	h, ok := findHeader(data)
	if !ok {
		return File{}, errors.New("not a binary SAC file of version 6 or 7")
	}
	count, err := h.checkLayout()
	if err != nil {
		return File{}, err
	}
	file := File{DistanceKm: h.decimal(wordDIST)}
	if err := h.readTimes(&file); err != nil {
		return File{}, err
	}
	deltaS := h.stored(wordDELTA)
	if !(deltaS >= 1e-9 && deltaS*float64(max(count, 1)) <= maxOffsetS) {
		return File{}, fmt.Errorf("a sample interval (DELTA) of %g s is not possible", deltaS)
	}
	file.Trace = seis.Trace{
		ID:      seis.NewChannelID(h.text(wordKNETWK, 8), h.text(wordKSTNM, 8), h.text(wordKHOLE, 8), h.text(wordKCMPNM, 8)),
		Start:   file.Reference.Add(seis.Seconds(file.BeginS)).Round(time.Microsecond),
		RateHz:  rateOf(deltaS),
		Samples: make([]float64, count),
	}
	for i := range file.Trace.Samples {
		file.Trace.Samples[i] = float64(math.Float32frombits(h.order.Uint32(data[headerBytes+4*i:])))
	}
	file.Station, file.Event = h.station(file.Trace), h.event(file)
	return file, nil
}

// checkLayout returns the number of samples, and finds the footer.
func (h *header) checkLayout() (int, error) {
	if kind := h.integer(wordIFTYPE); kind != timeSeries && kind != undefined {
		return 0, fmt.Errorf("not a time series (IFTYPE is %d)", kind)
	}
	if h.integer(wordLEVEN) == 0 {
		return 0, errors.New("the samples are not evenly spaced (LEVEN is false)")
	}
	count := h.integer(wordNPTS)
	if count < 0 {
		return 0, fmt.Errorf("the number of samples (NPTS) is %d", count)
	}
	end := headerBytes + 4*int64(count)
	want := end
	if h.integer(wordNVHDR) == 7 {
		want += footerBytes
	}
	switch size := int64(len(h.data)); {
	case size < want:
		return 0, fmt.Errorf("the file is cut short: %d samples need %d bytes, and it has %d", count, want, size)
	case len(bytes.Trim(h.data[want:], "\x00\r\n\x1a ")) > 0 && size != end+footerBytes:
		return 0, fmt.Errorf("%d bytes follow the %d samples: NPTS is wrong, or files were joined", size-want, count)
	}
	h.footer = h.data[end:want]
	return count, nil
}

func (h header) readTimes(file *File) error {
	var err error
	if file.Reference, file.Undated, err = h.reference(); err != nil {
		return err
	}
	if file.BeginS = h.stored(wordB); file.BeginS == undefined {
		file.BeginS = 0
	}
	if !(math.Abs(file.BeginS) <= maxOffsetS) {
		return fmt.Errorf("a begin time (B) of %g s is not possible", file.BeginS)
	}
	if originS := h.stored(wordO); originS != undefined && math.Abs(originS) <= maxOffsetS {
		file.OriginS = &originS
	} else if h.integer(wordIZTYPE) == atOrigin {
		file.OriginS = new(0.0)
	}
	return nil
}

func (h header) reference() (at time.Time, undated bool, err error) {
	var fields [6]int // year, day, hour, minute, second, millisecond
	for i := range fields {
		fields[i] = h.integer(wordNZYEAR + i)
	}
	if fields[0] == undefined || fields[1] == undefined || fields[0] == 0 && fields[1] == 0 {
		return time.Unix(0, 0).UTC(), true, nil
	}
	for i, most := range [6]int{9999, 366, 24, 60, 60, 1000} {
		if fields[i] == undefined {
			fields[i] = 0
		}
		if fields[i] < 0 || fields[i] > most {
			return at, false, fmt.Errorf("the reference time (NZYEAR to NZMSEC) %v is not a time", fields)
		}
	}
	if fields[0] < 100 { // as SAC itself reads it
		fields[0] += 1900
	}
	return time.Date(fields[0], 1, fields[1], fields[2], fields[3], fields[4], fields[5]*1e6, time.UTC), false, nil
}

// rateOf undoes the rounding of DELTA to float32 where the rate or the interval
// is a round number: 0.01 is stored as 0.009999999776.
func rateOf(deltaS float64) float64 {
	const tolerance = 3e-7 // a few steps of a float32
	if rateHz := rounded(1/deltaS, 4, 64); math.Abs(rateHz*deltaS-1) <= tolerance {
		return rateHz
	}
	if intervalS := rounded(deltaS, 4, 64); math.Abs(intervalS/deltaS-1) <= tolerance {
		return 1 / intervalS
	}
	return 1 / deltaS
}

// rounded keeps that many decimal digits, or with -1 the fewest that tell floats of that size apart.
func rounded(value float64, digits, bits int) float64 {
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', digits, bits), 64)
	return value
}

func (h header) position(latWord, lonWord int) (latDeg, lonDeg float64, ok bool) {
	lat, lon := h.decimal(latWord), h.decimal(lonWord)
	if lat == nil || lon == nil || catalog.CheckPosition(*lat, *lon) != nil {
		return 0, 0, false
	}
	return *lat, *lon, true
}

func (h header) station(trace seis.Trace) *seis.Station {
	lat, lon, ok := h.position(wordSTLA, wordSTLO)
	if !ok {
		return nil
	}
	station := &seis.Station{
		ID: trace.ID, LatitudeDeg: lat, LongitudeDeg: lon, RateHz: new(trace.RateHz),
		ElevationM: h.decimal(wordSTEL), DepthM: h.decimal(wordSTDP), AzimuthDeg: h.decimal(wordCMPAZ),
	}
	if fromUpDeg := h.decimal(wordCMPINC); fromUpDeg != nil {
		station.DipDeg = new(*fromUpDeg - 90)
	}
	return station
}

func (h header) event(file File) *seis.Event {
	lat, lon, ok := h.position(wordEVLA, wordEVLO)
	if !ok {
		return nil
	}
	event := &seis.Event{LatitudeDeg: lat, LongitudeDeg: lon, DepthKm: h.decimal(wordEVDP), Magnitude: h.decimal(wordMAG), Region: h.text(wordKEVNM, 16)}
	// EVDP was in metres before SAC 101.5, and no field says which it is.
	if depth := event.DepthKm; depth != nil && (*depth > 800 || *depth < -10) {
		*depth /= 1000
	}
	if file.OriginS != nil {
		event.Time = file.Reference.Add(seis.Seconds(*file.OriginS)).Round(time.Microsecond)
		event.ID = catalog.EventID(event.Time)
	}
	return event
}

func (h header) integer(word int) int { return int(int32(h.order.Uint32(h.data[4*word:]))) }

// stored returns a float field, from the footer if that has it.
func (h header) stored(word int) float64 {
	if slot, ok := footerSlots[word]; ok && len(h.footer) > 0 {
		return math.Float64frombits(h.order.Uint64(h.footer[8*slot:]))
	}
	return float64(math.Float32frombits(h.order.Uint32(h.data[4*word:])))
}

// decimal returns a field as it was typed, 34.55 rather than 34.54999924, or nil if it is undefined.
func (h header) decimal(word int) *float64 {
	value := h.stored(word)
	if value == undefined || math.IsNaN(value) || math.IsInf(value, 0) {
		return nil
	}
	if float64(float32(value)) == value {
		value = rounded(value, -1, 32)
	}
	return &value
}

func (h header) text(word, size int) string {
	text, _, _ := strings.Cut(string(h.data[4*word:4*word+size]), "\x00")
	if text = strings.TrimSpace(strings.ToValidUTF8(text, "")); strings.HasPrefix(text, "-12345") {
		return ""
	}
	return text
}
