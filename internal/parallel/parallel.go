// Package parallel spreads independent tasks over threads.
package parallel

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"

	"golang.org/x/sync/errgroup"
)

// Each runs task for 0 to count-1 on that many threads (all cores if not
// positive), and stops at the first error or when ctx ends. done, unless nil, is
// told the number finished, by one thread at a time.
func Each(ctx context.Context, threads, count int, done func(finished int), task func(i int) error) error {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(threads)
	var mu sync.Mutex
	finished := 0
	for i := 0; i < count && running.Err() == nil; i++ {
		group.Go(func() (err error) {
			defer func() { // the caller cannot recover a panic of this goroutine
				if cause := recover(); cause != nil {
					err = fmt.Errorf("internal error: %v\n%s", cause, debug.Stack())
				}
			}()
			if err := task(i); err != nil || done == nil {
				return err
			}
			mu.Lock()
			defer mu.Unlock()
			finished++
			done(finished)
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}
