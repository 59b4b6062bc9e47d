package httpapi

import (
	"errors"
	"testing"

	"seisd/internal/store"
)

func TestRowCacheKeepsTheLastUsedAndNoFailure(t *testing.T) {
	var cache rowCache
	encodes := func(run store.ID, failure error) (encoded bool) {
		_, err := cache.get(rowKey{run: run}, func() ([]byte, error) {
			encoded = true
			return make([]byte, maxCachedBytes/2), failure
		})
		if !errors.Is(err, failure) {
			t.Errorf("run %d: error %v, want %v", run, err, failure)
		}
		return encoded
	}
	for i, step := range []struct {
		run     store.ID
		failure error
		encodes bool
	}{{1, errors.New("busy"), true}, {1, nil, true}, {2, nil, true}, {1, nil, false}, {3, nil, true}, {1, nil, false}, {2, nil, true}} {
		if got := encodes(step.run, step.failure); got != step.encodes {
			t.Errorf("step %d: encoded is %v", i, got)
		}
	}
}
