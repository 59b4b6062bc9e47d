// Package ingest moves data through NATS JetStream: from files on to the
// subjects, and from the subjects into the store.
//
// A message's body is a file or whole miniSEED records, with no envelope.
package ingest

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"seisd/internal/natsclient"
)

// The tokens that follow the prefix in a subject.
const (
	waveformToken   = "waveform"
	stationToken    = "station"
	eventToken      = "event"
	dispersionToken = "dispersion"
)

var validPrefix = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}(\.[A-Za-z0-9_-]{1,64}){0,3}$`)

// CheckPrefix refuses a subject prefix that NATS would read as something else.
func CheckPrefix(prefix string) error {
	if !validPrefix.MatchString(prefix) {
		return fmt.Errorf("%q is not up to four dot-separated words of letters, digits, - and _", prefix)
	}
	return nil
}

var unsafeInToken = regexp.MustCompile(`[^A-Za-z0-9_-]`)

// token makes text one token of a subject. An empty one is "--", as in FDSN queries.
func token(text string) string {
	if text == "" {
		return "--"
	}
	return unsafeInToken.ReplaceAllString(text, "_")
}

func waveformSubjects(prefix string) []string {
	return []string{prefix + "." + waveformToken, prefix + "." + waveformToken + ".>"}
}

// openConsumer makes the stream, unless it exists, and a fresh consumer on it.
//
// The stream is a work queue: it drops a message once that is acknowledged,
// never by age, and when full it refuses new ones so that publishers learn of it.
func openConsumer(ctx context.Context, js jetstream.JetStream, prefix string, maxBytes int64, replicas int, gathered bool) (jetstream.Consumer, error) {
	const consumerName = "store"
	config := jetstream.StreamConfig{
		Name:        "seisd-" + strings.ReplaceAll(prefix, ".", "~"),
		Description: "Data on their way into seisd",
		Retention:   jetstream.WorkQueuePolicy,
		Discard:     jetstream.DiscardNew,
		Storage:     jetstream.FileStorage,
		MaxBytes:    maxBytes,
		Replicas:    replicas,
		Subjects:    []string{prefix + "." + stationToken, prefix + "." + eventToken, prefix + "." + dispersionToken + ".>"},
	}
	if gathered {
		config.Subjects = append(config.Subjects, relayedRoot+prefix+".>")
	} else {
		config.Subjects = append(config.Subjects, waveformSubjects(prefix)...)
	}
	stream, err := natsclient.OpenStream(ctx, js, config)
	if err != nil {
		return nil, err
	}
	// Without the old consumer, what was delivered but not acknowledged before a
	// crash comes again at once, and not after the acknowledgement wait.
	_ = stream.DeleteConsumer(ctx, consumerName) // there may be none
	consumer, err := stream.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{
		Durable: consumerName, AckPolicy: jetstream.AckExplicitPolicy, MaxAckPending: -1}) // the pulls bound it
	if err != nil {
		return nil, fmt.Errorf("JetStream consumer on %s: %w", config.Name, err)
	}
	return consumer, nil
}
