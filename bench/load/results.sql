-- A year of made-up results before $end_us. Multiples of primes stand in for random numbers.
BEGIN;

-- $copies records that fill the days before the last. Nothing decodes them, so their headers keep another time.
CREATE TEMP TABLE originals AS
SELECT c.key AS channel, r.end_ns - r.start_ns AS length_ns, r.samples, r.data,
    ($copies + c.key - 1) / (SELECT count(*) FROM channels) AS copies
FROM channels c JOIN records r ON r.key = c.key;
CREATE TEMP TABLE turns (n INTEGER PRIMARY KEY);
WITH RECURSIVE counter(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counter WHERE n < (SELECT max(copies) FROM originals))
INSERT INTO turns SELECT n FROM counter;
INSERT INTO records
SELECT NULL, channel, ($end_us - 86400000000) * 1000 - (copies - n + 1) * length_ns, ($end_us - 86400000000) * 1000 - (copies - n) * length_ns, n, samples, $end_us, data
FROM originals CROSS JOIN turns WHERE n <= copies;
UPDATE channels SET records = records + copies, samples = channels.samples + copies * o.samples FROM originals o WHERE o.channel = key;

CREATE TEMP TABLE numbers AS
WITH RECURSIVE counter(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counter WHERE n < $events)
SELECT n, $end_us - 86400000000 * (20 + 345 * ($events - n) / (1.0 * $events)) AS time_us,
    35 + n * 7919 % 5000 / 100.0 AS distance_deg, n * 104729 % 3550 / 10.0 AS back_azimuth_deg,
    n * 613 % 600 AS depth_km, 5.5 + n * 37 % 200 / 100.0 AS magnitude
FROM counter;

INSERT INTO events (key, id, source_id, time_us, latitude_deg, longitude_deg, depth_km, magnitude, magnitude_type, region, received_us, state)
SELECT n + kind * $events, name || '-' || n, name || '-' || n, CAST(time_us AS INTEGER) + kind * 1000000000, -20, 178, depth_km, magnitude - 3 * (kind = 1),
    'Mw', 'Made up', CAST(time_us AS INTEGER) + 20 * 86400000000, name
FROM numbers, (SELECT 0 AS kind, 'done' AS name UNION ALL SELECT 1, 'skipped' UNION ALL SELECT 2, 'waiting');
UPDATE events SET span_start_ns = (time_us + 600000000) * 1000, span_end_ns = (time_us + 720000000) * 1000 WHERE state = 'done';
-- Far from the records, so that these go on waiting.
UPDATE events SET time_us = time_us - 400 * 86400000000 WHERE state = 'waiting';

INSERT INTO jobs (key, kind, params, event, basis, lane, state, attempts, created_us, started_us, finished_us)
SELECT key, 'align', json_object('band', json('[0.1, 0.2]'), 'window', json('[-10, 20]'), 'max_lag', 3, 'clock_search', 120, 'filler', hex(zeroblob(200))),
    key, 'basis', 0, 'done', 1, time_us, time_us, time_us
FROM events WHERE state = 'done';

INSERT INTO runs
SELECT n, n, 0.1, 0.2, 1, CAST(time_us AS INTEGER), -20, 178, depth_km, 1, '', '0.1.0', params, json_object('coherent', json('true'), 'filler', hex(zeroblob(300))), '[]', '[]',
    distance_deg, distance_deg + 1, back_azimuth_deg, back_azimuth_deg + 5
FROM numbers JOIN jobs ON key = n;

INSERT INTO delay_ids SELECT id FROM channels WHERE channel = 'HHZ';
-- The first station's clock is 1 s ahead for the last 50 events.
INSERT INTO delays
SELECT n, c.id, distance_deg + c.key % 100 / 100.0, back_azimuth_deg + c.key % 100 / 20.0, 'P', 650,
    c.key * 31 % 100 / 100.0 - 0.5 + (abs(random() % 1000) + abs(random() % 1000) - 1000) / 5000.0 + (c.key = 1 AND n > $events - 50),
    0.02, 0.9, 10.5, 1, (n + c.key) % 20 != 0, iif((n + c.key) % 20 = 0, 'low correlation', NULL), 23.1, 121.1, 0, 9 - distance_deg / 20
FROM numbers CROSS JOIN channels c WHERE c.channel = 'HHZ' ORDER BY n, c.id;

INSERT INTO detections SELECT CAST(time_us AS INTEGER) + 300000000, 'XX.S0001', 50, 100, 5, 10 FROM numbers;
INSERT INTO rejects (subject, received_us, sequence, reason, data)
SELECT 'seis.waveform.junk', CAST(time_us AS INTEGER), n, 'not miniSEED', zeroblob(512) FROM numbers;

-- The detector has seen all records.
UPDATE scan_mark SET (record, received_us) = (SELECT key, received_us FROM records ORDER BY key DESC LIMIT 1);

COMMIT;
PRAGMA journal_mode = WAL;
