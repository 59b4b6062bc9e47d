package daemon

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/nats-io/nats-server/v2/server"
)

// A broker is the embedded NATS server, which can be replaced under its clients.
// That is the only cure for a stream that has failed to write: the server
// refuses it every further message, even after the disk has room again.
type broker struct {
	config      Config
	certificate *certificate
	log         *slog.Logger
	fatal       chan error
	current     atomic.Pointer[server.Server]
}

func startBroker(ctx context.Context, config Config, certificate *certificate, log *slog.Logger, fatal chan error) (*broker, error) {
	first, err := startNATS(ctx, config, certificate, log, fatal, true)
	if err != nil {
		return nil, err
	}
	host, _, _ := net.SplitHostPort(config.NATSListen) // Check has read it
	config.NATSListen = net.JoinHostPort(host, strconv.Itoa(first.Addr().(*net.TCPAddr).Port))
	b := &broker{config: config, certificate: certificate, log: log, fatal: fatal}
	b.current.Store(first)
	return b, nil
}

// InProcessConn connects the daemon's own client to the server of the moment.
func (b *broker) InProcessConn() (net.Conn, error) {
	current := b.current.Load()
	if !current.Running() {
		return nil, errors.New("the embedded NATS server is restarting")
	}
	return current.InProcessConn()
}

func (b *broker) clientURL() string { return b.current.Load().ClientURL() }

func (b *broker) stop() error {
	b.current.Load().Shutdown()
	b.current.Load().WaitForShutdown()
	return nil
}

// restart keeps the port. Without JetStream the server leaves its files alone.
func (b *broker) restart(ctx context.Context, jetStream bool) error {
	_ = b.stop()
	next, err := startNATS(ctx, b.config, b.certificate, b.log, b.fatal, jetStream)
	if err == nil {
		b.current.Store(next)
	}
	return err
}

func (b *broker) hasJetStream() bool { return b.current.Load().JetStreamEnabled() }

// writeFailure returns the error that has stopped a stream or a consumer, if any.
func (b *broker) writeFailure() error {
	for _, fault := range b.current.Load().Healthz(&server.HealthzOptions{Details: true}).Errors {
		if strings.Contains(fault.Error, "write error") {
			return errors.New(fault.Error)
		}
	}
	return nil
}
