// Package monitor applies package health to what the store holds: it describes
// channels, and keeps the alerts in step with the events' runs.
package monitor

import (
	"sync/atomic"

	"seisd/daemon/internal/health"
	"seisd/store"
)

// A Monitor watches the array.
type Monitor struct {
	Store  *store.Store
	Limits health.Limits

	knownNewest atomic.Pointer[knownNewest]
}
