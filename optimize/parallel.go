package optimize

import (
	"context"
	"math/rand/v2"
	"runtime"

	"seisd/internal/parallel"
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
	return parallel.Team(ctx, len(p), count, func(member, i int) { task(p[member], i) })
}
