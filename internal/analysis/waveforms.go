package analysis

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sort"
	"time"

	"seisd/internal/format"
	"seisd/internal/format/event"
	"seisd/internal/format/mseed"
	"seisd/internal/format/sac"
	"seisd/internal/format/station"
	"seisd/seis"
)

// waveforms holds miniSEED and SAC files by channel. Records are decoded only
// when asked for, so a day's files cost no more memory than their size.
type waveforms struct {
	env     *Env
	records map[seis.ChannelID][]fileRecord
	sacs    map[seis.ChannelID][]sacFile
	cover   coverage // of all channels; made when first needed
}

type fileRecord struct {
	*mseed.Record
	file string
}

type sacFile struct {
	sac.File
	name string
}

// loadWaveforms reads files and folders. A file of another kind is an error if
// it was named, and a warning if it only lay in a folder.
func loadWaveforms(ctx context.Context, env *Env, files []File) (*waveforms, error) {
	w := &waveforms{env: env, records: make(map[seis.ChannelID][]fileRecord), sacs: make(map[seis.ChannelID][]sacFile)}
	found, err := Expand(env.Inputs, files)
	if err != nil {
		return nil, err
	}
	for i, file := range found {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		env.progress("reading", i, len(found))
		data, err := env.read(File(file.Name))
		if err != nil {
			return nil, err
		}
		switch kind := format.Detect(data); {
		case kind == format.MiniSEED:
			w.addMiniSEED(file.Name, data)
		case kind == format.SAC:
			read, err := sac.Read(file.Name, data)
			if err != nil {
				return nil, err
			}
			w.sacs[read.Trace.ID] = append(w.sacs[read.Trace.ID], sacFile{read, file.Name})
		case file.InFolder:
			env.warnf("%s: left out, as it is not miniSEED or SAC", file.Name)
		default:
			return nil, fmt.Errorf("%s: not miniSEED or SAC", file.Name)
		}
	}
	if len(w.records)+len(w.sacs) == 0 {
		return nil, fmt.Errorf("%s: no waveforms with samples", files[0])
	}
	return w, nil
}

func (w *waveforms) addMiniSEED(name string, data []byte) {
	contents := mseed.Scan(data)
	for _, problem := range contents.Problems {
		w.env.warnf("%s: %v", name, problem)
	}
	for i := range contents.Records {
		record := &contents.Records[i]
		w.records[record.ID] = append(w.records[record.ID], fileRecord{record, name})
	}
}

// ids lists the channels in order.
func (w *waveforms) ids() []seis.ChannelID {
	ids := slices.AppendSeq(slices.Collect(maps.Keys(w.records)), maps.Keys(w.sacs))
	slices.SortFunc(ids, seis.ChannelID.Compare)
	return slices.Compact(ids)
}

// recordsIn returns a channel's records that touch a span and the count of their
// samples, unless those are too many to decode.
func (w *waveforms) recordsIn(id seis.ChannelID, start, end time.Time) (records []fileRecord, samples int, err error) {
	for _, record := range w.records[id] {
		if !record.Start.After(end) && !record.End().Before(start) {
			records, samples = append(records, record), samples+record.SampleCount
		}
	}
	if samples > maxChannelSamples {
		return nil, 0, fmt.Errorf("%d samples in the window are more than the limit of %d", samples, maxChannelSamples)
	}
	return records, samples, nil
}

// between returns a channel's records and SAC traces that touch a span, whole
// and unjoined. A record that cannot be decoded gets a warning.
func (w *waveforms) between(id seis.ChannelID, start, end time.Time) ([]seis.Trace, error) {
	records, _, err := w.recordsIn(id, start, end)
	if err != nil {
		return nil, err
	}
	var traces []seis.Trace
	for _, record := range records {
		samples, err := record.AppendSamples(nil)
		if err != nil {
			w.env.warnf("%s: record at offset %d (%s): %v", record.file, record.Offset, id, err)
			continue
		}
		traces = append(traces, seis.Trace{ID: id, Start: record.Start, RateHz: record.RateHz, Samples: samples})
	}
	for _, file := range w.sacs[id] {
		if trace := file.Trace; !trace.Start.After(end) && !trace.TimeAt(len(trace.Samples)).Before(start) {
			traces = append(traces, trace)
		}
	}
	return traces, nil
}

// touches reports whether any channel has samples in a span.
func (w *waveforms) touches(start, end time.Time) bool {
	if w.cover == nil {
		w.cover = coverageOf(slices.Concat(slices.Collect(maps.Values(w.records))...), w.sacFiles())
	}
	return w.cover.touches(start, end)
}

// A coverage is the spans that have samples, in order and apart.
type coverage []timeSpan

type timeSpan struct{ start, end time.Time }

func coverageOf(records []fileRecord, files []sacFile) coverage {
	spans := make([]timeSpan, 0, len(files))
	for _, record := range records {
		if last := len(spans) - 1; last >= 0 && record.Start.Equal(spans[last].end) { // most do, which spares the sort
			spans[last].end = record.End()
		} else {
			spans = append(spans, timeSpan{record.Start, record.End()})
		}
	}
	for _, file := range files {
		spans = append(spans, timeSpan{file.Trace.Start, file.Trace.TimeAt(len(file.Trace.Samples))})
	}
	slices.SortFunc(spans, func(a, b timeSpan) int { return a.start.Compare(b.start) })
	var joined coverage
	for _, span := range spans {
		if last := len(joined) - 1; last < 0 || span.start.After(joined[last].end) {
			joined = append(joined, span)
		} else if span.end.After(joined[last].end) {
			joined[last].end = span.end
		}
	}
	return joined
}

func (c coverage) touches(start, end time.Time) bool {
	i := sort.Search(len(c), func(i int) bool { return c[i].end.After(start) })
	return i < len(c) && !c[i].start.After(end)
}

// sacFiles lists the SAC files by channel.
func (w *waveforms) sacFiles() []sacFile {
	var files []sacFile
	for _, id := range slices.SortedFunc(maps.Keys(w.sacs), seis.ChannelID.Compare) {
		files = append(files, w.sacs[id]...)
	}
	return files
}

// loadStations reads a station file, with a warning for each epoch left out.
func loadStations(env *Env, file File) ([]seis.Station, error) {
	return loadCatalogue(env, file, station.Read)
}

// loadEvents reads an event file, with a warning for each event left out.
func loadEvents(env *Env, file File) ([]seis.Event, error) {
	return loadCatalogue(env, file, event.Read)
}

func loadCatalogue[T any](env *Env, file File, read func(string, []byte) ([]T, []error, error)) ([]T, error) {
	data, err := env.read(file)
	if err != nil {
		return nil, err
	}
	entries, problems, err := read(string(file), data)
	for _, problem := range problems {
		env.warnf("%v", problem)
	}
	return entries, err
}
