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
CREATE INDEX events_by_time ON events (time_us);
CREATE INDEX events_by_span ON events (span_end_ns) WHERE span_end_ns IS NOT NULL;
CREATE INDEX events_to_review ON events (review_us) WHERE review_us IS NOT NULL;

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
    created_us  INTEGER NOT NULL,
    started_us  INTEGER,
    finished_us INTEGER
) STRICT;
CREATE INDEX jobs_by_state ON jobs (state, lane);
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
    warnings      TEXT NOT NULL
) STRICT;
CREATE INDEX runs_by_event ON runs (event);
CREATE INDEX newest_runs ON runs (low_hz, high_hz, time_us) WHERE newest;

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

CREATE TABLE curves (
    key         INTEGER PRIMARY KEY,
    path        TEXT NOT NULL,
    received_us INTEGER NOT NULL,
    job         INTEGER NOT NULL REFERENCES jobs,
    data        BLOB NOT NULL,
    UNIQUE (path, received_us)
) STRICT;

CREATE TABLE rejects (
    key         INTEGER PRIMARY KEY,
    subject     TEXT NOT NULL,
    received_us INTEGER NOT NULL,
    sequence    INTEGER NOT NULL, -- in the stream; with the time, it makes a redelivery harmless
    reason      TEXT NOT NULL,
    data        BLOB NOT NULL,
    UNIQUE (received_us, sequence)
) STRICT;
