package parallel

import (
	"os"
	"runtime"
)

var cores = min(runtime.GOMAXPROCS(0), runtime.NumCPU())

// Cores is the number of threads that keeps the process's share of the machine busy.
func Cores() int { return cores }

// LeaveRoom lets Go run more goroutines at once than there are cores, unless
// GOMAXPROCS is set. Go interrupts a busy goroutine only after 10 ms, which a
// request would wait at every step; the system gives a woken thread a core at once.
func LeaveRoom() {
	const (
		jobsAtOnce = 4 // each on all cores
		spare      = 4
	)
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(jobsAtOnce*cores + spare)
	}
}
