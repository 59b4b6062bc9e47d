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

	"seisd/daemon/internal/jobs"
	"seisd/internal/natsclient"
)

// maxMessageBytes lets a large StationXML file through in one message.
const maxMessageBytes = 8 << 20

// startNATS starts the embedded server. It syncs every message to disk before
// acknowledging it. Should it fail later, the cause arrives on fatal.
func startNATS(ctx context.Context, c Config, certificate *certificate, log *slog.Logger, fatal chan error, jetStream bool) (*server.Server, error) {
	host, service, _ := net.SplitHostPort(c.NATSListen) // Check has read both
	port, _ := net.LookupPort("tcp", service)
	embedded, err := server.NewServer(&server.Options{
		ServerName: "seisd", Host: host, Port: cmp.Or(port, server.RANDOM_PORT), Authorization: c.Token, NoSigs: true, TLSConfig: certificate.serverConfig(),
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
	if embedded != nil {
		return natsclient.Access{Token: c.Token}.Connect("seisd", append(natsclient.Lasting(log), nats.InProcessServer(embedded))...)
	}
	connection, err := natsclient.Access{URL: c.NATS, Creds: c.NATSCreds, CA: c.NATSCA}.Connect("seisd", natsclient.Lasting(log)...)
	if err == nil && jobs.Rival(connection, c.Prefix) { // each would store a part of the data
		connection.Close()
		return nil, fmt.Errorf("another seisd serves the prefix %s on this NATS server; give each its own --prefix", c.Prefix)
	}
	return connection, err
}
