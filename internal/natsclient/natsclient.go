// Package natsclient holds what the daemon, the workers and the publisher share in
// their use of NATS: how they connect, and how their streams are replicated.
package natsclient

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"reflect"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Access says where NATS is and how to get in. The tags are the flags of a client command.
type Access struct {
	URL   string `name:"nats" env:"SEISD_NATS" default:"nats://127.0.0.1:4222" help:"The daemon's NATS server, or a cluster's with commas between."`
	Token string `env:"SEISD_TOKEN" placeholder:"SECRET" help:"The NATS server's token."`
	Creds string `name:"nats-creds" env:"SEISD_NATS_CREDS" placeholder:"FILE" help:"NATS credentials file."`
	CA    string `name:"nats-ca" env:"SEISD_NATS_CA" placeholder:"FILE" help:"Demand TLS, with a certificate that this PEM file vouches for."`
}

// Connect joins NATS under a name. Its error holds no secret of the URL.
func (a Access) Connect(name string, options ...nats.Option) (*nats.Conn, error) {
	options = append(options, nats.Name(name))
	if a.Token != "" && a.Creds == "" && !strings.Contains(a.URL, "@") {
		options = append(options, nats.Token(a.Token))
	}
	if a.Creds != "" {
		options = append(options, nats.UserCredentials(a.Creds))
	}
	if a.CA != "" {
		options = append(options, nats.RootCAs(a.CA))
	}
	connection, err := nats.Connect(a.URL, options...)
	if _, quotesURL := errors.AsType[*url.Error](err); quotesURL {
		return nil, errors.New("--nats is not a URL such as nats://HOST:4222; in a password, write special characters as %XX")
	}
	if err != nil {
		return nil, fmt.Errorf("connecting to NATS at %s: %w", a.URL[strings.LastIndexByte(a.URL, '@')+1:], err)
	}
	return connection, nil
}

// Lasting makes a connection come back for ever, and log when it goes and returns.
func Lasting(log *slog.Logger) []nats.Option {
	return []nats.Option{nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(), nats.NoCallbacksAfterClientClose(),
		nats.PingInterval(5 * time.Second), // a server that lost power closes no connection
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { log.Warn("NATS is away", "error", err) }),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info("NATS is back") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn("NATS client", "error", err) }),
	}
}

// clusterReplicas lets a stream outlast the loss of one server.
const clusterReplicas = 3

// OpenStream makes a stream, or gives the one that exists the subjects and
// the byte limit of config and leaves the rest as its operator has set it.
// With no replicas in config, a new stream has three in a cluster and else one.
func OpenStream(ctx context.Context, js jetstream.JetStream, config jetstream.StreamConfig) (jetstream.Stream, error) {
	stream, err := js.Stream(ctx, config.Name)
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound):
		if config.Replicas == 0 && js.Conn().ConnectedClusterName() != "" {
			config.Replicas = clusterReplicas
		}
		if stream, err = js.CreateStream(ctx, config); err != nil && config.Replicas > 1 {
			err = fmt.Errorf("%w; with fewer than %d servers, set --replicas", err, config.Replicas)
		}
	case err == nil:
		had := stream.CachedInfo().Config
		wanted := had
		wanted.Subjects, wanted.MaxBytes, wanted.Replicas = config.Subjects, cmp.Or(config.MaxBytes, had.MaxBytes), cmp.Or(config.Replicas, had.Replicas)
		if !reflect.DeepEqual(wanted, had) {
			stream, err = js.UpdateStream(ctx, wanted)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("JetStream stream %s: %w", config.Name, err)
	}
	return stream, nil
}
