package parallel

import (
	"context"
	"errors"
	"strings"
	"testing"
)

func TestTeamRunsEachTaskOnce(t *testing.T) {
	for members := 1; members <= 5; members++ {
		for _, count := range []int{0, 1, 2, 7, 1000} {
			runs, byMember := make([]int, count), make([]int, members) // the race detector sees any sharing
			err := Team(t.Context(), members, count, func(member, i int) { runs[i]++; byMember[member]++ })
			for i, n := range runs {
				if err != nil || n != 1 {
					t.Fatalf("%d members, %d tasks: task %d ran %d times, %v", members, count, i, n, err)
				}
			}
		}
	}
}

func TestTeamStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	runs := 0
	if err := Team(ctx, 1, 100, func(_, _ int) { runs++; cancel() }); !errors.Is(err, context.Canceled) || runs != 1 {
		t.Errorf("%d tasks ran, and it returned %v", runs, err)
	}
}

func TestTeamRaisesAHelpersPanicOnTheCaller(t *testing.T) {
	defer func() {
		if cause, _ := recover().(string); !strings.Contains(cause, "broken task") {
			t.Errorf("recovered %q", cause)
		}
	}()
	started := make(chan struct{})
	_ = Team(t.Context(), 2, 2, func(member, _ int) {
		if member == 1 {
			close(started)
			panic("broken task")
		}
		<-started
	})
}
