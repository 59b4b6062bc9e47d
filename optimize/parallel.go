package optimize

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// A worker is what one thread owns.
type worker struct {
	Objective
	source rand.PCG
	rng    *rand.Rand
	_      [64]byte // keeps the sources of two workers off one cache line
}

// reseed starts the random stream that belongs to one task, so that the task's
// numbers do not depend on the thread that runs it.
func (w *worker) reseed(seed uint64, round, task int) {
	w.source.Seed(mix(seed), mix(mix(seed+uint64(round))+uint64(task)))
}

// mix is the SplitMix64 scrambler.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

type pool []*worker

func newPool(problem Problem, threads, tasks int) pool {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	workers := make(pool, max(1, min(threads, tasks)))
	for i := range workers {
		w := &worker{Objective: problem.NewObjective()}
		w.rng = rand.New(&w.source)
		workers[i] = w
	}
	return workers
}

// each runs tasks 0 to count-1, unless the context ends first. A task's panic
// is raised again on the caller's goroutine, where it can be recovered.
func (p pool) each(ctx context.Context, count int, task func(w *worker, i int)) error {
	var (
		next     atomic.Int64
		panicked atomic.Pointer[string]
		group    sync.WaitGroup
	)
	chunk := max(1, count/(16*len(p)))
	work := func(w *worker) {
		defer func() {
			if cause := recover(); cause != nil {
				panicked.Store(new(fmt.Sprintf("%v\n\n%s", cause, debug.Stack())))
				next.Store(int64(count))
			}
		}()
		for {
			first := int(next.Add(int64(chunk))) - chunk
			if first >= count {
				return
			}
			for i := first; i < min(first+chunk, count); i++ {
				if ctx.Err() != nil {
					return
				}
				task(w, i)
			}
		}
	}
	for _, w := range p[1:] {
		group.Go(func() { work(w) })
	}
	work(p[0])
	group.Wait()
	if message := panicked.Load(); message != nil {
		panic(*message)
	}
	return ctx.Err()
}
