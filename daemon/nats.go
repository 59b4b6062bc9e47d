package daemon

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"path/filepath"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// maxMessageBytes lets a large StationXML file through in one message.
const maxMessageBytes = 8 << 20

// startNATS starts the embedded server. It syncs every message to disk before
// acknowledging it. Should it fail later, the cause arrives on fatal.
func startNATS(ctx context.Context, c Config, log *slog.Logger, fatal chan error, jetStream bool) (*server.Server, error) {
	host, service, _ := net.SplitHostPort(c.NATSListen) // Check has read both
	port, _ := net.LookupPort("tcp", service)
	embedded, err := server.NewServer(&server.Options{
		ServerName: "seisd", Host: host, Port: cmp.Or(port, server.RANDOM_PORT), Authorization: c.Token, NoSigs: true,
		JetStream: jetStream, StoreDir: filepath.Join(c.Data, "nats"), SyncAlways: true, MaxPayload: maxMessageBytes,
		JetStreamMaxStore: 1 << 50, JetStreamMaxMemory: -1, // the stream has its own limit; the default shrinks with the free disk
	})
	if err != nil {
		return nil, fmt.Errorf("embedded NATS server: %w", err)
	}
	embedded.SetLoggerV2(natsLog{log.With("from", "nats"), fatal}, false, false, false)
	embedded.Start()
	for !embedded.ReadyForConnections(50 * time.Millisecond) {
		select {
		case err = <-fatal:
			err = fmt.Errorf("%w; choose another address with --nats-listen, or use a running server with --nats", err)
		case <-ctx.Done():
			err = ctx.Err()
		default:
			continue
		}
		embedded.Shutdown()
		return nil, err
	}
	return embedded, nil
}

// connect joins the embedded server, or else the outside one, and stays with it for good.
func connect(c Config, embedded *broker, log *slog.Logger) (*nats.Conn, error) {
	options := []nats.Option{nats.Name("seisd"), nats.MaxReconnects(-1), nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { log.Warn("NATS is away", "error", err) }),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info("NATS is back") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn("NATS client", "error", err) }),
	}
	if embedded != nil {
		options = append(options, nats.InProcessServer(embedded), nats.Token(c.Token))
	}
	connection, err := nats.Connect(c.NATS, options...)
	if err != nil {
		return nil, fmt.Errorf("connecting to the NATS server of --nats: %w", err) // its URL may hold a secret
	}
	return connection, nil
}
