package httpapi

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"seisd/daemon/internal/health"
	"seisd/internal/analysis"
	"seisd/internal/store"
)

func (s *Server) addCorrectionRoutes() {
	route(s, get("/v1/corrections", "listCorrections", "List the exclusions and clock corrections, newest first"), s.listCorrections)
	route(s, huma.Operation{Method: http.MethodPost, Path: "/v1/corrections", OperationID: "addCorrection", DefaultStatus: http.StatusCreated,
		Summary:     "Exclude channels or correct their clock for a span, and reprocess the events that this touches",
		RequestBody: &huma.RequestBody{Required: true, Content: map[string]*huma.MediaType{jsonType: {Schema: schemaOf[newCorrection](s)}}}}, s.addCorrection)
	route(s, huma.Operation{Method: http.MethodDelete, Path: "/v1/corrections/{id}", OperationID: "deleteCorrection",
		Summary: "Delete a correction, and reprocess the events that it touched"}, s.deleteCorrection)
}

type correctionList struct {
	Corrections []store.Correction `json:"corrections"`
	More
}

func (s *Server) listCorrections(ctx context.Context, in *struct{ Paging }) (*reply[correctionList], error) {
	corrections, err := s.Store.Corrections(ctx, in.after.Number, in.Limit+1)
	corrections, more := paginate(in.Paging, corrections, func(c store.Correction) cursor { return cursor{Number: c.ID} })
	return &reply[correctionList]{correctionList{corrections, more}}, err
}

type newCorrection struct {
	Alert        store.ID `json:"alert,omitempty" doc:"Take what is not given from this alert. A reversed channel is excluded."`
	Kind         string   `json:"kind,omitempty" enum:"exclude,clock"`
	Channels     []string `json:"channels,omitempty" doc:"NET.STA.LOC.CHA or NET.STA, with * and ?."`
	Start        string   `json:"start,omitempty" doc:"The earliest origin time; UTC unless it has a zone. No limit unless given."`
	End          string   `json:"end,omitempty" doc:"The first origin time that it no longer holds for."`
	ClockErrorS  *float64 `json:"clock_error_s,omitempty" doc:"How far the clock was ahead at start, with the sign of an alert's size."`
	DriftSPerDay *float64 `json:"drift_s_per_day,omitempty" doc:"How fast that grew."`
	Note         string   `json:"note,omitempty"`
	Reprocess    *bool    `json:"reprocess,omitempty" doc:"True unless given."`
}

func (s *Server) addCorrection(ctx context.Context, in *struct{ RawRequest }) (*reply[store.Corrected], error) {
	body, err := in.limitedBody(maxParamsBytes)
	if err != nil {
		return nil, err
	}
	asked, err := readCorrection(body)
	if err != nil {
		return nil, err
	}
	if asked.Alert != 0 {
		if err := s.fillFromAlert(ctx, &asked); err != nil {
			return nil, err
		}
	}
	correction, err := asked.checked()
	if err != nil {
		return nil, err
	}
	if err := s.checkRecorded(ctx, correction.Channels); err != nil {
		return nil, err
	}
	added, err := s.Store.AddCorrection(ctx, correction, *cmp.Or(asked.Reprocess, new(true)))
	if errors.Is(err, store.ErrRepeated) {
		return nil, huma.Error409Conflict(err.Error())
	}
	s.Jobs.Wake()
	s.Monitor.Wake()
	return &reply[store.Corrected]{added}, err
}

func readCorrection(body io.Reader) (asked newCorrection, err error) {
	decoder := json.NewDecoder(body)
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(&asked); err == nil && decoder.More() {
		err = errors.New("there is more after the object")
	}
	if wrongType, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrongType.Field != "" {
		return asked, invalid("body."+wrongType.Field, "cannot be a JSON "+wrongType.Value)
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); err != nil && !tooLarge {
		err = huma.Error422UnprocessableEntity(fmt.Sprintf("the body is not a correction (%s); it takes alert, kind, channels, start, end, "+
			"clock_error_s, drift_s_per_day, note and reprocess", strings.TrimPrefix(err.Error(), "json: ")))
	}
	return asked, err
}

// checkRecorded refuses a pattern that names no channel, as it is likely mistyped.
func (s *Server) checkRecorded(ctx context.Context, patterns []string) error {
	channels, err := s.Store.Channels(ctx, nil, "", -1)
	for _, pattern := range patterns {
		if err == nil && !slices.ContainsFunc(channels, func(c store.Channel) bool { return analysis.NamesChannel(pattern, c.Codes) }) {
			return invalid("body.channels", pattern+" matches no stored channel")
		}
	}
	return err
}

func (s *Server) fillFromAlert(ctx context.Context, asked *newCorrection) error {
	alerts, err := s.Store.Alerts(ctx, store.AlertQuery{ID: asked.Alert}, 1)
	if err != nil {
		return err
	}
	if len(alerts) == 0 {
		return invalid("body.alert", fmt.Sprintf("there is no alert %d", asked.Alert))
	}
	alert := alerts[0]
	if asked.Channels == nil {
		asked.Channels = []string{alert.Channel}
	}
	asked.Start, asked.Note = cmp.Or(asked.Start, alert.Since.Format(time.RFC3339Nano)), cmp.Or(asked.Note, alert.Message)
	if alert.Until != nil {
		asked.End = cmp.Or(asked.End, alert.Until.Format(time.RFC3339Nano))
	}
	if alert.Kind == health.Reversed {
		asked.Kind = cmp.Or(asked.Kind, store.Exclusion)
	} else if asked.Kind = cmp.Or(asked.Kind, store.ClockCorrection); asked.Kind == store.ClockCorrection {
		filter := filterReader{location: "body."}
		days := alert.SizeTime.Sub(filter.instant("start", asked.Start)).Hours() / 24
		asked.DriftSPerDay = cmp.Or(asked.DriftSPerDay, alert.RateSPerDay, new(0.0))
		asked.ClockErrorS = cmp.Or(asked.ClockErrorS, new(alert.Size-*asked.DriftSPerDay*days))
		return filter.err
	}
	return nil
}

func (n newCorrection) checked() (store.Correction, error) {
	const (
		maxPatterns  = 500
		maxNoteBytes = 2000
	)
	filter := filterReader{location: "body."}
	c := store.Correction{Kind: n.Kind, Note: n.Note, ClockErrorS: *cmp.Or(n.ClockErrorS, new(0.0)), DriftSPerDay: *cmp.Or(n.DriftSPerDay, new(0.0))}
	span := filter.span(n.Start, n.End)
	if n.Start != "" {
		c.Start = &span.Start
	}
	if n.End != "" {
		c.End = &span.End
	}
	for _, pattern := range n.Channels {
		if err := analysis.CheckChannelPattern(pattern); err != nil || strings.ContainsAny(pattern, `[\`) {
			filter.fail("channels", fmt.Sprintf("%q is not NET.STA.LOC.CHA or NET.STA, with * and ?", pattern))
		}
		if strings.Count(pattern, ".") == 1 {
			pattern += ".*.*"
		}
		c.Channels = append(c.Channels, strings.ToUpper(strings.Replace(pattern, ".--.", "..", 1)))
	}
	isOfClock := c.ClockErrorS != 0 || c.DriftSPerDay != 0
	switch {
	case c.Kind != store.Exclusion && c.Kind != store.ClockCorrection:
		filter.fail("kind", "is neither exclude nor clock")
	case len(c.Channels) == 0 || len(c.Channels) > maxPatterns:
		filter.fail("channels", fmt.Sprintf("wants 1 to %d patterns", maxPatterns))
	case c.End != nil && span.End.Equal(span.Start):
		filter.fail("end", "is the same as start, and is not part of the span")
	case c.Kind == store.Exclusion && isOfClock:
		filter.fail("kind", "an exclusion takes no clock_error_s or drift_s_per_day")
	case c.Kind == store.ClockCorrection && !isOfClock:
		filter.fail("clock_error_s", "is required: the seconds by which the clock was ahead")
	case math.Abs(c.ClockErrorS) > analysis.MaxClockErrorS:
		filter.fail("clock_error_s", fmt.Sprintf("is beyond %g s", analysis.MaxClockErrorS))
	case math.Abs(c.DriftSPerDay) > 864:
		filter.fail("drift_s_per_day", "is beyond 864, a hundredth of the clock's rate")
	case c.DriftSPerDay != 0 && c.Start == nil:
		filter.fail("start", "is required with a drift, which counts from it")
	case len(c.Note) > maxNoteBytes:
		filter.fail("note", fmt.Sprintf("is longer than %d bytes", maxNoteBytes))
	}
	return c, filter.err
}

func (s *Server) deleteCorrection(ctx context.Context, in *struct {
	IDPath
	Reprocess bool `query:"reprocess" default:"true"`
}) (*reply[store.Corrected], error) {
	deleted, err := s.Store.DeleteCorrection(ctx, in.id, in.Reprocess)
	s.Jobs.Wake()
	s.Monitor.Wake()
	return &reply[store.Corrected]{deleted}, orMissing(err, "correction %d", in.id)
}
