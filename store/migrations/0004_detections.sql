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
