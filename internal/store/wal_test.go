package store

import (
	"context"
	"sync"
	"testing"
	"time"
)

func TestLogStaysBoundedUnderReadersThatOverlap(t *testing.T) {
	if testing.Short() {
		t.Skip("it writes 160 MiB")
	}
	const stepBytes = 4 << 20
	s := openTemporary(t)
	ctx, stop := context.WithCancel(t.Context())
	var reader sync.WaitGroup
	reader.Go(func() { // each query begins before the one before it ends
		for end := func() error { return nil }; ; time.Sleep(5 * time.Millisecond) {
			rows, err := s.reader.QueryContext(ctx, `SELECT name FROM sqlite_schema`)
			if _ = end(); err != nil || !rows.Next() || rows.Err() != nil {
				return
			}
			end = rows.Close
		}
	})
	largest := int64(0)
	for i := range 40 {
		save(t, s, Message{Received: noon, Sequence: uint64(i), Problem: "filler", Unused: make([]byte, stepBytes)})
		s.log.notBefore = time.Time{} // a busy machine may make one attempt fail
		_, log := s.FileBytes()
		largest = max(largest, log)
	}
	stop()
	if reader.Wait(); largest > maxLogBytes+8*stepBytes {
		t.Errorf("the log grew to %d MiB", largest>>20)
	}
}
