package daemon

import (
	"log/slog"
	"strings"
	"testing"
)

// It binds nothing, so that no test opens a port to the network.
func TestATokenOrAnExplicitLeaveAllowsAnOpenAddress(t *testing.T) {
	for warning, access := range map[string]AccessSettings{"without a token": {AllowOpen: true}, "without TLS": {Token: "t"}} {
		var log strings.Builder
		d := &Daemon{config: Config{HTTP: "localhost:1", NATSListen: "0.0.0.0:1", AccessSettings: access}, log: slog.New(slog.NewTextHandler(&log, nil))}
		if err := d.checkAccess(t.Context()); err != nil || strings.Count(log.String(), warning) != 1 {
			t.Errorf("%v, log %q, want one warning %q", err, &log, warning)
		}
	}
}
