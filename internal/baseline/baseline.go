// Package baseline lets tests hold an interface to what a release promised.
//
// An interface is listed as lines, each one promise. A line that ends in a comma
// is a list that may grow at its end, such as a table's columns. Any other
// change to a line breaks its promise.
package baseline

import (
	"slices"
	"strings"
)

// Compare returns the recorded lines that no current one keeps, and the current lines that are not recorded.
func Compare(recorded, current []string) (broken, added []string) {
	for _, promise := range recorded {
		keeps := func(line string) bool {
			return line == promise || strings.HasSuffix(promise, ",") && strings.HasPrefix(line, promise)
		}
		if !slices.ContainsFunc(current, keeps) {
			broken = append(broken, promise)
		}
	}
	for _, line := range current {
		if !slices.Contains(recorded, line) {
			added = append(added, line)
		}
	}
	return broken, added
}

// Growing writes a list that may gain entries at its end.
func Growing(entries []string) string { return strings.Join(entries, ",") + "," }

// words joins the parts that are not empty.
func words(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " ")
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}
