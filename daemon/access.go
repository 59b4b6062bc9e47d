package daemon

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"seisd/internal/analysis"
)

// AccessSettings say who may use the daemon, and how.
type AccessSettings struct {
	Token     string   `toml:"token" group:"Access" env:"SEISD_TOKEN" placeholder:"SECRET" help:"Demand this token on HTTP and on the embedded NATS server."`
	ReadToken string   `toml:"read_token" group:"Access" env:"SEISD_READ_TOKEN" placeholder:"SECRET" help:"A second token, which may only read over HTTP."`
	TLSCert   string   `toml:"tls_cert" name:"tls-cert" group:"Access" env:"SEISD_TLS_CERT" placeholder:"FILE" help:"PEM certificate chain. With it, HTTP and the embedded NATS server speak only TLS."`
	TLSKey    string   `toml:"tls_key" name:"tls-key" group:"Access" env:"SEISD_TLS_KEY" placeholder:"FILE" help:"Its private key."`
	Hosts     []string `toml:"hosts" group:"Access" env:"SEISD_HOSTS" placeholder:"NAME" help:"Names by which HTTP clients reach the daemon, besides the machine's own and the certificate's. * is any."`
	AllowOpen bool     `toml:"allow_open" group:"Access" env:"SEISD_ALLOW_OPEN" help:"Listen beyond loopback without a token, so that anyone there can send data and jobs."`
}

func (a *AccessSettings) check() error {
	wrong := func(key, problem string) error { return &analysis.ParamError{Field: key, Problem: problem} }
	switch {
	case a.Token != strings.TrimSpace(a.Token):
		return wrong("token", "begins or ends with a blank, which HTTP cannot carry")
	case a.ReadToken != strings.TrimSpace(a.ReadToken):
		return wrong("read_token", "begins or ends with a blank, which HTTP cannot carry")
	case a.ReadToken != "" && a.Token == "":
		return wrong("read_token", "wants --token too, without which anyone may write")
	case a.ReadToken != "" && a.ReadToken == a.Token:
		return wrong("read_token", "is the same as --token")
	case (a.TLSCert == "") != (a.TLSKey == ""):
		return wrong("tls_cert", "and --tls-key go together")
	}
	for _, host := range a.Hosts {
		if host != "*" && (host == "" || strings.ContainsAny(host, ":/* ")) {
			return wrong("hosts", fmt.Sprintf("%q is not a bare name such as seis.example.org", host))
		}
	}
	return nil
}

// checkAccess refuses to open a port to the network unguarded, and reads the certificate.
func (d *Daemon) checkAccess(ctx context.Context) error {
	c := &d.config
	ports := [][2]string{{"http", c.HTTP}}
	if c.NATS == "" {
		ports = append(ports, [2]string{"nats_listen", c.NATSListen})
	}
	for _, port := range ports {
		switch key, address := port[0], port[1]; {
		case isLoopback(ctx, address):
		case c.Token == "" && !c.AllowOpen:
			return &analysis.ParamError{Field: key, Problem: address + " is open to other machines: set SEISD_TOKEN, or --allow-open if all on that network may send data and jobs"}
		case c.Token == "":
			d.log.Warn("listening beyond loopback without a token", key, address)
		case c.TLSCert == "":
			d.log.Warn("listening beyond loopback without TLS: the token crosses the network in the clear", key, address)
		}
	}
	if c.TLSCert == "" {
		return nil
	}
	d.certificate = &certificate{certFile: c.TLSCert, keyFile: c.TLSKey, log: d.log}
	return d.certificate.reload()
}

func isLoopback(ctx context.Context, address string) bool {
	host, _, _ := net.SplitHostPort(address) // Check has read it
	if host == "" {
		return false
	}
	found, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	return err == nil && !slices.ContainsFunc(found, func(a netip.Addr) bool { return !a.IsLoopback() })
}

// knowsHost returns the test of a request's Host, less its port. A web page
// whose own name has been pointed at this machine fails it.
func (d *Daemon) knowsHost() func(host string) bool {
	machine, _ := os.Hostname() // without it, one name fewer
	bound, _, _ := net.SplitHostPort(d.config.HTTP)
	names := append([]string{"localhost", machine, bound}, d.config.Hosts...)
	return func(host string) bool {
		host = strings.TrimSuffix(host, ".")
		if _, err := netip.ParseAddr(host); err == nil || host == "" {
			return true
		}
		return slices.ContainsFunc(names, func(name string) bool { return name == "*" || strings.EqualFold(strings.TrimSuffix(name, "."), host) }) ||
			d.certificate != nil && d.certificate.current().Leaf.VerifyHostname(host) == nil
	}
}

// A certificate follows its files, so that a renewal needs no restart.
type certificate struct {
	certFile, keyFile string
	log               *slog.Logger

	mu      sync.Mutex
	pair    *tls.Certificate
	read    time.Time
	trouble bool
}

func (c *certificate) reload() error {
	c.read = time.Now()
	pair, err := tls.LoadX509KeyPair(c.certFile, c.keyFile)
	if err != nil {
		return fmt.Errorf("certificate %s with key %s: %w", c.certFile, c.keyFile, err)
	}
	c.pair = &pair
	return nil
}

// current keeps the last good pair, as a renewal writes its two files in turn.
func (c *certificate) current() *tls.Certificate {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Since(c.read) > time.Second {
		err := c.reload()
		if err != nil && !c.trouble {
			c.log.Warn("keeping the former certificate", "error", err)
		}
		c.trouble = err != nil
	}
	return c.pair
}

// serverConfig is nil without a certificate.
func (c *certificate) serverConfig() *tls.Config {
	if c == nil {
		return nil
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return c.current(), nil }}
}
