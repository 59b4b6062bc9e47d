package tally

import (
	"encoding/binary"
	"errors"
	"math"
	"time"
)

// DayLength is that of a UTC day. Days are numbered from 1970.
const DayLength = int64(24 * time.Hour)

// DayOf returns the number of the day that holds a time.
func DayOf(at int64) int64 {
	if at < 0 {
		return (at+1)/DayLength - 1
	}
	return at / DayLength
}

// A Piece is the part of a record that lies in one day.
type Piece struct {
	Day           int64
	start, end    int64
	halfSample    int64
	isFirst       bool // of its record
	timingQuality int
	sums          Sums
}

// longestRecord is far above the week that a record at 0.01 Hz may last.
const longestRecord = 100 * DayLength

// Split cuts a record at each midnight. timingQuality is negative if unknown.
// A record whose rate cannot be true has no pieces.
func Split(startTime, endTime time.Time, samples []float64, timingQuality int) []Piece {
	start, end := startTime.UnixNano(), endTime.UnixNano()
	if len(samples) == 0 || end <= start || end-start > longestRecord {
		return nil
	}
	period := float64(end-start) / float64(len(samples))
	index := func(at int64) int { return min(int(math.Ceil(float64(at-start)/period-1e-6)), len(samples)) }
	var pieces []Piece
	for from := start; from < end; {
		day := DayOf(from)
		to := min(end, (day+1)*DayLength)
		pieces = append(pieces, Piece{day, from, to, int64(period / 2), from == start, timingQuality, sumsOf(samples[index(from):index(to)])})
		from = to
	}
	return pieces
}

// Totals are the part of a Day that has a fixed size. A time is 0 if there is none.
type Totals struct {
	Sums
	Records    int64 // that start in the day
	HalfSample int64 // the largest: a shorter break is no gap

	TimedRecords, TimingQualitySum int64

	// The ends of the latest records with a signal, with flat peaks and with a spike.
	LastAlive, LastClipped, LastSpike int64

	LatencySumS    float64 // over the records, from the last sample to the arrival
	NewestReceived int64   // when the record with the latest sample arrived
	LastReceived   int64
	LongestSilence int64 // between two arrivals
}

// A Day sums up one channel's records in a day, or in a few.
type Day struct {
	Totals
	Cover
}

// Add counts a piece. The caller sees to it that no record is added twice.
func (d *Day) Add(p Piece, received int64) {
	if len(d.ends) == 0 || p.end > d.Last() {
		d.NewestReceived = received
	}
	if d.LastReceived != 0 {
		d.LongestSilence = max(d.LongestSilence, received-d.LastReceived)
	}
	d.LastReceived, d.HalfSample = max(d.LastReceived, received), max(d.HalfSample, p.halfSample)
	d.join(p.start, p.end, p.halfSample)
	d.add(p.sums)
	if p.isFirst {
		d.Records++
		d.LatencySumS += (float64(received) - float64(p.end-2*p.halfSample)) / 1e9
		if p.timingQuality >= 0 {
			d.TimedRecords, d.TimingQualitySum = d.TimedRecords+1, d.TimingQualitySum+int64(p.timingQuality)
		}
	}
	if p.sums.Flat < p.sums.Count {
		d.LastAlive = later(d.LastAlive, p.end)
	}
	if p.sums.Clipped > 0 {
		d.LastClipped = later(d.LastClipped, p.end)
	}
	if p.sums.Spikes > 0 {
		d.LastSpike = later(d.LastSpike, p.end)
	}
}

// later takes 0 as no time, also beside times before 1970.
func later(a, b int64) int64 {
	if a == 0 || b != 0 && b > a {
		return b
	}
	return a
}

// Holds reports whether the piece's time has samples already.
func (d *Day) Holds(p Piece) bool {
	return d.holds(p.start+p.halfSample, max(p.end-p.halfSample, p.start+p.halfSample+1))
}

// Extend adds a later day.
func (d *Day) Extend(next Day) {
	d.HalfSample = max(d.HalfSample, next.HalfSample)
	d.extend(next.Cover, d.HalfSample)
	d.add(next.Sums)
	d.Records, d.LatencySumS = d.Records+next.Records, d.LatencySumS+next.LatencySumS
	d.TimedRecords, d.TimingQualitySum = d.TimedRecords+next.TimedRecords, d.TimingQualitySum+next.TimingQualitySum
	d.LastAlive, d.LastClipped, d.LastSpike = later(d.LastAlive, next.LastAlive), later(d.LastClipped, next.LastClipped), later(d.LastSpike, next.LastSpike)
	d.NewestReceived, d.LastReceived = next.NewestReceived, max(d.LastReceived, next.LastReceived)
	d.LongestSilence = max(d.LongestSilence, next.LongestSilence)
}

// Covered is how much of the day has samples, in nanoseconds.
func (d *Day) Covered(day int64) int64 {
	return DayLength - d.Within(day*DayLength, (day+1)*DayLength, d.HalfSample).Missing
}

// fields lists the totals as they are stored. The order must never change.
func (t *Totals) fields() ([14]*int64, [5]*float64) {
	return [...]*int64{&t.Count, &t.Flat, &t.Clipped, &t.Spikes, &t.Records, &t.HalfSample, &t.TimedRecords, &t.TimingQualitySum,
			&t.LastAlive, &t.LastClipped, &t.LastSpike, &t.NewestReceived, &t.LastReceived, &t.LongestSilence},
		[...]*float64{&t.Mean, &t.Squares, &t.Min, &t.Max, &t.LatencySumS}
}

// Bytes is the stored form: 64-bit words of the totals, the starts and the ends.
func (d *Day) Bytes() []byte {
	integers, floats := d.fields()
	data := make([]byte, 0, 8*(len(integers)+len(floats)+2*len(d.starts)))
	for _, field := range integers {
		data = binary.LittleEndian.AppendUint64(data, uint64(*field))
	}
	for _, field := range floats {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(*field))
	}
	for _, times := range [...][]int64{d.starts, d.ends} {
		for _, at := range times {
			data = binary.LittleEndian.AppendUint64(data, uint64(at))
		}
	}
	return data
}

// Scan reads what Bytes wrote.
func (d *Day) Scan(stored any) error {
	data, _ := stored.([]byte)
	integers, floats := d.fields()
	coverBytes := len(data) - 8*(len(integers)+len(floats))
	if coverBytes <= 0 || coverBytes%16 != 0 {
		return errors.New("a day's tally is damaged")
	}
	next := func() (word uint64) {
		word, data = binary.LittleEndian.Uint64(data), data[8:]
		return word
	}
	for _, field := range integers {
		*field = int64(next())
	}
	for _, field := range floats {
		*field = math.Float64frombits(next())
	}
	d.starts, d.ends = make([]int64, coverBytes/16), make([]int64, coverBytes/16)
	for _, times := range [...][]int64{d.starts, d.ends} {
		for i := range times {
			times[i] = int64(next())
		}
	}
	return nil
}
