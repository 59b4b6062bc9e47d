-- How far each feed has come, as JSON of the feed's own.
CREATE TABLE bookmarks (
    feed  TEXT PRIMARY KEY,
    state TEXT NOT NULL
) STRICT;

CREATE TABLE backfills (
    event   INTEGER PRIMARY KEY REFERENCES events,
    windows TEXT NOT NULL, -- digest of its channels and their spans
    due_us  INTEGER        -- when to look for holes next
) STRICT;
CREATE INDEX backfills_due ON backfills (due_us) WHERE due_us IS NOT NULL;

-- The waveforms that each run read, which retention keeps.
CREATE TABLE run_spans (
    run      INTEGER NOT NULL REFERENCES runs,
    start_ns INTEGER NOT NULL,
    end_ns   INTEGER NOT NULL,
    PRIMARY KEY (run, start_ns)
) STRICT, WITHOUT ROWID;
