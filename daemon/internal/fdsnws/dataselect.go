package fdsnws

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"seisd/internal/format/mseed"
	"seisd/internal/store"
	"seisd/seis"
)

const (
	mseedType  = "application/vnd.fdsn.mseed"
	maxRecords = 2_000_000 // of one answer: 1 GB of 512-byte records
	writeBytes = 256 << 10
)

func dataselectService() service {
	return service{name: "dataselect", version: "1.1.0", takesBulk: true, mediaTypes: []string{mseedType}, answer: (*Server).dataselect,
		params: slices.Concat(timeParams, codeParams, []param{
			choice("quality", "B", "D", "R", "Q", "M", "*"),
			{name: "minimumlength", kind: number, usual: "0", most: 1e9},
			flag("longestonly", false),
			choice("format", "miniseed", "mseed", "native"),
			noDataParam,
		})}
}

// An order is the spans that are wanted of one channel, in order of start.
type order struct {
	id    seis.ChannelID
	spans []store.Span
}

// dataselect streams whole records, by channel and start and each once.
func (s *Server) dataselect(w http.ResponseWriter, q *request) error {
	orders, err := s.orders(q)
	if err != nil {
		return err
	}
	var buffer []byte
	begun := false
	flush := func() error {
		w.Header().Set("Content-Type", mseedType)
		w.Header().Set("Content-Disposition", `attachment; filename="seisd.mseed"`)
		_, err := w.Write(buffer)
		buffer, begun = buffer[:0], true
		return err
	}
	for _, o := range orders {
		for record, err := range s.Store.Records(q.ctx, o.id, o.spans...) {
			switch {
			case err != nil || !q.takesQuality(record):
			case q.text("format") == "native":
				buffer = append(buffer, record.Data...)
			default:
				buffer = mseed.AppendV2(buffer, record.Data)
			}
			if err == nil && len(buffer) >= writeBytes {
				err = flush()
			}
			if err != nil && begun { // break the connection, or the part would pass for the whole
				s.Log.Warn("a dataselect answer broke off", "error", err)
				_ = http.NewResponseController(w).SetWriteDeadline(time.Unix(1, 0))
				return nil
			}
			if err != nil {
				return err
			}
		}
	}
	if !begun && len(buffer) == 0 {
		return errNoData
	}
	_ = flush() // the client may have gone
	return nil
}

func (q *request) takesQuality(record store.Record) bool {
	wanted := q.text("quality")
	return strings.Contains("B*", wanted) || wanted[0] == mseed.Quality(record.Data)
}

// orders refuses too large a request before anything is sent.
func (s *Server) orders(q *request) ([]order, error) {
	channels, err := s.Store.Channels(q.ctx, nil, "", -1)
	if err != nil {
		return nil, err
	}
	var orders []order
	room := maxRecords
	for _, channel := range channels {
		if err := q.ctx.Err(); err != nil {
			return nil, err
		}
		o := order{channel.Codes, q.spansOf(channel)}
		for _, span := range o.spans {
			count, err := s.Store.CountRecords(q.ctx, o.id, span, room+1)
			if err != nil {
				return nil, err
			}
			if room -= count; room < 0 {
				return nil, refusal{http.StatusRequestEntityTooLarge, fmt.Sprintf("more than %d records match; ask for less at a time, or use seisd export", maxRecords)}
			}
		}
		if q.is("longestonly") || q.number("minimumlength") > 0 {
			if o.spans, err = s.longSegments(q, o); err != nil {
				return nil, err
			}
		}
		orders = append(orders, o)
	}
	return orders, nil
}

// spansOf returns the spans that the selections ask of a channel, sorted and apart.
func (q *request) spansOf(channel store.Channel) []store.Span {
	var spans, joined []store.Span
	for _, s := range q.selections {
		span := s.span
		if span.End.IsZero() || span.End.After(channel.End) {
			span.End = channel.End
		}
		if span.Start.Before(channel.Start) {
			span.Start = channel.Start
		}
		if !span.End.Before(span.Start) && s.has(channel.Codes) {
			spans = append(spans, span)
		}
	}
	slices.SortFunc(spans, func(a, b store.Span) int { return a.Start.Compare(b.Start) })
	for _, span := range spans {
		if last := len(joined) - 1; last < 0 || span.Start.After(joined[last].End) {
			joined = append(joined, span)
		} else if span.End.After(joined[last].End) {
			joined[last].End = span.End
		}
	}
	return joined
}

// longSegments narrows an order to the stretches without a gap that minimumlength
// and longestonly choose. Their lengths are taken within the spans.
func (s *Server) longSegments(q *request, o order) ([]store.Span, error) {
	var segments []store.Span
	length := func(s store.Span) time.Duration { return s.End.Sub(s.Start) }
	for _, span := range o.spans {
		records, err := s.Store.RecordTimes(q.ctx, o.id, span)
		if err != nil {
			return nil, err
		}
		from := span.Start
		for _, hole := range append(store.Holes(records, span), store.Span{Start: span.End}) {
			if segment := (store.Span{Start: from, End: hole.Start}); length(segment) > 0 && length(segment).Seconds() >= q.number("minimumlength") {
				segments = append(segments, segment)
			}
			from = hole.End
		}
	}
	if q.is("longestonly") && len(segments) > 1 {
		segments = []store.Span{slices.MaxFunc(segments, func(a, b store.Span) int { return cmp.Compare(length(a), length(b)) })}
	}
	return segments, nil
}
