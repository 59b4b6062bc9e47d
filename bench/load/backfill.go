package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

type backfill struct {
	Channels int           `default:"300" help:"One file each."`
	Length   time.Duration `default:"1h" help:"Of each file, at 100 Hz."`
	Rounds   int           `default:"3" help:"Of both ways, in turn. The median ratio counts."`
}

func (b *backfill) Validate() error {
	if b.Channels < 3 || b.Length < time.Minute || float64(b.Channels)*b.Length.Seconds() > 2e7 || b.Rounds < 1 || b.Rounds > 20 {
		return errors.New("wants 3 or more channels of a minute or more, up to 2e7 s together, and 1 to 20 rounds")
	}
	return nil
}

func (b *backfill) measure(ctx context.Context, at site, results *table) error {
	note("making the files")
	start := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	recorded, err := record(ctx, newArray(b.Channels), nil, start, start.Add(b.Length))
	if err != nil {
		return err
	}
	files, records := filepath.Join(at.folder, "files"), 0
	if err := os.Mkdir(files, 0o700); err != nil {
		return err
	}
	for i, data := range recorded {
		if err := writeSynced(filepath.Join(files, fmt.Sprintf("%05d.mseed", i)), data); err != nil {
			return err
		}
		records += len(data) / recordBytes
	}
	results.add("files", "%d, with %d records of 512 bytes", len(recorded), records)
	var ratios []float64
	var bareRates, rates []string
	for round := range b.Rounds {
		note("round %d", round+1)
		bare, err := insertBare(ctx, at, recorded)
		if err != nil {
			return err
		}
		took, err := publish(ctx, at, files, records, func(d *daemon) error {
			if round > 0 {
				return nil
			}
			sent := newLedger()
			for _, data := range recorded {
				sent.acknowledged(data)
			}
			return sent.audit(ctx, d, results)
		})
		if err != nil {
			return err
		}
		rate := func(d time.Duration) string { return fmt.Sprintf("%.0f", float64(records)/d.Seconds()) }
		ratios, bareRates, rates = append(ratios, bare.Seconds()/took.Seconds()), append(bareRates, rate(bare)), append(rates, rate(took))
	}
	slices.Sort(ratios)
	results.add("bare SQLite inserts", "%s records a second", strings.Join(bareRates, ", "))
	results.add("`seisd publish`, to the last commit", "%s records a second", strings.Join(rates, ", "))
	results.judge("ratio, median", "0.5", ratios[len(ratios)/2] >= 0.5, "%.2f", ratios[len(ratios)/2])
	return nil
}

// writeSynced leaves no dirty pages to slow a later measurement.
func writeSynced(path string, data []byte) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Sync(), file.Close())
}

// publish times a new daemon with default settings, and then hands it to check.
func publish(ctx context.Context, at site, files string, records int, check func(*daemon) error) (time.Duration, error) {
	if err := os.RemoveAll(at.data()); err != nil {
		return 0, err
	}
	d, err := at.serve(ctx)
	if err != nil {
		return 0, err
	}
	defer d.stop()
	database, err := at.probe()
	if err != nil {
		return 0, err
	}
	defer database.Close()
	began := time.Now()
	publisher := at.command(ctx, "publish", "--nats", d.natsURL, files)
	if output, err := publisher.CombinedOutput(); err != nil {
		return 0, fmt.Errorf("seisd publish: %w: %s", err, output)
	}
	err = await(ctx, "the records to be stored", 20*time.Millisecond, func() (bool, error) {
		stored, err := database.records(ctx)
		return stored >= records, err
	})
	took := time.Since(began)
	used, usageErr := d.usage()
	if err := errors.Join(err, usageErr); err != nil {
		return 0, err
	}
	note("seisd: %.1f s, with %.1f s of CPU in the daemon and %.1f s in the publisher; %.0f MB resident at most", took.Seconds(), used.cpuS,
		(publisher.ProcessState.UserTime() + publisher.ProcessState.SystemTime()).Seconds(), used.peakMB)
	return took, check(d)
}

// insertBare times the same records going from memory, undecoded, into a table
// like the daemon's: one prepared statement, and a synced commit for each 1,000.
func insertBare(ctx context.Context, at site, recorded [][]byte) (took time.Duration, err error) {
	path := filepath.Join(at.folder, "bare.db")
	db, err := openSQLite(path, "_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=cache_size(-32000)")
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, db.Close(), os.Remove(path)) }()
	_, err = db.ExecContext(ctx, `CREATE TABLE records (key INTEGER PRIMARY KEY, channel INTEGER, start_ns INTEGER, end_ns INTEGER,
		digest INTEGER, samples INTEGER, received_us INTEGER, data BLOB, UNIQUE (channel, start_ns, end_ns, digest, samples))`)
	if err != nil {
		return 0, err
	}
	var rows []bareRow
	for channel, data := range recorded {
		for i := 0; i < len(data); i += recordBytes {
			rows = append(rows, bareRow{channel, 1.6e18 + int64(i/recordBytes)*4e9, data[i : i+recordBytes]})
		}
	}
	began := time.Now()
	for batch := range slices.Chunk(rows, 1000) {
		if err := insertBatch(ctx, db, batch); err != nil {
			return 0, err
		}
	}
	note("bare: %.1f s", time.Since(began).Seconds())
	return time.Since(began), nil
}

type bareRow struct {
	channel int
	startNs int64
	data    []byte
}

func insertBatch(ctx context.Context, db *sql.DB, rows []bareRow) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx) // the driver would watch it with a goroutine a row
	insert, err := tx.PrepareContext(ctx, `INSERT INTO records VALUES (NULL, ?, ?, ?, ?, 400, 1600000000000000, ?)`)
	if err != nil {
		return errors.Join(err, tx.Rollback())
	}
	defer insert.Close()
	for _, row := range rows {
		if _, err := insert.ExecContext(ctx, row.channel, row.startNs, row.startNs+4e9, -row.startNs, row.data); err != nil {
			return errors.Join(err, tx.Rollback())
		}
	}
	return tx.Commit()
}
