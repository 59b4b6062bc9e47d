package parallel

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Team is [Each] for tasks of microseconds. It runs them on that many members (all
// cores if not positive), of which the caller's goroutine is the first, and tells
// each task its member. A task's panic is raised again on the caller's goroutine.
func Team(ctx context.Context, members, count int, task func(member, i int)) error {
	if members <= 0 {
		members = runtime.GOMAXPROCS(0)
	}
	var (
		next     atomic.Int64
		panicked atomic.Pointer[string]
		group    sync.WaitGroup
	)
	work := func(member int) {
		defer func() {
			if cause := recover(); cause != nil {
				panicked.Store(new(fmt.Sprintf("%v\n\n%s", cause, debug.Stack())))
				next.Store(int64(count))
			}
		}()
		for {
			// Shares shrink as the tasks run out, so that the members end together.
			share := max(1, (count-int(next.Load()))/(4*members))
			end := int(next.Add(int64(share)))
			for i := end - share; i < min(end, count) && ctx.Err() == nil; i++ {
				task(member, i)
			}
			if end >= count {
				return
			}
		}
	}
	for member := 1; member < min(members, count); member++ {
		group.Go(func() { work(member) })
	}
	work(0)
	group.Wait()
	if message := panicked.Load(); message != nil {
		panic(*message)
	}
	return ctx.Err()
}
