package main

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"testing"
)

func TestThePackagedWorkerSettingsAreItsFlagsWithTheirDefaults(t *testing.T) {
	file, err := os.ReadFile("../../packaging/worker.env")
	if err != nil {
		t.Fatal(err)
	}
	parser, _ := newParser()
	parsed, err := parser.Parse([]string{"worker"})
	if err != nil {
		t.Fatal(err)
	}
	var want []string
	for _, flag := range parsed.Selected().Flags {
		want = append(want, fmt.Sprintf("#%s=%s", flag.Envs[0], flag.Default))
	}
	got := regexp.MustCompile(`(?m)^#?SEISD_.*`).FindAllString(string(file), -1)
	slices.Sort(want)
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("packaging/worker.env has %q, want %q", got, want)
	}
}
