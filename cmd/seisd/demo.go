package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"text/tabwriter"
	"time"

	"golang.org/x/sync/errgroup"

	"seisd/daemon"
	"seisd/internal/analysis"
	"seisd/internal/format/station"
	"seisd/internal/natsclient"
	"seisd/internal/store"
	"seisd/internal/synthetic"
	"seisd/seis"
)

// demoPatience bounds the wait for an event's delays.
const demoPatience = 2 * time.Minute

type demoCommand struct{ settings }

func (c *demoCommand) execute(ctx context.Context) error {
	if c.TLSCert != "" {
		return &analysis.ParamError{Field: "tls_cert", Problem: "is for serve: the demo speaks no TLS"}
	}
	if !c.given["data"] { // made-up data must not land in the folder that serve uses
		folder, err := os.MkdirTemp("", "seisd-demo-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(folder)
		c.Data = folder
	}
	if _, err := os.Stat(filepath.Join(c.Data, "seisd.db")); err == nil {
		return fmt.Errorf("%s has a database already, and the demo's made-up data need a new one", c.Data)
	}
	for flag, address := range map[string]*string{"http": &c.HTTP, "nats-listen": &c.NATSListen} {
		if !c.given[flag] && isTaken(*address) {
			*address = "127.0.0.1:0"
		}
	}
	if !c.given["log-level"] {
		c.LogLevel = "warn"
	}
	if !c.given["quiet-s"] {
		c.QuietS = 1
	}
	service, err := daemon.Start(ctx, c.Config, os.Stderr)
	if err != nil {
		return err
	}
	if err = c.run(ctx, service); ctx.Err() != nil {
		err = nil // being stopped is how the demo ends
	}
	return errors.Join(err, service.Close())
}

func isTaken(address string) bool {
	listener, err := net.Listen("tcp", address)
	return err != nil || listener.Close() != nil
}

func (c *demoCommand) run(ctx context.Context, service *daemon.Daemon) error {
	access := natsclient.Access{URL: service.NATSURL(), Token: c.Token}
	if c.NATS != "" {
		access = natsclient.Access{URL: c.NATS, Creds: c.NATSCreds, CA: c.NATSCA}
	}
	publisher, hangUp, err := client{access, c.Prefix}.dial()
	if err != nil {
		return err
	}
	defer hangUp()
	now := time.Now().UTC().Truncate(feedStep)
	feed := demoFeed{publisher: publisher}
	if feed.Feed, err = synthetic.NewFeed(now.Add(-synthetic.FeedHistory)); err != nil {
		return err
	}
	fmt.Printf("These data are synthetic: %d made-up stations on a %.0f km line record made-up earthquakes.\n", len(feed.Stations), feed.XKm[len(feed.XKm)-1])
	fmt.Printf("Streaming the last %.0f hours through NATS at %s ...\n\n", synthetic.FeedHistory.Hours(), service.NATSURL())
	if err := feed.send(ctx, station.Write(feed.Stations)); err != nil {
		return err
	}
	events, err := feed.sendWaves(ctx, now)
	if err != nil {
		return err
	}
	if err := c.showFirstEvents(ctx, service, feed); err != nil {
		return err
	}
	if err := errors.Join(feed.sendEvents(ctx, events), feed.sendCurve(ctx)); err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return feed.keepUp(ctx, now) })
	group.Go(func() error { return supervise(ctx, service) })
	return group.Wait()
}

// showFirstEvents sends them ahead of the others, so that they are processed first.
func (c *demoCommand) showFirstEvents(ctx context.Context, service *daemon.Daemon, feed demoFeed) (err error) {
	var origins []seis.Event
	for _, e := range feed.Events {
		origins = append(origins, e.Event)
	}
	if err := feed.sendEvents(ctx, origins); err != nil {
		return err
	}
	runs := make([]demoRun, len(origins))
	for i, e := range origins {
		if runs[i], err = c.awaitRun(ctx, service.HTTPURL()+"/v1/events/"+e.ID+"/delays"); err != nil {
			return fmt.Errorf("event %s: %w", e.ID, err)
		}
	}
	if err := printComparison(feed.Demo, runs); err != nil {
		return err
	}
	fmt.Printf(`
Among the later events %[3]s.
The dashboard shows that within a minute:
  %[1]s/
Or try:
  curl %[1]s/v1/events
  curl '%[1]s/v1/events/%[2]s/delays?format=csv'
  curl '%[1]s/v1/delays?channel=XX.S08..BHZ&band=0.5,2'
  curl -d '{"method":"mccc"}' %[1]s/v1/events/%[2]s/reprocess
To find the mantle anomaly that causes the delays above:
  curl -s '%[1]s/v1/delays?event=synthetic-*&format=csv' | seisd wave2d search - --out anomaly
Still streaming and serving; Ctrl-C stops.
`, service.HTTPURL(), origins[0].ID, synthetic.FeedFaults)
	return nil
}

// A demoRun is the answer of an event's delays route.
type demoRun struct {
	State, Detail string
	Band          store.Band
	Delays        []store.Delay
}

func (c *demoCommand) awaitRun(ctx context.Context, url string) (demoRun, error) {
	for giveUp := time.Now().Add(demoPatience); ; time.Sleep(100 * time.Millisecond) {
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
		if err != nil {
			return demoRun{}, err
		}
		request.Header.Set("Authorization", "Bearer "+c.Token)
		response, err := (&http.Client{Transport: &http.Transport{DisableKeepAlives: true}}).Do(request) // never by a proxy
		if err != nil {
			return demoRun{}, err
		}
		var run demoRun
		if err := errors.Join(json.NewDecoder(response.Body).Decode(&run), response.Body.Close()); err != nil {
			return run, err
		}
		if run.State == store.Done {
			return run, nil
		}
		if time.Now().After(giveUp) {
			return run, fmt.Errorf("no delays after %v: %s", demoPatience, run.Detail)
		}
	}
}

func printComparison(demo *synthetic.Demo, runs []demoRun) error {
	fmt.Printf("Delays in seconds at %g-%g Hz, as measured and as they truly are:\n\n", runs[0].Band[0], runs[0].Band[1])
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', tabwriter.AlignRight)
	heading, columns, footer := "\t\t", "channel\tx_km\t", "rms difference\t\t"
	rows := make([]string, len(demo.Stations))
	for i, s := range demo.Stations {
		rows[i] = fmt.Sprintf("%s\t%.0f\t", s.ID, demo.XKm[i])
	}
	for n, e := range demo.Events {
		measured := make(map[string]float64)
		for _, delay := range runs[n].Delays {
			if delay.Accepted {
				measured[delay.ID] = *delay.DelayS
			}
		}
		squares := 0.0
		for i, s := range demo.Stations {
			delayS, accepted := measured[s.ID.String()]
			if !accepted {
				rows[i] += fmt.Sprintf("rejected\t%+.3f\t", e.DelaysS[i])
				continue
			}
			rows[i] += fmt.Sprintf("%+.3f\t%+.3f\t", delayS, e.DelaysS[i])
			squares += (delayS - e.DelaysS[i]) * (delayS - e.DelaysS[i])
		}
		heading, columns = heading+e.ID+"\t\t", columns+"measured\ttrue\t"
		footer += fmt.Sprintf("%.3f\t\t", math.Sqrt(squares/float64(max(len(measured), 1))))
	}
	for _, line := range append(append([]string{heading, columns}, rows...), footer) {
		fmt.Fprintln(out, line)
	}
	return out.Flush()
}
