package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestBashCompletesCommandsFlagsAndChoices(t *testing.T) {
	const ask = `source <(seisd completion bash); COMP_LINE=$1 COMP_POINT=${#1}; _seisd seisd; echo "${COMPREPLY[*]}"`
	t.Setenv("PATH", filepath.Dir(binary)+string(os.PathListSeparator)+os.Getenv("PATH"))
	for line, want := range map[string]string{
		"seisd al":                       "align",
		"seisd dispersion ":              "forward invert measure",
		"seisd completion ":              "bash zsh fish",
		"seisd serve --nats-l":           "--nats-listen",
		"seisd align --json --method ":   "ga plain-ga mccc stack",
		"seisd align --method=m":         "mccc",
		"seisd align --out serve --meth": "--method",
		"seisd align --event ":           "", // left to the shell's files
		"seisd inspect -- --":            "",
	} {
		got, err := exec.CommandContext(t.Context(), "bash", "-c", ask, "bash", line).CombinedOutput()
		if err != nil || strings.TrimSpace(string(got)) != want {
			t.Errorf("%q gives %q, %v; want %q", line, got, err, want)
		}
	}
}

func TestCompletionOffersEveryFlagOfTheHelp(t *testing.T) {
	for _, command := range []string{"serve", "align"} {
		help, _, _ := seisd(t, command, "--help")
		offered, _, _ := seisd(t, completeWord, command, "-")
		flags := regexp.MustCompile(`(?m)^ {2,6}(--[a-z0-9-]+)[= ]`).FindAllStringSubmatch(help, -1)
		if len(flags) < 10 {
			t.Fatalf("found only %d flags in %s", len(flags), help)
		}
		for _, flag := range flags {
			if !strings.Contains(offered, flag[1]+"\t") {
				t.Errorf("%s %s is not offered", command, flag[1])
			}
		}
	}
}
