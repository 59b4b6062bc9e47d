-- What a channel recorded in a UTC day. It stays when the records are deleted.
CREATE TABLE channel_days (
    channel    INTEGER NOT NULL,
    day        INTEGER NOT NULL, -- since 1970
    records    INTEGER NOT NULL,
    covered_ns INTEGER NOT NULL,
    tally      BLOB NOT NULL,    -- see package tally
    UNIQUE (channel, day)
) STRICT;

-- Records that count in no day, as their times cannot be true.
CREATE TABLE misdated (
    channel INTEGER PRIMARY KEY,
    records INTEGER NOT NULL
) STRICT;

CREATE TABLE alerts (
    key            INTEGER PRIMARY KEY AUTOINCREMENT,
    channel        TEXT NOT NULL,
    kind           TEXT NOT NULL,
    since_us       INTEGER NOT NULL,
    last_good_us   INTEGER,
    until_us       INTEGER,
    opened_us      INTEGER NOT NULL,
    closed_us      INTEGER,
    size           REAL NOT NULL,
    size_error     REAL,
    sized_us       INTEGER NOT NULL,
    rate_s_per_day REAL,
    events         INTEGER NOT NULL,
    message        TEXT NOT NULL,
    announced      INTEGER NOT NULL -- its present state and kind have been published
) STRICT;

CREATE TABLE corrections (
    key             INTEGER PRIMARY KEY AUTOINCREMENT,
    kind            TEXT NOT NULL,
    channels        TEXT NOT NULL, -- JSON array of patterns
    start_us        INTEGER,
    end_us          INTEGER,
    clock_error_s   REAL NOT NULL,
    drift_s_per_day REAL NOT NULL,
    note            TEXT NOT NULL,
    created_us      INTEGER NOT NULL
) STRICT;

-- JSON: the corrections that were applied, as they then stood.
ALTER TABLE runs ADD COLUMN corrections TEXT NOT NULL DEFAULT '[]';

-- Arrivals that a run found beyond its largest lag.
CREATE TABLE displaced (
    run         INTEGER NOT NULL REFERENCES runs,
    id          TEXT NOT NULL,
    delay_s     REAL NOT NULL,
    correlation REAL NOT NULL,
    polarity    INTEGER NOT NULL,
    PRIMARY KEY (run, id)
) STRICT, WITHOUT ROWID;
