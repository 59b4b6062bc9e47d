package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"modernc.org/sqlite"

	"seisd/internal/tally"
	"seisd/seis"
)

// A recorder is a driver that notes each statement with its arguments.
type recorder struct {
	sqlite.Driver
	statements sync.Map
}

type recordedConn struct {
	driver.Conn
	*recorder
}

type recordedStmt struct {
	driver.Stmt
	*recorder
	query string
}

func (r *recorder) Open(name string) (driver.Conn, error) {
	conn, err := r.Driver.Open(name)
	return recordedConn{conn, r}, err
}

func (c recordedConn) Prepare(query string) (driver.Stmt, error) {
	stmt, err := c.Conn.Prepare(query)
	return recordedStmt{stmt, c.recorder, query}, err
}

func (s recordedStmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	s.statements.Store(s.query, slices.Clone(args))
	return s.Stmt.(driver.StmtExecContext).ExecContext(ctx, args)
}

func (s recordedStmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	s.statements.Store(s.query, slices.Clone(args))
	return s.Stmt.(driver.StmtQueryContext).QueryContext(ctx, args)
}

var recording = sync.OnceValue(func() *recorder {
	r := new(recorder)
	sql.Register("recorded", r)
	return r
})

// mayScan lists what a plan may read whole, or in order up to a limit. Any other scan fails the test.
var mayScan = regexp.MustCompile(`^SCAN (` + strings.Join([]string{
	`(channels|c|epochs|delay_ids|corrections|alerts|scan_mark|m|unscanned|curves)\b.*`, // a row a channel, or fewer
	`CONSTANT ROW|\(subquery-\d+\)|\S+ VIRTUAL TABLE.*`,                                 // not tables
	`(events|e|jobs|rejects|runs|f) USING COVERING INDEX .*`,                            // counts, and retention's rounds
	`events USING INDEX (events_by_time|events_to_review)|detections`,                   // in the order of the list
}, "|") + `)$`)

// mustSeek lists how the tables of millions of rows may be entered: by all the leading columns that narrow them.
var (
	ofMillions = regexp.MustCompile(`^SEARCH (records|delays|d|channel_days) |^SEARCH r .*records`)
	mustSeek   = regexp.MustCompile(`\((channel=\? AND (start_ns|day)[<>=]|run=\?|rowid[=>]\?)|^SEARCH (records|channel_days) .*\(channel=\?\)$|^SEARCH records$`)
)

// SQLite has no statistics here, so it plans for an empty database as for a large one.
func TestNoQueryScansALargeTable(t *testing.T) {
	statements := &recording().statements
	driverName = "recorded"
	defer func() { driverName = "sqlite" }()
	s := openTemporary(t)
	statements.Clear()
	useEverything(t, s)

	count := 0
	statements.Range(func(key, value any) bool {
		query, args := key.(string), []any{}
		if strings.HasPrefix(query, "EXPLAIN") {
			return true
		}
		for _, arg := range value.([]driver.NamedValue) {
			args = append(args, arg.Value)
		}
		count++
		steps := must[[]string](t)(all(t.Context(), s.writer, func(step *string) []any { return []any{new(int), new(int), new(int), step} }, "EXPLAIN QUERY PLAN "+query, args...))
		for _, step := range steps {
			isSortOfDelays := strings.HasSuffix(step, "ORDER BY") && strings.Contains(query, " delays d")
			if strings.HasPrefix(step, "SCAN") && !mayScan.MatchString(step) || ofMillions.MatchString(step) && !mustSeek.MatchString(step) ||
				strings.Contains(step, "AUTOMATIC") || isSortOfDelays && !strings.Contains(query, "GROUP BY") {
				t.Errorf("%s\nin %s", step, query)
			}
		}
		return true
	})
	if count < 80 {
		t.Errorf("only %d statements were seen", count)
	}
}

// useEverything calls what the daemon calls again and again, with each filter.
func useEverything(t *testing.T, s *Store) {
	ctx, band, id := t.Context(), Band{0.5, 2}, shelfChannel.String()
	check := func(_ any, err error) {
		t.Helper()
		if err != nil && !errors.Is(err, ErrNotFound) {
			t.Fatal(err)
		}
	}
	span, some := Span{noon, noon.Add(time.Second)}, Range{new(1.0), new(2.0)}
	origin := seis.Event{ID: "e", Time: noon.AddDate(0, 0, 1), DepthKm: new(10.0)}
	record := Record{ID: shelfChannel, Start: span.Start, End: span.End, Samples: 1, Data: []byte{1}, Pieces: tally.Split(span.Start, span.End, []float64{1}, -1)}
	overlap := record
	overlap.Digest++
	save(t, s, Message{Received: noon, Records: []Record{record, overlap}, Events: []seis.Event{origin}, Stations: []seis.Station{{ID: shelfChannel}},
		Curve: &NewCurve{Path: "p", Data: []byte{1}, Job: NewJob{Params: []byte("{}")}}, Problem: "some"})

	check(nil, s.ReviewUnprocessed(ctx, "settings"))
	review := must[[]Review](t)(s.DueReviews(ctx, noon, 1))[0]
	review.State, review.RunBasis, review.Jobs = Processing, "basis", []NewJob{{Event: "e", Params: []byte("{}")}}
	check(nil, s.SaveReviews(ctx, review))
	run := &NewRun{Run: Run{Band: band, Params: []byte("{}"), Summary: []byte("{}")}, Origin: origin, Delays: []SitedDelay{{Delay: Delay{ID: id}}}}
	_, _, err := s.EndJob(ctx, 2, Outcome{State: Done, Run: run, Files: map[string][]byte{"a.png": nil}})
	check(nil, err)

	for _, q := range []DelayQuery{{}, {Channels: []string{id}}, {Channels: []string{"none"}}, {Channels: []string{"*Z", "YY.*"}}, {Events: []string{"e", "f*"}}, {Accepted: new(true)}, {Time: span},
		{DistanceDeg: some}, {BackAzimuthDeg: some}, {BackAzimuthDeg: Range{some.Max, some.Min}}, {DepthKm: some}, {Magnitude: some}, {AfterTime: noon, AfterRun: 1, AfterID: id}} {
		q.Band = band
		check(s.Delays(ctx, q, 10))
	}
	for _, q := range []EventQuery{{}, {IDs: []string{"e"}}, {IDs: []string{"*e"}}, {State: Done}, {Time: span}, {DepthKm: some, Magnitude: some}, {AfterTime: noon, AfterID: "e"}} {
		check(s.Events(ctx, q, 10))
	}
	check(s.Event(ctx, "e"))
	check(s.Runs(ctx, "e", RunQuery{Band: band}, 1))
	check(s.RunDelays(ctx, 2))
	check(s.Measurements(ctx, 2))
	check(s.NewestRuns(ctx, band))
	check(s.ChannelMeasurements(ctx, id, band, span, NewestRun{Run: 1}, 10))
	check(s.RunsAreComing(ctx))
	check(s.Jobs(ctx, "", 0, 10))
	check(s.Jobs(ctx, Done, 0, 10))
	check(s.JobInputs(ctx, 2))
	check(s.JobOutputs(ctx, 2))
	check(s.JobOutput(ctx, 2, "a.png"))
	check(s.Paths(ctx, "", 10))
	check(s.Rejects(ctx, 0, 10))
	check(s.Alerts(ctx, AlertQuery{State: AlertOpen}, 10))
	check(s.Counts(ctx))

	check(s.Channels(ctx, []string{"*Z"}, "", 10))
	check(s.Stations(ctx, span))
	check(s.HasRecords(ctx, span))
	check(s.RecordTimes(ctx, shelfChannel, span))
	check(s.AppendRecords(ctx, nil, shelfChannel, span, 100))
	check(s.CountRecords(ctx, shelfChannel, span, 10))
	for record, err := range s.Records(ctx, shelfChannel, span) {
		check(record, err)
	}
	check(s.NewestDays(ctx, ChannelRange{}))
	check(s.Days(ctx, id, 1, 2))
	check(s.DayCovers(ctx, ChannelRange{}, 1, 2))
	check(s.ChannelPasts(ctx, ChannelRange{}))
	check(s.MarkUnscanned(ctx, time.Minute, time.Minute))
	check(s.Unscanned(ctx, 10))
	check(nil, s.SaveScan(ctx, span, nil))
	check(s.Detections(ctx, span, 10))
	check(nil, s.PlanBackfill(ctx, Backfill{Event: "e"}))
	check(s.DueBackfill(ctx, noon))

	check(s.AddCorrection(ctx, Correction{Channels: []string{id}, Start: &noon}, true))
	check(s.Expire(ctx, Expiry{Now: noon.AddDate(1, 0, 0), MaxAge: time.Hour, Reach: func(json.RawMessage) ([][2]float64, error) { return [][2]float64{{0, 1}}, nil }}))
	check(s.ExpireJobFiles(ctx, time.Now().Add(time.Hour)))
}
