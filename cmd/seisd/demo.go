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
	"text/tabwriter"
	"time"

	"seisd/daemon"
	"seisd/format/event"
	"seisd/format/mseed"
	"seisd/format/station"
	"seisd/internal/synthetic"
	"seisd/seis"
	"seisd/store"
)

// demoPatience bounds the wait for an event's delays.
const demoPatience = 2 * time.Minute

type demoCommand struct{ settings }

func (c *demoCommand) execute(ctx context.Context) error {
	if !c.given["data"] { // made-up data must not land in the folder that serve uses
		folder, err := os.MkdirTemp("", "seisd-demo-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(folder)
		c.Data = folder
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
	if err = c.show(ctx, service); err == nil || ctx.Err() != nil {
		err = supervise(ctx, service)
	}
	return errors.Join(err, service.Close())
}

func isTaken(address string) bool {
	listener, err := net.Listen("tcp", address)
	return err != nil || listener.Close() != nil
}

func (c *demoCommand) show(ctx context.Context, service *daemon.Daemon) error {
	demo, err := synthetic.NewDemo(time.Now().UTC().Truncate(24*time.Hour).AddDate(0, 0, -1))
	if err != nil {
		return err
	}
	fmt.Printf("These data are synthetic: %d made-up stations on a %.0f km line record %d made-up earthquakes.\n",
		len(demo.Stations), demo.XKm[len(demo.XKm)-1], len(demo.Events))
	fmt.Printf("Streaming them through NATS at %s ...\n\n", service.NATSURL())
	if err := c.stream(ctx, service, demo); err != nil {
		return err
	}
	runs := make([]demoRun, len(demo.Events))
	for i, e := range demo.Events {
		if runs[i], err = c.awaitRun(ctx, service.HTTPURL()+"/v1/events/"+e.ID+"/delays", len(demo.Stations)); err != nil {
			return fmt.Errorf("event %s: %w", e.ID, err)
		}
	}
	if err := printComparison(demo, runs); err != nil {
		return err
	}
	fmt.Printf(`
Try:
  curl %[1]s/v1/events
  curl '%[1]s/v1/events/%[2]s/delays?format=csv'
  curl '%[1]s/v1/delays?channel=XX.S01..BHZ&band=0.5,2'
  curl -d '{"method":"mccc"}' %[1]s/v1/events/%[2]s/reprocess
and in a browser:
  %[1]s/v1/jobs/%[3]s/files/section.png
  %[1]s/v1/jobs/%[3]s/files/delays.png
Still serving; Ctrl-C stops.
`, service.HTTPURL(), demo.Events[0].ID, runs[0].Run)
	return nil
}

// stream publishes the demo as any other client would.
func (c *demoCommand) stream(ctx context.Context, service *daemon.Daemon, demo *synthetic.Demo) error {
	url, token := service.NATSURL(), c.Token
	if c.NATS != "" {
		url, token = c.NATS, ""
	}
	publisher, hangUp, err := dial(url, token, c.Prefix)
	if err != nil {
		return err
	}
	defer hangUp()
	files := [][]byte{station.Write(demo.Stations)}
	for _, e := range demo.Events {
		var records []byte
		for _, trace := range e.Traces {
			if records, err = mseed.Append(records, trace); err != nil {
				return err
			}
		}
		files = append(files, records, event.Write([]seis.Event{e.Event}))
	}
	for _, file := range files {
		parcel, err := publisher.Pack("demo", file)
		if err == nil {
			err = publisher.Send(ctx, parcel, func(float64) {})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// A demoRun is the answer of an event's delays route.
type demoRun struct {
	Run, State, Detail string
	Band               store.Band
	Delays             []store.Delay
}

func (c *demoCommand) awaitRun(ctx context.Context, url string, channels int) (demoRun, error) {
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
		if run.State == store.Done && len(run.Delays) >= channels {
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
