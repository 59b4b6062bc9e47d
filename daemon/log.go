package daemon

import (
	"fmt"
	"io"
	"log/slog"
	"strings"
)

var levels = map[string]slog.Leveler{"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError}

func (c *Config) logger(w io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: levels[strings.ToLower(c.LogLevel)], ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
		if a.Value.Kind() == slog.KindTime {
			a.Value = slog.TimeValue(a.Value.Time().UTC())
		}
		return a
	}}
	if c.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}

// natsLog passes the embedded server's messages on. A fatal one also goes to
// the channel, since the server has no other way to say why it did not start.
type natsLog struct {
	log   *slog.Logger
	fatal chan error
}

func (n natsLog) Tracef(string, ...any)              {}
func (n natsLog) Debugf(string, ...any)              {}
func (n natsLog) Noticef(format string, args ...any) { n.log.Debug(fmt.Sprintf(format, args...)) }
func (n natsLog) Warnf(format string, args ...any)   { n.log.Warn(fmt.Sprintf(format, args...)) }
func (n natsLog) Errorf(format string, args ...any)  { n.log.Error(fmt.Sprintf(format, args...)) }

func (n natsLog) Fatalf(format string, args ...any) {
	select {
	case n.fatal <- fmt.Errorf("embedded NATS server: "+format, args...):
	default:
	}
}
