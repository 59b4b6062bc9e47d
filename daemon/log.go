package daemon

import (
	"fmt"
	"log/slog"
)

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
