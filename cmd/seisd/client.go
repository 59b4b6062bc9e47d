package main

import (
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"seisd/internal/analysis"
	"seisd/internal/ingest"
	"seisd/internal/natsclient"
)

// client holds the flags of a command that reaches a daemon through NATS.
type client struct {
	natsclient.Access
	Prefix string `env:"SEISD_PREFIX" default:"seis" help:"First part of every subject."`
}

// connect leaves it to the caller to close the connection.
func (c client) connect(name string, options ...nats.Option) (jetstream.JetStream, error) {
	if err := ingest.CheckPrefix(c.Prefix); err != nil {
		return nil, &analysis.ParamError{Field: "prefix", Problem: err.Error()}
	}
	connection, err := c.Connect(name, options...)
	if err != nil {
		return nil, err
	}
	return jetstream.New(connection)
}

// dial returns a publisher and the function that closes its connection.
func (c client) dial(options ...nats.Option) (ingest.Publisher, func(), error) {
	stream, err := c.connect("seisd publish", options...)
	if err != nil {
		return ingest.Publisher{}, nil, err
	}
	return ingest.Publisher{JetStream: stream, Prefix: c.Prefix}, stream.Conn().Close, nil
}
