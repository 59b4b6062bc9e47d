package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// report prints the outcomes as Markdown: the table, then what each row's times
// include or why it has none.
func report(out io.Writer, outcomes []outcome) {
	fmt.Fprintln(out, "| work | peer | seisd | peer's time | speed ratio | floor | goal | reached | peak MB, seisd / peer | memory ratio | answers |")
	fmt.Fprintln(out, "|---|---|--:|--:|--:|--:|--:|---|--:|--:|---|")
	for _, o := range outcomes {
		fmt.Fprintf(out, "| %s |\n", strings.Join(o.cells(), " | "))
	}
	fmt.Fprintln(out)
	for _, o := range outcomes {
		if o.err != nil {
			fmt.Fprintf(out, "- `%s`: %v\n", o.name, o.err)
		} else {
			fmt.Fprintf(out, "- `%s`: %s\n", o.name, o.includes)
		}
	}
}

// failed is true of a row that broke or disagreed, but not of one that lacks its peer.
func (o outcome) failed() bool {
	_, lacking := errors.AsType[*missing](o.err)
	return o.err != nil && !lacking
}

func (o outcome) cells() []string {
	floor, goal := multiple(o.floor), multiple(o.goal)
	if o.limitS > 0 {
		floor = duration(o.limitS)
	}
	if o.err != nil {
		state := "not run"
		if o.failed() {
			state = "**FAILED**"
		}
		return []string{o.work, o.peer, "", "", "", floor, goal, state, "", "", ""}
	}
	if o.limitS > 0 {
		reached := verdict(o.limitS/o.ours.seconds, 1, 0)
		return []string{o.work, o.peer, duration(o.ours.seconds), "", "", floor, goal, reached, megabytes(o.ours), "", o.agreement}
	}
	ratio := o.theirs.seconds / o.ours.seconds
	return []string{
		o.work, o.peer, duration(o.ours.seconds), duration(o.theirs.seconds), "**" + multiple(ratio) + "**", floor, goal,
		verdict(ratio, o.floor, o.goal), megabytes(o.ours) + " / " + megabytes(o.theirs), multiple(o.theirs.peakBytes / o.ours.peakBytes), o.agreement,
	}
}

func verdict(ratio, floor, goal float64) string {
	switch {
	case goal > 0 && ratio >= goal:
		return "goal"
	case ratio >= floor:
		return "floor"
	}
	return "**missed**"
}

func multiple(ratio float64) string {
	if ratio == 0 {
		return ""
	}
	return threeDigits(ratio) + "x"
}

func megabytes(c cost) string { return fmt.Sprintf("%.0f", c.peakBytes/1e6) }

func duration(seconds float64) string {
	switch {
	case seconds < 1e-3:
		return threeDigits(seconds*1e6) + " µs"
	case seconds < 1:
		return threeDigits(seconds*1e3) + " ms"
	}
	return threeDigits(seconds) + " s"
}

// threeDigits rounds a positive number, and writes it without an exponent.
func threeDigits(value float64) string {
	scale := math.Pow(10, max(0, 2-math.Floor(math.Log10(value))))
	return strconv.FormatFloat(math.Round(value*scale)/scale, 'f', -1, 64)
}
