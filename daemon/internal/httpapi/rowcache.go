package httpapi

import (
	"slices"
	"sync"

	"seisd/internal/store"
)

const (
	maxCachedBytes = 32 << 20
	maxCachedRuns  = 256
)

// A rowCache keeps the encoded rows of the runs last asked for. A run never
// changes, and reading and encoding 3,000 rows takes 20 ms.
type rowCache struct {
	mu      sync.Mutex
	entries []*rowEntry // the last used is last
}

type rowKey struct {
	run    store.ID
	format Format
}

type rowEntry struct {
	key   rowKey
	rows  func() ([]byte, error)
	bytes int
}

// get calls encode once for all who ask at the same time. A failure is not kept.
func (c *rowCache) get(key rowKey, encode func() ([]byte, error)) ([]byte, error) {
	entry := c.use(key, encode)
	rows, err := entry.rows()

	c.mu.Lock()
	defer c.mu.Unlock()
	if entry.bytes = len(rows); err != nil {
		c.entries = slices.DeleteFunc(c.entries, func(e *rowEntry) bool { return e == entry })
	}
	total := 0
	for i, e := range slices.Backward(c.entries) {
		if total += e.bytes; total > maxCachedBytes || len(c.entries)-i > maxCachedRuns {
			c.entries = slices.Delete(c.entries, 0, i+1)
			break
		}
	}
	return rows, err
}

func (c *rowCache) use(key rowKey, encode func() ([]byte, error)) *rowEntry {
	c.mu.Lock()
	defer c.mu.Unlock()
	entry := &rowEntry{key: key, rows: sync.OnceValues(encode)}
	if i := slices.IndexFunc(c.entries, func(e *rowEntry) bool { return e.key == key }); i >= 0 {
		entry = c.entries[i]
		c.entries = slices.Delete(c.entries, i, i+1)
	}
	c.entries = append(c.entries, entry)
	return entry
}
