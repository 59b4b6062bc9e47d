// Package seedlink is a client of the SeedLink protocol, versions 3 and 4.
package seedlink

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"time"

	"seisd/seis"
)

// Options say what to ask of which server.
type Options struct {
	Address string
	TLS     *tls.Config      // nil for plain TCP
	Streams []seis.ChannelID // patterns
	Version int              // 3 or 4; 0 takes the newest that the server offers
	// Timeout bounds connecting and each reply. Half of it without data brings a keep-alive.
	Timeout time.Duration
}

// A Conn is a connection on which packets flow. It is for one goroutine.
type Conn struct {
	Server  string // its greeting
	Version int
	Refused []string // the commands that the server refused, with its answers

	conn    net.Conn
	reader  *bufio.Reader
	timeout time.Duration
	release func() bool
}

// Dial connects and asks for the packets that follow the positions. Other
// stations start with their next packet. The end of ctx closes the connection.
func Dial(ctx context.Context, o Options, positions Positions) (*Conn, error) {
	dialer := &net.Dialer{Timeout: o.Timeout}
	dial := dialer.DialContext
	if o.TLS != nil {
		dial = (&tls.Dialer{NetDialer: dialer, Config: o.TLS}).DialContext
	}
	conn, err := dial(ctx, "tcp", o.Address)
	if err != nil {
		return nil, err
	}
	c := &Conn{conn: conn, reader: bufio.NewReaderSize(conn, 64<<10), timeout: o.Timeout}
	c.release = context.AfterFunc(ctx, func() { _ = conn.Close() })
	if err = c.greet(o.Version); err == nil {
		err = c.subscribe(o.Streams, positions)
	}
	if err != nil {
		c.Close()
		return nil, c.explain(err)
	}
	return c, nil
}

// Close hangs up.
func (c *Conn) Close() {
	c.release()
	_ = c.conn.Close() // nothing is waiting to be written
}

func (c *Conn) explain(err error) error {
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("the server stalled for %v", c.timeout)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the server closed the connection")
	}
	return err
}

func (c *Conn) send(command string) error {
	if err := c.conn.SetDeadline(time.Now().Add(c.timeout)); err != nil {
		return err
	}
	_, err := io.WriteString(c.conn, command+"\r\n")
	return err
}

func (c *Conn) line() (string, error) {
	line, err := c.reader.ReadSlice('\n')
	if errors.Is(err, bufio.ErrBufferFull) {
		return "", fmt.Errorf("not a SeedLink server: it says %.40q", line)
	}
	return strings.TrimSpace(string(line)), err
}

// ask reports whether the server takes a command, and notes it if not.
func (c *Conn) ask(command string) (taken bool, err error) {
	if err := c.send(command); err != nil {
		return false, err
	}
	switch reply, err := c.line(); {
	case err != nil:
		return false, err
	case strings.HasPrefix(reply, "OK"):
		return true, nil
	case strings.HasPrefix(reply, "ERROR"):
		c.Refused = append(c.Refused, fmt.Sprintf("%s: %.200s", command, reply))
		return false, nil
	default:
		return false, fmt.Errorf("%s was answered with %.40q", command, reply)
	}
}

func (c *Conn) greet(version int) (err error) {
	if err := c.send("HELLO"); err != nil {
		return err
	}
	if c.Server, err = c.line(); err != nil {
		return err
	}
	if !strings.HasPrefix(strings.ToLower(c.Server), "seedlink") {
		return fmt.Errorf("not a SeedLink server: it says %.40q", c.Server)
	}
	if _, err := c.line(); err != nil { // its operator
		return err
	}
	c.Version = 3
	if version != 3 && strings.Contains(c.Server, "SLPROTO:4.0") {
		taken, err := c.ask("SLPROTO 4.0")
		if err != nil {
			return err
		}
		if taken {
			c.Version = 4
		}
	}
	if version == 4 && c.Version != 4 {
		return fmt.Errorf("the server does not speak SeedLink 4: it is %.80q", c.Server)
	}
	return nil
}

// subscribe goes on past refusals, as long as one station is taken.
func (c *Conn) subscribe(streams []seis.ChannelID, positions Positions) error {
	isRing := strings.Contains(strings.ToLower(c.Server), "ringserver")
	stations := 0
	for _, r := range plan(streams, positions, isRing) {
		taken, err := c.ask(r.stationCommand(c.Version))
		if err != nil {
			return err
		}
		if !taken {
			continue
		}
		for _, command := range r.selectCommands(c.Version) {
			if _, err := c.ask(command); err != nil {
				return err
			}
		}
		if taken, err = c.ask(r.dataCommand(c.Version, isRing)); err == nil && !taken && r.resume != nil {
			taken, err = c.ask("DATA") // a gap is better than silence
		}
		if err != nil {
			return err
		}
		if taken {
			stations++
		}
	}
	if stations == 0 {
		return fmt.Errorf("the server took no station (%s)", strings.Join(c.Refused[:min(len(c.Refused), 3)], "; "))
	}
	return c.send("END")
}
