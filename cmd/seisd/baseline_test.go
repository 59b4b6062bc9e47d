package main

import (
	"flag"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"seisd/internal/baseline"
)

var record = flag.Bool("record", false, "write the files in baselines/ anew")

// checkBaseline fails if a recorded promise is broken. An addition fails only in
// CI, so that none is released without being recorded.
func checkBaseline(t *testing.T, name string, current []string) {
	t.Helper()
	const command = "go test ./cmd/seisd -run Baseline -record"
	slices.Sort(current)
	current = slices.Compact(current)
	path := filepath.Join("..", "..", "baselines", name)
	recorded, err := os.ReadFile(path)
	if err != nil && !*record {
		t.Fatal(err)
	}
	broken, added := baseline.Compare(strings.FieldsFunc(string(recorded), func(r rune) bool { return r == '\n' || r == '\r' }), current)
	complain := t.Errorf
	if *record {
		complain = t.Logf
		writeFile(t, path, []byte(strings.Join(current, "\n")+"\n"))
	}
	if len(broken) > 0 {
		complain("baselines/%s promises what is now gone or changed:\n%s", name, strings.Join(broken, "\n"))
	}
	if os.Getenv("CI") == "" {
		complain = t.Logf
	}
	if len(added) > 0 && !*record {
		complain("not yet in baselines/%s; if it is to last, run %s\n%s", name, command, strings.Join(added, "\n"))
	}
}

func TestBaselineOfTheGoAPI(t *testing.T) {
	packages, err := baseline.Importable("seisd")
	if err != nil {
		t.Fatal(err)
	}
	var lines []string
	for _, pkg := range packages {
		lines = append(lines, baseline.GoAPI(pkg)...)
	}
	checkBaseline(t, "go.txt", lines)
}

func TestBaselineOfTheHTTPAPI(t *testing.T) {
	lines, err := baseline.OpenAPI(serve(t, t.TempDir(), nil).Do(http.MethodGet, "/openapi.json", "").Body)
	if err != nil {
		t.Fatal(err)
	}
	checkBaseline(t, "http.txt", lines)
}

func TestBaselineOfTheCommands(t *testing.T) {
	parser, _ := newParser()
	checkBaseline(t, "commands.txt", baseline.Commands(parser.Model.Node))
}
