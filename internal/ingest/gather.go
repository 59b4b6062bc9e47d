package ingest

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// relayedRoot starts the subjects on which a gatherer writes to the stream.
	relayedRoot  = "_seisd."
	bundleToken  = "bundle"
	smallMessage = 32 << 10
	bundleBytes  = 256 << 10
	bundleWait   = 5 * time.Second
	// What may wait for the gatherer, as for a stream of the server's own. More is dropped unacknowledged.
	waitingMessages, waitingBytes = 100_000, 128 << 20
)

// A gatherer stands between the publishers of waveforms and the embedded server's
// stream. That syncs the disk for each message, which few disks can do for each
// record of a large array. So the small messages that come during one sync go
// into the stream as one bundle, and each gets the stream's answer to that.
type gatherer struct {
	connection    *nats.Conn
	prefix        string
	small         chan *nats.Msg
	ended         chan struct{}
	subscriptions []*nats.Subscription
}

func newGatherer(connection *nats.Conn, prefix string) (*gatherer, error) {
	g := &gatherer{connection: connection, prefix: prefix, small: make(chan *nats.Msg, batchMessages), ended: make(chan struct{})}
	for _, subject := range waveformSubjects(prefix) {
		subscription, err := connection.Subscribe(subject, g.take)
		if err != nil {
			return nil, err
		}
		if err := subscription.SetPendingLimits(waitingMessages, waitingBytes); err != nil {
			return nil, err
		}
		g.subscriptions = append(g.subscriptions, subscription)
	}
	return g, connection.Flush()
}

// take passes a message on alone if it is or may become large, or has headers that JetStream acts on. The stream then answers it.
func (g *gatherer) take(msg *nats.Msg) {
	isAlone := len(msg.Data) > smallMessage || isGzip(msg.Data)
	for name := range msg.Header {
		isAlone = isAlone || strings.HasPrefix(name, "Nats-")
	}
	if isAlone {
		_ = g.connection.PublishMsg(&nats.Msg{Subject: relayedRoot + msg.Subject, Reply: msg.Reply, Header: msg.Header, Data: msg.Data}) // else it is not acknowledged
		return
	}
	select {
	case g.small <- msg:
	case <-g.ended:
	}
}

func (g *gatherer) run(ctx context.Context) {
	defer func() {
		for _, subscription := range g.subscriptions {
			_ = subscription.Unsubscribe() // it ends with the connection anyway
		}
		close(g.ended)
	}()
	for {
		select {
		case first := <-g.small:
			gathered, bundle := []*nats.Msg{first}, appendPart(nil, first)
			for len(g.small) > 0 && len(gathered) < batchMessages && len(bundle) < bundleBytes {
				next := <-g.small
				gathered, bundle = append(gathered, next), appendPart(bundle, next)
			}
			g.forward(ctx, gathered, bundle)
		case <-ctx.Done():
			return
		}
	}
}

// forward leaves the publishers without an answer if the stream gives none.
func (g *gatherer) forward(ctx context.Context, gathered []*nats.Msg, bundle []byte) {
	ctx, cancel := context.WithTimeout(ctx, bundleWait)
	defer cancel()
	answer, err := g.connection.RequestWithContext(ctx, bundleSubject(g.prefix), bundle)
	if err != nil {
		return
	}
	for _, msg := range gathered {
		_ = msg.Respond(answer.Data) // a plain publish asks for no answer
	}
}

func isGzip(body []byte) bool { return bytes.HasPrefix(body, []byte{0x1f, 0x8b}) }

func bundleSubject(prefix string) string { return relayedRoot + prefix + "." + bundleToken }

// A part is one publisher's message.
type part struct {
	subject string
	body    []byte
}

// appendPart adds a subject and a body, each after its length in 32 bits. Bundles
// wait in the stream across an upgrade, so this form must never change.
func appendPart(bundle []byte, msg *nats.Msg) []byte {
	bundle = append(binary.LittleEndian.AppendUint32(bundle, uint32(len(msg.Subject))), msg.Subject...)
	return append(binary.LittleEndian.AppendUint32(bundle, uint32(len(msg.Data))), msg.Data...)
}

func splitBundle(bundle []byte) (parts []part, err error) {
	field := func() (content []byte) {
		if len(bundle) < 4 || uint64(binary.LittleEndian.Uint32(bundle)) > uint64(len(bundle)-4) {
			err = errors.New("a bundle is cut short")
			return nil
		}
		end := 4 + int(binary.LittleEndian.Uint32(bundle))
		content, bundle = bundle[4:end:end], bundle[end:]
		return content
	}
	for len(bundle) > 0 && len(parts) < batchMessages && err == nil {
		parts = append(parts, part{subject: string(field()), body: field()})
	}
	if err == nil && len(bundle) > 0 {
		err = errors.New("a bundle has too many parts")
	}
	return parts, err
}

// published returns what was published, from what the stream holds. A bundle
// that no gatherer made is returned whole, and is then refused for its subject.
func published(prefix, subject string, body []byte) []part {
	if subject == bundleSubject(prefix) {
		if parts, err := splitBundle(body); err == nil && len(parts) > 0 && !slices.ContainsFunc(parts, func(p part) bool { return isGzip(p.body) }) {
			return parts
		}
	}
	if original, isRelayed := strings.CutPrefix(subject, relayedRoot+prefix+"."); isRelayed {
		subject = prefix + "." + original
	}
	return []part{{subject, body}}
}
