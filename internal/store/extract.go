package store

import (
	"context"
	"iter"
	"math"
	"time"

	"seisd/seis"
)

const recordsAPage = 1000

// bounds puts the ends of time in place of a span's open ends.
func (s Span) bounds() (startNs, endNs int64) {
	epoch := time.Unix(0, 0)
	if s.End.IsZero() {
		return int64(s.Start.Sub(epoch)), math.MaxInt64
	}
	return int64(s.Start.Sub(epoch)), int64(s.End.Sub(epoch))
}

const channelByCodes = `(c.network, c.station, c.location, c.channel) = (?1, ?2, ?3, ?4)`

// Records yields, by start and each once, a channel's records that touch any of
// the spans, which are in order of start. It holds no connection while the
// caller works, so a slow caller holds nobody up.
func (s *Store) Records(ctx context.Context, id seis.ChannelID, spans ...Span) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		after := []any{int64(math.MinInt64), 0, 0}
		for _, span := range spans {
			startNs, endNs := span.bounds()
			for more := true; more; {
				page, err := all(ctx, s.reader, func(r *Record) []any {
					return []any{(*nanos)(&r.Start), (*nanos)(&r.End), &r.Digest, &r.Samples, &r.Data}
				}, `SELECT r.start_ns, r.end_ns, r.digest, r.samples, r.data FROM channels c JOIN records r ON r.channel = c.key
					WHERE `+channelByCodes+` AND r.start_ns BETWEEN max(?5 - c.longest_ns, ?8) AND ?6 AND r.end_ns > ?5
					AND (r.start_ns > ?8 OR (r.end_ns, r.digest) > (?9, ?10)) ORDER BY r.start_ns, r.end_ns, r.digest LIMIT ?7`,
					append([]any{id.Network, id.Station, id.Location, id.Channel, startNs, endNs, recordsAPage}, after...)...)
				if err != nil {
					yield(Record{}, err)
					return
				}
				for _, record := range page {
					if record.ID = id; !yield(record, nil) {
						return
					}
				}
				if len(page) > 0 {
					last := page[len(page)-1]
					after = []any{nanos(last.Start), nanos(last.End), last.Digest}
				}
				more = len(page) == recordsAPage
			}
		}
	}
}

// CountRecords counts a channel's records that touch a span, up to a limit. It reads only the index.
func (s *Store) CountRecords(ctx context.Context, id seis.ChannelID, span Span, limit int) (int, error) {
	startNs, endNs := span.bounds()
	return one(ctx, s.reader, itself[int], `SELECT count(*) FROM (SELECT 1 FROM channels c JOIN records r ON r.channel = c.key
		WHERE `+channelByCodes+` AND r.start_ns BETWEEN ?5 - c.longest_ns AND ?6 AND r.end_ns > ?5 LIMIT ?7)`,
		id.Network, id.Station, id.Location, id.Channel, startNs, endNs, limit)
}

// EventsReceivedAfter returns the ids of the events of which a version arrived after a time.
func (s *Store) EventsReceivedAfter(ctx context.Context, after time.Time) ([]string, error) {
	return all(ctx, s.reader, itself[string], `SELECT id FROM events WHERE received_us > ?`, after.UnixMicro())
}

// SitesReceivedAfter returns the station codes of which an epoch arrived after a time, as NET.STA.
func (s *Store) SitesReceivedAfter(ctx context.Context, after time.Time) ([]string, error) {
	return all(ctx, s.reader, itself[string], `SELECT DISTINCT network || '.' || station FROM epochs WHERE received_us > ?`, after.UnixMicro())
}
