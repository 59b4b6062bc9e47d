package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// A table gathers the results as Markdown.
type table struct {
	rows   []string
	missed int
}

func (t *table) add(what, format string, args ...any) {
	t.rows = append(t.rows, fmt.Sprintf("| %s | %s | |\n", what, fmt.Sprintf(format, args...)))
}

// judge adds a row that has a target.
func (t *table) judge(what, target string, met bool, format string, args ...any) {
	if !met {
		target, t.missed = target+": **missed**", t.missed+1
	}
	t.rows = append(t.rows, fmt.Sprintf("| %s | %s | %s |\n", what, fmt.Sprintf(format, args...), target))
}

func (t *table) String() string {
	if len(t.rows) == 0 {
		return ""
	}
	return "| | measured | target |\n|---|---|---|\n" + strings.Join(t.rows, "")
}

// timings are the durations of like operations.
type timings []time.Duration

// ms returns a quantile by nearest rank, in milliseconds. It is NaN if there are no timings.
func (t timings) ms(quantile float64) float64 {
	if len(t) == 0 {
		return math.NaN()
	}
	rank := int(math.Ceil(quantile * float64(len(t))))
	return slices.Sorted(slices.Values(t))[max(rank, 1)-1].Seconds() * 1e3
}

func (t timings) String() string {
	return fmt.Sprintf("%.1f, %.1f, %.0f ms", t.ms(0.5), t.ms(0.99), t.ms(1))
}
