-- Times ending in _ns are nanoseconds since 1970, and those in _us microseconds,
-- which also reach historical events and the epochs that end in 2599.

CREATE TABLE channels (
    key         INTEGER PRIMARY KEY,
    id          TEXT NOT NULL,
    network     TEXT NOT NULL,
    station     TEXT NOT NULL,
    location    TEXT NOT NULL,
    channel     TEXT NOT NULL,
    records     INTEGER NOT NULL,
    samples     INTEGER NOT NULL,
    start_ns    INTEGER NOT NULL,
    end_ns      INTEGER NOT NULL,
    longest_ns  INTEGER NOT NULL, -- of one record: how far back a time query must look
    received_us INTEGER NOT NULL,
    UNIQUE (network, station, location, channel)
) STRICT;
CREATE INDEX channels_by_id ON channels (id);

CREATE TABLE records (
    key         INTEGER PRIMARY KEY,
    channel     INTEGER NOT NULL,
    start_ns    INTEGER NOT NULL,
    end_ns      INTEGER NOT NULL, -- when the next sample is due
    digest      INTEGER NOT NULL, -- of the samples, so that a clock step hides no record
    samples     INTEGER NOT NULL,
    received_us INTEGER NOT NULL,
    data        BLOB NOT NULL,    -- the miniSEED record as it came
    UNIQUE (channel, start_ns, end_ns, digest, samples)
) STRICT;

CREATE TABLE epochs (
    network       TEXT NOT NULL,
    station       TEXT NOT NULL,
    location      TEXT NOT NULL,
    channel       TEXT NOT NULL,
    start_us      INTEGER NOT NULL, -- an open end is the least or greatest integer
    end_us        INTEGER NOT NULL,
    latitude_deg  REAL NOT NULL,
    longitude_deg REAL NOT NULL,
    elevation_m   REAL,
    depth_m       REAL,
    azimuth_deg   REAL,
    dip_deg       REAL,
    rate_hz       REAL,
    received_us   INTEGER NOT NULL,
    PRIMARY KEY (network, station, location, channel, start_us)
) STRICT, WITHOUT ROWID;

CREATE TABLE events (
    key            INTEGER PRIMARY KEY,
    id             TEXT NOT NULL UNIQUE,
    source_id      TEXT NOT NULL UNIQUE,
    time_us        INTEGER NOT NULL,
    latitude_deg   REAL NOT NULL,
    longitude_deg  REAL NOT NULL,
    depth_km       REAL,
    magnitude      REAL,
    magnitude_type TEXT NOT NULL,
    region         TEXT NOT NULL,
    received_us    INTEGER NOT NULL,

    state          TEXT NOT NULL DEFAULT 'waiting',
    reason         TEXT NOT NULL DEFAULT '',
    revision       INTEGER NOT NULL DEFAULT 0, -- counts arrivals that may concern it
    review_us      INTEGER,                    -- when to look at it next
    span_start_ns  INTEGER,                    -- the waveforms that concern it
    span_end_ns    INTEGER,
    seen_basis     TEXT NOT NULL DEFAULT '',   -- digest of its inputs at the last look
    changed_us     INTEGER,                    -- when that last changed
    pending_us     INTEGER,                    -- when it first differed from run_basis
    run_basis      TEXT NOT NULL DEFAULT ''    -- digest of the inputs last queued
) STRICT;
CREATE INDEX events_by_time ON events (time_us, id, magnitude, depth_km);
CREATE INDEX events_by_state ON events (state, time_us, id);
CREATE INDEX events_by_span ON events (span_end_ns, span_start_ns) WHERE span_end_ns IS NOT NULL;
CREATE INDEX events_to_review ON events (time_us, review_us) WHERE review_us IS NOT NULL;

CREATE TABLE jobs (
    key         INTEGER PRIMARY KEY AUTOINCREMENT,
    kind        TEXT NOT NULL,
    params      TEXT NOT NULL,
    event       INTEGER REFERENCES events,
    basis       TEXT NOT NULL DEFAULT '', -- of an automatic run
    lane        INTEGER NOT NULL,
    state       TEXT NOT NULL DEFAULT 'queued',
    error       TEXT NOT NULL DEFAULT '',
    attempts    INTEGER NOT NULL DEFAULT 0,
    worker      TEXT NOT NULL DEFAULT '', -- the last to take it
    ticket      TEXT NOT NULL DEFAULT '', -- names the attempt under way
    created_us  INTEGER NOT NULL,
    started_us  INTEGER,
    finished_us INTEGER
) STRICT;
CREATE INDEX jobs_by_state ON jobs (state, lane);
CREATE INDEX jobs_in_order ON jobs (state);
CREATE INDEX jobs_by_event ON jobs (event, basis) WHERE event IS NOT NULL;

CREATE TABLE job_files (
    job    INTEGER NOT NULL REFERENCES jobs,
    output INTEGER NOT NULL,
    name   TEXT NOT NULL,
    data   BLOB NOT NULL,
    PRIMARY KEY (job, output, name)
) STRICT;

-- A run is an event's finished alignment, with the origin that it used.
CREATE TABLE runs (
    job           INTEGER PRIMARY KEY REFERENCES jobs,
    event         INTEGER NOT NULL REFERENCES events,
    low_hz        REAL NOT NULL,
    high_hz       REAL NOT NULL,
    newest        INTEGER NOT NULL, -- of its event and band; the only column that changes
    time_us       INTEGER NOT NULL,
    latitude_deg  REAL NOT NULL,
    longitude_deg REAL NOT NULL,
    depth_km      REAL NOT NULL,
    accepted      INTEGER NOT NULL,
    verdict       TEXT NOT NULL,
    version       TEXT NOT NULL,
    params        TEXT NOT NULL,
    summary       TEXT NOT NULL,
    warnings      TEXT NOT NULL,
    corrections   TEXT NOT NULL, -- JSON: those that were applied, as they then stood

    -- The ranges of its delays, by which a query passes over the run unread.
    min_distance_deg     REAL,
    max_distance_deg     REAL,
    min_back_azimuth_deg REAL,
    max_back_azimuth_deg REAL
) STRICT;
CREATE INDEX runs_by_event ON runs (event);
CREATE INDEX newest_runs ON runs (low_hz, high_hz, time_us, job, event, depth_km,
    min_distance_deg, max_distance_deg, min_back_azimuth_deg, max_back_azimuth_deg) WHERE newest;
CREATE INDEX coherent_runs ON runs (low_hz, high_hz, time_us, event) WHERE newest AND accepted > 0 AND summary ->> 'coherent';

CREATE TABLE delays (
    run                 INTEGER NOT NULL REFERENCES runs,
    id                  TEXT NOT NULL,
    distance_deg        REAL,
    back_azimuth_deg    REAL,
    phase               TEXT,
    predicted_s         REAL,
    delay_s             REAL,
    error_s             REAL,
    correlation         REAL,
    snr                 REAL,
    polarity            INTEGER,
    accepted            INTEGER NOT NULL,
    reason              TEXT,
    latitude_deg        REAL,
    longitude_deg       REAL,
    elevation_m         REAL,
    ray_param_s_per_deg REAL,
    PRIMARY KEY (run, id)
) STRICT, WITHOUT ROWID;

-- The ids in delays, so that a pattern is matched once and not against every row.
CREATE TABLE delay_ids (id TEXT PRIMARY KEY) STRICT, WITHOUT ROWID;

CREATE TABLE curves (
    key         INTEGER PRIMARY KEY,
    path        TEXT NOT NULL,
    received_us INTEGER NOT NULL,
    job         INTEGER NOT NULL REFERENCES jobs,
    data        BLOB NOT NULL,
    UNIQUE (path, received_us)
) STRICT;

CREATE TABLE rejects (
    key         INTEGER PRIMARY KEY AUTOINCREMENT,
    subject     TEXT NOT NULL,
    received_us INTEGER NOT NULL,
    sequence    INTEGER NOT NULL, -- in the stream; with the time, it makes a redelivery harmless
    reason      TEXT NOT NULL,
    data        BLOB NOT NULL,
    UNIQUE (received_us, sequence)
) STRICT;

-- How far each feed, the scheduler and retention have come, each in a form of its own.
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
CREATE INDEX run_spans_by_end ON run_spans (end_ns);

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

-- Arrivals that a run found beyond its largest lag.
CREATE TABLE displaced (
    run         INTEGER NOT NULL REFERENCES runs,
    id          TEXT NOT NULL,
    delay_s     REAL NOT NULL,
    correlation REAL NOT NULL,
    polarity    INTEGER NOT NULL,
    PRIMARY KEY (run, id)
) STRICT, WITHOUT ROWID;

CREATE TABLE detections (
    time_us       INTEGER PRIMARY KEY,
    first_station TEXT NOT NULL,
    stations      INTEGER NOT NULL,
    listening     INTEGER NOT NULL,
    spread_s      REAL NOT NULL,
    ratio         REAL NOT NULL
) STRICT;

-- The blocks of time that have records which the detector has not seen.
CREATE TABLE unscanned (start_us INTEGER PRIMARY KEY) STRICT;

-- One row: the last record that is accounted for in unscanned. Its time tells
-- it from a later record that took its key after retention.
CREATE TABLE scan_mark (record INTEGER NOT NULL, received_us INTEGER NOT NULL) STRICT;
INSERT INTO scan_mark VALUES (0, 0);
