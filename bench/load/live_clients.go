package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

// The kinds of delay query, which take turns.
var queryKinds = []string{"all rows of an event", "one channel across events", "100 rows by distance and back-azimuth"}

// query asks at a steady rate, whether or not earlier answers have come, so that a stall counts in full.
func (t *trial) query(ctx context.Context) error {
	t.latencies = make(map[string]timings)
	var mu sync.Mutex
	rng := rand.New(rand.NewPCG(4, 4))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(1000)
	for n, ticks := 0, time.Tick(time.Second/time.Duration(t.Queries)); ctx.Err() == nil; n++ {
		<-ticks
		kind := n % len(queryKinds)
		aligned, err := t.probe.number(ctx, `SELECT count(*) FROM events WHERE state = 'done'`)
		if err != nil {
			return errors.Join(group.Wait(), err)
		}
		path := []string{
			"/v1/events/" + t.quakes[rng.IntN(max(aligned, 1))].ID + "/delays",
			"/v1/delays?channel=" + t.array[3*rng.IntN(len(t.array)/3)].ID.String(),
			fmt.Sprintf("/v1/delays?band=0.5,2&min_distance=%d&max_distance=90&min_back_azimuth=%d", 30+rng.IntN(30), rng.IntN(180)),
		}[kind]
		group.Go(func() error {
			took, err := t.daemon.timed(ctx, path)
			if err == nil {
				mu.Lock()
				defer mu.Unlock()
				t.latencies[queryKinds[kind]] = append(t.latencies[queryKinds[kind]], took)
			}
			return err
		})
	}
	return group.Wait()
}

// invert keeps a dispersion inversion running, on all cores.
func (t *trial) invert(ctx context.Context) error {
	curve := "period_s,group_km_s,sigma_km_s\n"
	for periodS := 6.0; periodS <= 60; periodS += 2 {
		curve += fmt.Sprintf("%g,%.3f,0.03\n", periodS, 3.35+0.45*math.Tanh((periodS-32)/12))
	}
	type job struct{ ID, State, Error string }
	for ; ; t.inversions++ {
		request := fmt.Appendf(nil, `{"kind": "dispersion invert", "params": {"seed": %d}, "files": [{"param": "curve", "text": %q}]}`, t.inversions+1, curve)
		inversion, err := ask[job](ctx, t.daemon, "/v1/jobs", request)
		if err != nil {
			return err
		}
		err = await(ctx, "an inversion", 100*time.Millisecond, func() (bool, error) {
			inversion, err = ask[job](ctx, t.daemon, "/v1/jobs/"+inversion.ID, nil)
			return inversion.State != "queued" && inversion.State != "running", err
		})
		if err != nil {
			return err
		}
		if inversion.State != "done" {
			return fmt.Errorf("an inversion %s: %s", inversion.State, inversion.Error)
		}
	}
}
