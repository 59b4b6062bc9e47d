package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"seisd/internal/format"
	"seisd/internal/format/curve"
	"seisd/internal/format/event"
	"seisd/internal/format/mseed"
	"seisd/internal/format/sac"
	"seisd/internal/format/station"
	"seisd/internal/parallel"
	"seisd/seis"
)

const (
	waveformMessageBytes = 256 << 10 // many records share a message, and so a sync of the disk
	messagesInFlight     = 8
	ackTimeout           = 20 * time.Second
	fullStreamPatience   = 30 * time.Second
	streamFullCode       = 10077
)

// ErrUnknownFormat is wrapped by the error for a file that seisd does not read.
var ErrUnknownFormat = errors.New("not a miniSEED, SAC, station or event file")

// A Publisher sends files to a daemon's subjects.
type Publisher struct {
	JetStream jetstream.JetStream
	Prefix    string
}

// A Parcel is one file, checked and cut into messages.
type Parcel struct {
	Records, Stations, Events, Curves int
	// Problems name what the file holds and the messages do not.
	Problems []error

	messages []message
	filling  map[seis.ChannelID]int // each channel's last message
}

type message struct {
	subject string // after the prefix
	body    []byte
}

// Pack recognises a file by its content. SAC becomes miniSEED, and the
// coordinates in its header an epoch without a start, which any dated one overrides.
func (p Publisher) Pack(name string, data []byte) (*Parcel, error) {
	data, err := format.Unpack(name, data)
	if err != nil {
		return nil, err
	}
	parcel := new(Parcel)
	switch format.Detect(data) {
	case format.MiniSEED:
		err = p.packRecords(parcel, name, data)
	case format.SAC:
		err = p.packSAC(parcel, name, data)
	case format.Stations:
		var epochs []seis.Station
		epochs, parcel.Problems, err = station.Read(name, data)
		parcel.Stations, parcel.messages = len(epochs), inParts(stationToken, epochs, station.Write, p.maxBody())
	case format.Events:
		var events []seis.Event
		events, parcel.Problems, err = event.Read(name, data)
		parcel.Events, parcel.messages = len(events), inParts(eventToken, events, event.Write, p.maxBody())
	default:
		err = fmt.Errorf("%s: %w", name, ErrUnknownFormat)
	}
	if err != nil {
		return nil, err
	}
	return parcel, nil
}

// PackCurve checks a dispersion curve. An empty path is the file's name without its ending.
func (p Publisher) PackCurve(path, name string, data []byte) (*Parcel, error) {
	data, err := format.Unpack(name, data)
	if err == nil {
		_, err = curve.Read(name, data)
	}
	if err != nil {
		return nil, err
	}
	if path == "" {
		path = strings.TrimSuffix(filepath.Base(name), ".gz")
		path = strings.TrimSuffix(path, filepath.Ext(path))
	}
	words := strings.Split(path, ".")
	for i := range words {
		words[i] = token(words[i])
	}
	return &Parcel{Curves: 1, messages: []message{{dispersionToken + "." + strings.Join(words, "."), data}}}, nil
}

func (p Publisher) maxBody() int { return int(p.JetStream.Conn().MaxPayload()) - 1024 }

func (p Publisher) waveformLimit() int { return min(waveformMessageBytes, p.maxBody()) }

// addRecord adds a record to its channel's last message, or to a new one if that would exceed limit bytes.
func (parcel *Parcel) addRecord(id seis.ChannelID, record []byte, limit int) {
	if parcel.filling == nil {
		parcel.filling = make(map[seis.ChannelID]int)
	}
	at, open := parcel.filling[id]
	if !open || len(parcel.messages[at].body)+len(record) > limit {
		at, parcel.filling[id] = len(parcel.messages), len(parcel.messages)
		subject := strings.Join([]string{waveformToken, token(id.Network), token(id.Station), token(id.Location), token(id.Channel)}, ".")
		parcel.messages = append(parcel.messages, message{subject: subject})
	}
	parcel.messages[at].body = append(parcel.messages[at].body, record...)
	parcel.Records++
}

// addMixed lets all channels share messages. A live feed has one record a channel
// at a time, and each message costs the server a sync of its disk.
func (parcel *Parcel) addMixed(record []byte, limit int) {
	last := len(parcel.messages) - 1
	if last < 0 || len(parcel.messages[last].body)+len(record) > limit {
		last, parcel.messages = last+1, append(parcel.messages, message{subject: waveformToken + ".seedlink"})
	}
	parcel.messages[last].body = append(parcel.messages[last].body, record...)
	parcel.Records++
}

// soundRecords scans data, and counts the records whose samples cannot be decoded among the problems.
func soundRecords(data []byte) mseed.Contents {
	contents := mseed.Scan(data)
	var samples []float64
	contents.Records = slices.DeleteFunc(contents.Records, func(record mseed.Record) bool {
		var err error
		if samples, err = record.AppendSamples(samples[:0]); err != nil {
			contents.Problems = append(contents.Problems, mseed.Problem{Offset: record.Offset, Raw: record.Raw, ID: record.ID, Err: err})
		}
		return err != nil
	})
	return contents
}

func (p Publisher) packRecords(parcel *Parcel, name string, data []byte) error {
	contents, limit := soundRecords(data), p.waveformLimit()
	for _, record := range contents.Records {
		parcel.addRecord(record.ID, record.Raw, limit)
	}
	for _, problem := range contents.Problems {
		parcel.Problems = append(parcel.Problems, fmt.Errorf("%s: %w", name, problem))
	}
	switch {
	case parcel.Records > 0:
	case contents.Skipped == 0 && len(parcel.Problems) > 0:
		return parcel.Problems[0]
	default:
		parcel.Problems = append(parcel.Problems, fmt.Errorf("%s: no record has samples", name))
	}
	return nil
}

func (p Publisher) packSAC(parcel *Parcel, name string, data []byte) error {
	file, err := sac.Read(name, data)
	if err != nil {
		return err
	}
	if file.Undated {
		return fmt.Errorf("%s: the header has no reference time, so the samples belong to no event", name)
	}
	records, err := mseed.Append(nil, file.Trace)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if file.Station != nil {
		epoch := *file.Station
		epoch.Start, epoch.End = time.Time{}, time.Time{}
		parcel.Stations, parcel.messages = 1, []message{{stationToken, station.Write([]seis.Station{epoch})}}
	}
	return p.packRecords(parcel, name, records)
}

// inParts writes the entries into as many bodies as the server's limit demands.
func inParts[T any](subject string, entries []T, write func([]T) []byte, maxBody int) []message {
	if len(entries) == 0 {
		return nil
	}
	if body := write(entries); len(body) <= maxBody && len(entries) <= maxEntries || len(entries) == 1 {
		return []message{{subject, body}}
	}
	half := len(entries) / 2
	return append(inParts(subject, entries[:half], write, maxBody), inParts(subject, entries[half:], write, maxBody)...)
}

// Send returns once JetStream has acknowledged every message of the parcel.
// Sending again after a failure is harmless. progress, unless nil, is told the share done.
func (p Publisher) Send(ctx context.Context, parcel *Parcel, progress func(fraction float64)) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(messagesInFlight)
	if parcel.Records == 0 {
		group.SetLimit(1) // of two versions of an event or epoch, the later must arrive later
	}
	for i, m := range parcel.messages {
		if ctx.Err() != nil {
			return cmp.Or(group.Wait(), ctx.Err())
		}
		group.Go(func() error { return p.send(ctx, m) })
		if progress != nil {
			progress(float64(i) / float64(len(parcel.messages)))
		}
	}
	return group.Wait()
}

// send waits for a while if the stream is full, as the daemon is emptying it.
func (p Publisher) send(ctx context.Context, m message) error {
	subject := p.Prefix + "." + m.subject
	for giveUp := time.Now().Add(fullStreamPatience); ; {
		attempt, cancel := context.WithTimeout(ctx, ackTimeout)
		_, err := p.JetStream.Publish(attempt, subject, m.body)
		cancel()
		refusal, refused := errors.AsType[*jetstream.APIError](err)
		switch {
		case err == nil:
			return nil
		case errors.Is(err, jetstream.ErrNoStreamResponse):
			return fmt.Errorf("no stream takes %s: start seisd serve on this NATS server, with this prefix", subject)
		case !refused || refusal.ErrorCode != streamFullCode || time.Now().After(giveUp) || !parallel.Pause(ctx, 200*time.Millisecond):
			return fmt.Errorf("%s was not acknowledged: %w", subject, err)
		}
	}
}
