// Package events decides when a stored event is aligned, and turns its stored
// data into the files of the align analysis.
package events

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"seisd/internal/analysis"
	"seisd/internal/store"
	"seisd/seis"
)

// The names of an event's data among its job's files.
const (
	waveformsFile = "waveforms.mseed"
	stationsFile  = "stations.txt"
	eventFile     = "event.txt"
	modelFile     = "model"
)

// Bands holds the parameters of the automatic runs.
type Bands struct {
	definition analysis.Definition
	common     json.RawMessage
	each       []json.RawMessage
	params     []*analysis.AlignParams // common and each, decoded
	files      analysis.MemoryInputs   // the operator's earth model, if any
}

// NewBands takes JSON objects of align's parameters: one for all bands, and one
// a band. model is the content of an earth model file, or nil.
func NewBands(common json.RawMessage, each []json.RawMessage, model []byte) (*Bands, error) {
	definition, err := analysis.Find(analysis.AlignKind)
	if err != nil {
		return nil, err
	}
	b := &Bands{definition: definition, common: common, each: each}
	if model != nil {
		b.files = analysis.MemoryInputs{modelFile: model}
	}
	if _, err := b.decode(common); err != nil {
		return nil, fmt.Errorf("align: %w", err)
	}
	for i, own := range each {
		params, err := b.decode(common, own)
		if err == nil && b.index(params.Band) >= 0 {
			err = fmt.Errorf("band: %v is listed twice", params.Band)
		}
		if err != nil {
			return nil, fmt.Errorf("bands, entry %d: %w", i+1, err)
		}
		b.params = append(b.params, params)
	}
	if model != nil { // a faulty model must stop the start, not every event
		if _, err := b.params[0].Plan(&analysis.Env{Inputs: b.files}, seis.Event{DepthKm: new(0.0)}, nil, nil); err != nil {
			return nil, fmt.Errorf("align: model_file: %w", err)
		}
	}
	return b, nil
}

// First is the band that queries mean unless they name one.
func (b *Bands) First() store.Band { return store.Band(b.params[0].Band) }

// Phases returns the bands in their configured order, and the phase asked for in each.
func (b *Bands) Phases() (bands []store.Band, phases []string) {
	for _, params := range b.params {
		bands, phases = append(bands, store.Band(params.Band)), append(phases, params.Phase)
	}
	return bands, phases
}

func (b *Bands) index(band []float64) int {
	return slices.IndexFunc(b.params, func(p *analysis.AlignParams) bool { return slices.Equal(p.Band, band) })
}

// decode layers the objects and names the event's files, which they may not.
func (b *Bands) decode(objects ...json.RawMessage) (*analysis.AlignParams, error) {
	layers := make([][]byte, len(objects))
	for i, object := range objects {
		layers[i] = object
	}
	decoded, err := b.definition.Decode(layers...)
	if err != nil {
		return nil, err
	}
	params := decoded.(*analysis.AlignParams)
	named := analysis.Files(params)
	if params.EventID != "" {
		named["event_id"] = []analysis.File{""}
	}
	for _, field := range slices.Sorted(maps.Keys(named)) {
		if len(named[field]) > 0 {
			return nil, &analysis.ParamError{Field: field, Problem: "cannot be set here: the daemon supplies the files"}
		}
	}
	if len(params.ClockErrors) > 0 {
		return nil, &analysis.ParamError{Field: "clock_errors", Problem: "cannot be set here: record a correction at /v1/corrections"}
	}
	params.Waveforms, params.Stations, params.Event = []analysis.File{waveformsFile}, stationsFile, eventFile
	if b.files != nil {
		params.ModelFile = modelFile
	}
	return params, b.definition.Check(params)
}

// Reprocess returns the job for a client's JSON object of parameters. What that
// leaves out is as configured for its band, or for the first band if it names none.
func (b *Bands) Reprocess(eventID string, changes json.RawMessage) (store.NewJob, error) {
	asked, err := b.definition.Decode(b.common, b.each[0], changes)
	if err != nil {
		return store.NewJob{}, err
	}
	var configured json.RawMessage
	if i := b.index(asked.(*analysis.AlignParams).Band); i >= 0 {
		configured = b.each[i]
	}
	params, err := b.decode(b.common, configured, changes)
	if err != nil {
		return store.NewJob{}, err
	}
	job, err := b.job(eventID, params)
	if job.Lane == store.EventLane {
		job.Lane = store.ReprocessLane
	}
	return job, err
}

func (b *Bands) job(eventID string, params *analysis.AlignParams) (store.NewJob, error) {
	encoded, err := json.Marshal(params)
	job := store.NewJob{Kind: analysis.AlignKind, Params: encoded, Files: b.files, Event: eventID, Lane: store.EventLane}
	if params.MayTakeLong() {
		job.Lane = store.LongLane
	}
	return job, err
}
