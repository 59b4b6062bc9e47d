package daemon

import (
	"log/slog"
	"strings"
	"testing"
)

func TestADiskThatWillFillWithinAWeekIsAnnounced(t *testing.T) {
	for _, c := range []struct {
		grownGiB, freeGiB int64
		want              string
	}{{2, 100, "hours_left=50"}, {2, 400, ""}, {0, 1, ""}} {
		var log strings.Builder
		warnOfFilling(slog.New(slog.NewTextHandler(&log, nil)), c.grownGiB<<30, c.freeGiB<<30)
		if got := log.String(); !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%+v: logged %q", c, got)
		}
	}
}
