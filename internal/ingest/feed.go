package ingest

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"math/rand/v2"
	"time"

	"seisd/internal/ingest/internal/fdsn"
	"seisd/internal/store"
)

// Feeds holds what all feeds from other systems share. Each of its methods runs
// one feed until the context ends, and outlasts any failure of the other side.
type Feeds struct {
	Publisher Publisher
	Store     *store.Store
	Log       *slog.Logger
	// Timeout is how long another system may stay silent.
	Timeout time.Duration
	// Retry is the wait after a failure. It doubles with each further one.
	Retry time.Duration
	// OnResult is told after each step of a feed how many records, events or
	// epochs JetStream acknowledged, or why the step failed.
	OnResult func(feed, source string, published int, err error)
}

// A reporter logs a feed's trouble when it begins, changes and ends, and says how long to wait.
type reporter struct {
	*Feeds
	feed, source string
	log          *slog.Logger
	failures     int // in a row
	trouble      string
}

func (f *Feeds) reporter(feed, source string) *reporter {
	return &reporter{Feeds: f, feed: feed, source: source, log: f.Log.With("feed", feed, "source", source)}
}

func (r *reporter) succeeded(published int) {
	if r.trouble != "" {
		r.log.Info("feed has resumed")
	}
	r.failures, r.trouble = 0, ""
	r.OnResult(r.feed, r.source, published, nil)
}

// failed returns the wait before the next try: at most the limit, unless the server asks for more.
func (r *reporter) failed(err error, limit time.Duration) time.Duration {
	wait := min(r.Retry<<min(r.failures, 20), limit)
	wait -= rand.N(wait/4 + 1) // so that the clients of a restarted server do not all come at once
	if refusal, ok := errors.AsType[*fdsn.StatusError](err); ok {
		wait = max(wait, refusal.RetryAfter)
	}
	if err.Error() != r.trouble {
		r.log.Warn("feed failed and will try again", "error", err, "wait", wait.Round(time.Millisecond))
	}
	r.failures, r.trouble = r.failures+1, err.Error()
	r.OnResult(r.feed, r.source, 0, err)
	return wait
}

// recall leaves state as it is if the feed has no bookmark.
func (r *reporter) recall(ctx context.Context, key string, state any) error {
	data, err := r.Store.Bookmark(ctx, r.feed+" "+key)
	if err != nil || data == nil {
		return err
	}
	return json.Unmarshal(data, state)
}

// remember works even as ctx ends, so that a restart repeats nothing.
func (r *reporter) remember(ctx context.Context, key string, state any) error {
	data, err := json.Marshal(state)
	if err != nil {
		return err
	}
	return r.Store.SetBookmark(context.WithoutCancel(ctx), r.feed+" "+key, data)
}
