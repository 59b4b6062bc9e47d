package main

import (
	"fmt"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	quietStart  = 500 * time.Millisecond // quick work shows no progress
	logInterval = 2 * time.Second
	barSteps    = 1000
)

// A meter shows progress and warnings on stderr: a bar on a terminal, else a
// line now and then.
type meter struct {
	next     time.Time // nothing is shown before
	terminal bool
	stage    string
	bar      *progressbar.ProgressBar
}

func newMeter() *meter {
	return &meter{next: time.Now().Add(quietStart), terminal: term.IsTerminal(int(os.Stderr.Fd()))}
}

func (m *meter) show(stage string, fraction float64) {
	if time.Now().Before(m.next) {
		return
	}
	if !m.terminal {
		fmt.Fprintf(os.Stderr, "%s: %.0f%%\n", stage, 100*fraction)
		m.next = time.Now().Add(logInterval)
		return
	}
	if m.bar == nil || stage != m.stage {
		m.clear()
		m.stage = stage
		m.bar = progressbar.NewOptions(barSteps, progressbar.OptionSetWriter(os.Stderr),
			progressbar.OptionSetDescription(stage), progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionSetPredictTime(false), progressbar.OptionClearOnFinish())
	}
	_ = m.bar.Set(int(fraction * barSteps)) // a bar that cannot be drawn costs nothing
}

func (m *meter) warn(message string) {
	m.clear()
	fmt.Fprintln(os.Stderr, "warning:", message)
}

func (m *meter) clear() {
	if m.bar != nil {
		_ = m.bar.Clear()
		m.bar = nil
	}
}
