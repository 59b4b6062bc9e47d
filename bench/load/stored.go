package main

import (
	"context"
	"database/sql"
	"hash/maphash"
	"net/url"

	_ "modernc.org/sqlite" // the driver
)

func openSQLite(path, options string) (*sql.DB, error) {
	db, err := sql.Open("sqlite", (&url.URL{Scheme: "file", Path: path, RawQuery: "_pragma=busy_timeout(10000)&" + options}).String())
	if err == nil {
		db.SetMaxOpenConns(1)
	}
	return db, err
}

// A probe looks into the daemon's database, which costs the daemon nothing.
type probe struct{ *sql.DB }

func (at site) probe() (probe, error) {
	db, err := openSQLite(at.database(), "mode=ro")
	return probe{db}, err
}

func (p probe) number(ctx context.Context, query string) (n int, err error) {
	err = p.QueryRowContext(ctx, query).Scan(&n)
	return n, err
}

// records counts those committed, as long as none has been removed.
func (p probe) records(ctx context.Context) (int, error) {
	return p.number(ctx, `SELECT coalesce(max(key), 0) FROM records`)
}

// A ledger holds, by the hash of a record's bytes, how often it was acknowledged
// less how often it was read back.
type ledger struct {
	seed    maphash.Seed
	balance map[uint64]int
	partial []byte
}

func newLedger() *ledger { return &ledger{seed: maphash.MakeSeed(), balance: make(map[uint64]int)} }

func (l *ledger) acknowledged(records []byte) { l.enter(records, 1) }

func (l *ledger) enter(records []byte, change int) (rest []byte) {
	for ; len(records) >= recordBytes; records = records[recordBytes:] {
		l.balance[maphash.Bytes(l.seed, records[:recordBytes])] += change
	}
	return records
}

// Write takes records that were read back, in pieces of any size.
func (l *ledger) Write(data []byte) (int, error) {
	l.partial = l.enter(append(l.partial, data...), -1)
	return len(data), nil
}

func (l *ledger) discrepancies() (missing, extra int) {
	for _, balance := range l.balance {
		missing, extra = missing+max(balance, 0), extra+max(-balance, 0)
	}
	return missing, extra
}

// audit reads all records back through dataselect, a component at a time.
func (l *ledger) audit(ctx context.Context, d *daemon, results *table) error {
	acknowledged := len(l.balance)
	for _, channel := range []string{"HHZ", "HHN", "HHE"} {
		if err := d.call(ctx, "/fdsnws/dataselect/1/query?format=native&start=2000-01-01&end=2200-01-01&cha="+channel, nil, l); err != nil {
			return err
		}
	}
	missing, extra := l.discrepancies()
	results.judge("acknowledged records, read back byte for byte", "each once", missing+extra == 0, "%d: %d missing, %d extra", acknowledged, missing, extra)
	return nil
}
