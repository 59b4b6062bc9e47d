package main

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"seisd/internal/apitest"
	"seisd/internal/store"
)

func need[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// certify writes a self-signed certificate for loopback and a name, and returns a client that trusts only it.
func certify(t *testing.T, folder string) (certFile, keyFile string, client *http.Client) {
	key := need(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, DNSNames: []string{"certified.test"}}
	der := need(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))
	roots := x509.NewCertPool()
	roots.AddCert(need(x509.ParseCertificate(der)))
	return writeFile(t, filepath.Join(folder, "cert.pem"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})),
		writeFile(t, filepath.Join(folder, "key.pem"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: need(x509.MarshalPKCS8PrivateKey(key))})),
		&http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
}

func eventFile(t *testing.T) string {
	return writeFile(t, filepath.Join(t.TempDir(), "events.csv"), []byte("id,time,latitude,longitude,depth_km,magnitude\na,2020-01-01T01:00:00,0,0,5,6\n"))
}

func TestAnUnguardedOrHalfGuardedStartIsRefused(t *testing.T) {
	for args, want := range map[string]string{
		"--http 0.0.0.0:0":             "--http: 0.0.0.0:0 is open to other machines",
		"--http :0":                    "--http: :0 is open",
		"--nats-listen [::]:0":         "--nats-listen: [::]:0 is open",
		"--read-token a":               "wants --token too",
		"--read-token a --token a":     "is the same as --token",
		"--tls-key k":                  "go together",
		"--hosts https://seis.example": "is not a bare name",
	} {
		data := filepath.Join(t.TempDir(), "data")
		_, errs, status := seisd(t, append([]string{"serve", "--data", data}, strings.Fields(args)...)...)
		if _, err := os.Stat(data); status != 2 || !strings.Contains(errs, want) || err == nil {
			t.Errorf("serve %s: status %d, %s", args, status, errs)
		}
	}
}

func TestTLSTokensAndHosts(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	cert, key, trusting := certify(t, folder)
	daemon := serve(t, t.TempDir(), []string{"SEISD_TOKEN=writer", "SEISD_READ_TOKEN=reader"},
		"--tls-cert", cert, "--tls-key", key, "--hosts", "Listed.test", "--workers", "0")
	daemon.HTTP, daemon.Token = trusting, "writer"

	for args, works := range map[string]bool{"--token writer --nats-ca " + cert: true, "--token reader --nats-ca " + cert: false, "--token writer": false} {
		if _, errs, status := seisd(t, append([]string{"publish", "--nats", daemon.NATSURL, eventFile(t)}, strings.Fields(args)...)...); (status == 0) != works {
			t.Errorf("publish %s: status %d, %s", args, status, errs)
		}
	}
	apitest.Await(daemon.Client, "/v1/events/a", func(store.Event) bool { return true })
	startWorker(t, "--nats", daemon.NATSURL, "--token", "writer", "--nats-ca", cert)
	daemon.AwaitJob(daemon.submitInversion(`{"generations": 2, "uncertainty": "none"}`), store.Done)
	if plain := (&apitest.Client{T: t}).Do(http.MethodGet, strings.Replace(daemon.HTTPURL, "https", "http", 1)+"/healthz", ""); plain.Status != http.StatusBadRequest {
		t.Errorf("without TLS: %d", plain.Status)
	}

	reader := &apitest.Client{T: t, HTTPURL: daemon.HTTPURL, HTTP: trusting, Token: "reader"}
	browser := &apitest.Client{T: t, HTTPURL: daemon.HTTPURL, HTTP: &http.Client{Transport: trusting.Transport, Jar: need(cookiejar.New(nil))}}
	browser.Do(http.MethodPost, "/login", "token=reader", "Content-Type", "application/x-www-form-urlencoded")
	for request, want := range map[string]int{"GET /v1/events": 200, "GET /metrics": 200, "POST /fdsnws/dataselect/1/query": 204,
		"POST /v1/events/a/reprocess": 403, "POST /v1/reprocess": 403, "POST /v1/jobs": 403, "DELETE /v1/jobs/1": 403, "POST /v1/corrections": 403} {
		method, path, _ := strings.Cut(request, " ")
		for _, client := range []*apitest.Client{reader, browser} {
			if got := client.Do(method, path, "XX A -- BHZ 2020-01-01T00:00:00 2020-01-01T01:00:00\n"); got.Status != want {
				t.Errorf("%s, reading only: %d %s", request, got.Status, got.Body)
			}
		}
	}
	for host, want := range map[string]int{"localhost:1": 200, "[::1]:8080": 200, "listed.test.": 200, "certified.test": 200,
		"foreign.test": 403, "localhost.foreign.test": 403, "127.0.0.1.foreign.test:80": 403} {
		if got := daemon.Do(http.MethodGet, "/v1/events", "", "Host", host); got.Status != want {
			t.Errorf("Host %s: %d %s", host, got.Status, got.Body)
		}
	}
	for _, header := range [][]string{{"Origin", "https://foreign.test"}, {"Sec-Fetch-Site", "cross-site"}} {
		if got := daemon.Do(http.MethodPost, "/v1/events/a/reprocess", "", header...); got.Status != http.StatusForbidden {
			t.Errorf("a write with %s: %d", header, got.Status)
		}
	}

	_, _, renewed := certify(t, folder)
	insist(t, func() error {
		response, err := renewed.Get(daemon.HTTPURL + "/healthz")
		if err != nil {
			return err
		}
		return response.Body.Close()
	})
}

// operatorNATS starts a server that wants TLS and signed users, and returns a user's credentials file.
func operatorNATS(t *testing.T, certFile, keyFile string) (url, creds string) {
	operator, system, account, user := need(nkeys.CreateOperator()), need(nkeys.CreateAccount()), need(nkeys.CreateAccount()), need(nkeys.CreateUser())
	resolver, claims := new(server.MemAccResolver), jwt.NewAccountClaims(need(account.PublicKey()))
	claims.Limits.DiskStorage, claims.Limits.Streams, claims.Limits.Consumer = -1, -1, -1
	for _, c := range []*jwt.AccountClaims{claims, jwt.NewAccountClaims(need(system.PublicKey()))} {
		_ = resolver.Store(c.Subject, need(c.Encode(operator)))
	}
	outside := need(server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, JetStream: true, StoreDir: t.TempDir(),
		TrustedOperators: []*jwt.OperatorClaims{need(jwt.DecodeOperatorClaims(need(jwt.NewOperatorClaims(need(operator.PublicKey())).Encode(operator))))},
		AccountResolver:  resolver, SystemAccount: need(system.PublicKey()),
		TLSConfig: &tls.Config{Certificates: []tls.Certificate{need(tls.LoadX509KeyPair(certFile, keyFile))}}}))
	outside.Start()
	t.Cleanup(func() { outside.Shutdown(); outside.WaitForShutdown() })
	if !outside.ReadyForConnections(time.Minute) {
		t.Fatal("NATS did not start")
	}
	signed := need(jwt.NewUserClaims(need(user.PublicKey())).Encode(account))
	return outside.ClientURL(), writeFile(t, filepath.Join(t.TempDir(), "user.creds"), need(jwt.FormatUserConfig(signed, need(user.Seed()))))
}

func TestACredentialsFileOpensAnOutsideServer(t *testing.T) {
	t.Parallel()
	cert, key, _ := certify(t, t.TempDir())
	url, creds := operatorNATS(t, cert, key)
	if _, errs, status := seisd(t, "worker", "--nats", url, "--nats-ca", cert); status != 1 || !strings.Contains(errs, "Authorization") {
		t.Errorf("without credentials: status %d, %s", status, errs)
	}
	access := []string{"--nats", url, "--nats-ca", cert, "--nats-creds", creds}
	daemon := serve(t, t.TempDir(), nil, append(access, "--workers", "0")...)
	startWorker(t, access...)
	if _, errs, status := seisd(t, append([]string{"publish", eventFile(t)}, access...)...); status != 0 {
		t.Error(errs)
	}
	apitest.Await(daemon.Client, "/v1/events/a", func(store.Event) bool { return true })
	daemon.AwaitJob(daemon.submitInversion(`{"generations": 2, "uncertainty": "none"}`), store.Done)
}

func TestNoSecretReachesALogOrAMessage(t *testing.T) {
	t.Parallel()
	const secret = "hunter2"
	failing := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "no", http.StatusUnauthorized) }))
	defer failing.Close()
	closed := freeAddresses(t, 1)[0]
	daemon := serve(t, t.TempDir(), []string{"SEISD_TOKEN=" + secret, "SEISD_READ_TOKEN=" + secret + "r"}, "--log-level", "debug",
		"--event-service", strings.Replace(failing.URL, "//", "//me:"+secret+"@", 1), "--station-service", "http://me:"+secret+"@"+closed, "--streams", "XX.*.*.*")
	daemon.Token = secret
	var said strings.Builder
	for _, args := range [][]string{
		{"publish", "--nats", daemon.NATSURL, "--token", secret + "x", eventFile(t)},
		{"worker", "--nats", strings.Replace(daemon.NATSURL, "//", "//me:"+secret+"@", 1)},
		{"worker", "--nats", "nats://" + secret + "@" + closed + ",nats://" + secret + "@" + closed},
		{"serve", "--http", "127.0.0.1:0", "--nats", "nats://me:" + secret + "%zz/@" + closed},
		{"serve", "--http", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0", "--event-service", "ftp://me:" + secret + "@" + closed},
		{"serve", "--http", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0", "--backfill", "http://me:" + secret + "%zz@" + closed},
		{"serve", "--http", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0", "--seedlink", "me:" + secret + "@" + closed},
		{"serve", "--config", writeFile(t, filepath.Join(t.TempDir(), "c.toml"), []byte("token = "+secret+"\n"))},
	} {
		out, errs, status := seisd(t, args...)
		if fmt.Fprintln(&said, out, errs); status == 0 {
			t.Errorf("seisd %s succeeded", args)
		}
	}
	insist(t, func() error {
		if metrics := daemon.Do(http.MethodGet, "/metrics", "").Body; strings.Count(string(metrics), "\nseisd_feed_up") == 2 {
			said.Write(metrics)
			return nil
		}
		return os.ErrNotExist
	})
	daemon.end(syscall.SIGTERM)
	said.WriteString(daemon.log.String())
	for line := range strings.Lines(said.String()) {
		if strings.Contains(line, secret) {
			t.Error(line)
		}
	}
	if !strings.Contains(daemon.log.String(), "authentication error") {
		t.Errorf("the refused clients are not in the log:\n%s", &daemon.log)
	}
}
