package main

import (
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"seisd/internal/apitest"
	"seisd/internal/store"
)

// A loneServer is a NATS server outside the daemon, which comes back on its port.
type loneServer struct {
	*server.Server
	t    *testing.T
	port int
}

func startLoneServer(t *testing.T, folder string) *loneServer {
	s := &loneServer{t: t, port: server.RANDOM_PORT}
	s.start(folder)
	s.port = s.Addr().(*net.TCPAddr).Port
	t.Cleanup(s.stop)
	return s
}

func (s *loneServer) start(folder string) {
	var err error
	s.Server, err = server.NewServer(&server.Options{Host: "127.0.0.1", Port: s.port, NoSigs: true, JetStream: true, StoreDir: folder, JetStreamMaxStore: 1 << 50})
	if err != nil {
		s.t.Fatal(err)
	}
	if s.Start(); !s.ReadyForConnections(time.Minute) {
		s.t.Fatal("the NATS server did not start")
	}
}

func (s *loneServer) stop() {
	s.Shutdown()
	s.WaitForShutdown()
}

// awaitReadiness waits for /readyz to succeed, or with a cause to fail for that.
func (p *process) awaitReadiness(t *testing.T, cause string) {
	t.Helper()
	waitUntil(t, "readiness says "+cause, func() bool {
		answer := p.Do(http.MethodGet, "/readyz", "")
		if cause == "" {
			return answer.Status == http.StatusOK
		}
		return answer.Status == http.StatusServiceUnavailable && strings.Contains(string(answer.Body), cause)
	})
	if answer := p.Do(http.MethodGet, "/healthz", ""); answer.Status != http.StatusOK {
		t.Errorf("/healthz: %d %s", answer.Status, answer.Body)
	}
}

func (p *process) submitQuickJob() string {
	return apitest.Call[apitest.Job](p.Client, http.MethodPost, "/v1/jobs", `{"kind":"traveltime","params":{"depth":10,"distance":50}}`).ID
}

func TestFaultNATSGoesAwayAndComesBack(t *testing.T) {
	t.Parallel()
	folder, emptyFolder := t.TempDir(), t.TempDir()
	outside, book := startLoneServer(t, folder), newLedger(t, 1)
	daemon := serve(t, t.TempDir(), nil, "--nats", outside.ClientURL())
	stream := stubbornClient(t, outside.ClientURL())

	stop := book.flow(stream, 8)
	book.awaitMore(500)
	outside.stop()
	daemon.awaitReadiness(t, "NATS")
	job := daemon.submitQuickJob()
	outside.start(folder)
	daemon.awaitReadiness(t, "")
	book.awaitMore(500)
	stop()
	daemon.AwaitJob(job, store.Done)
	book.audit(daemon)

	// A server that has lost its files has no stream until the daemon makes it anew.
	outside.stop()
	daemon.awaitReadiness(t, "NATS")
	job, stop = daemon.submitQuickJob(), book.flow(stream, 8)
	outside.start(emptyFolder)
	book.awaitMore(500)
	stop()
	daemon.awaitReadiness(t, "")
	daemon.AwaitJob(job, store.Done)
	book.audit(daemon)
}

func TestFaultASecondDaemonOnTheFolderIsRefused(t *testing.T) {
	t.Parallel()
	data, book := t.TempDir(), newLedger(t, 1)
	first := serve(t, data, nil)
	stop := book.flow(stubbornClient(t, first.NATSURL), 8)
	book.awaitMore(100)
	_, errs, status := seisd(t, "serve", "--data", data+"/.", "--http", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0")
	if status != 1 || !strings.Contains(errs, "is in use by another seisd") {
		t.Errorf("status %d: %s", status, errs)
	}
	book.awaitMore(100)
	stop()
	book.audit(first)
}
