package baseline

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

// An edit replaces old with new in the source of an interface.
type edit struct {
	old, new string
	breaks   bool
}

func checkEdits(t *testing.T, source string, list func(source string) []string, edits []edit) {
	t.Helper()
	for _, e := range edits {
		if !strings.Contains(source, e.old) {
			t.Fatalf("the source lacks %q", e.old)
		}
		if broken, _ := Compare(list(source), list(strings.Replace(source, e.old, e.new, 1))); (broken != nil) != e.breaks {
			t.Errorf("%q to %q: broken promises %q", e.old, e.new, broken)
		}
	}
}

func TestChangesToAGoAPI(t *testing.T) {
	const source = `package p
		const Limit = 3
		type hidden struct{ Depth float64 }
		type Model struct { hidden; Name string }
		func (m Model) Eval(x float64) error { return nil }
		type Solver interface { Solve(steps int) }
		func New(name string) *Model { return nil }`
	checkEdits(t, source, func(source string) []string {
		files := token.NewFileSet()
		file, err := parser.ParseFile(files, "p.go", source, 0)
		if err != nil {
			t.Fatal(err)
		}
		pkg, err := new(types.Config).Check("p", files, []*ast.File{file}, nil)
		if err != nil {
			t.Fatal(err)
		}
		return GoAPI(pkg)
	}, []edit{
		{"Name string", "Name, Label string", false},
		{"const Limit", "func More() {}; const Limit", false},
		{"(name string)", "(title string)", false},
		{"steps int", "count int", false},
		{"func New", "func Make", true},
		{"(name string)", "(name string, size int)", true},
		{"= 3", "= 4", true},
		{"Depth float64", "Depth float32", true},
		{"(m Model)", "(m *Model)", true},
		{"Solve(steps int)", "Solve(steps int); Stop()", true},
	})
}

func TestChangesToAnOpenAPIDocument(t *testing.T) {
	const source = `{"paths": {"/jobs": {"post": {"operationId": "submit",
		"parameters": [{"name": "limit", "in": "query", "schema": {"type": "integer", "default": 100}}],
		"requestBody": {"content": {"application/json": {"schema": {"$ref": "#/components/schemas/Order"}}}},
		"responses": {"202": {"description": "Taken", "content": {"application/json": {"schema": {"$ref": "#/components/schemas/Job"}}}}}}}},
		"components": {"schemas": {
			"Order": {"required": ["kind"], "properties": {"kind": {"type": "string"}}},
			"Job": {"required": ["state"], "properties": {"state": {"type": "string", "enum": ["queued", "done"]}}}}}}`
	checkEdits(t, source, func(source string) []string {
		lines, err := OpenAPI([]byte(source))
		if err != nil {
			t.Fatal(err)
		}
		return lines
	}, []edit{
		{`"Taken"`, `"Accepted"`, false},
		{`"done"]`, `"done", "failed"]`, false},
		{`"parameters": [`, `"parameters": [{"name": "x", "in": "query"},`, false},
		{`["state"], "properties": {`, `["state", "id"], "properties": {"id": {"type": "string"},`, false},
		{`"parameters": [`, `"parameters": [{"name": "x", "in": "query", "required": true},`, true},
		{`["kind"], "properties": {`, `["kind", "id"], "properties": {"id": {"type": "string"},`, true},
		{`"/jobs"`, `"/tasks"`, true},
		{`"202"`, `"200"`, true},
		{`100`, `50`, true},
		{`"queued", `, ``, true},
		{`["state"]`, `[]`, true},
		{`"type": "string", "enum"`, `"type": ["string", "null"], "enum"`, true},
	})
}

func TestChangesToCommands(t *testing.T) {
	type method struct {
		Method string `default:"ga" enum:"ga,sa"`
	}
	list := func(flags any) []string {
		return Commands(kong.Must(&struct{}{}, kong.DynamicCommand("invert", "", "", flags)).Model.Node)
	}
	for i, c := range []struct {
		flags  any
		breaks bool
	}{
		{&struct {
			Method string `default:"ga" enum:"ga,sa,grid" help:"Search."`
			Seed   int
		}{}, false},
		{&struct{}{}, true},
		{&struct {
			Method string `default:"sa" enum:"ga,sa"`
		}{}, true},
		{&struct {
			method
			Seed int `required:""`
		}{}, true},
	} {
		if broken, _ := Compare(list(&method{}), list(c.flags)); (broken != nil) != c.breaks {
			t.Errorf("case %d: broken promises %q", i, broken)
		}
	}
}

func TestColumnsMayOnlyBeAddedAtTheEnd(t *testing.T) {
	checkEdits(t, "id delay_s", func(source string) []string { return []string{Growing(strings.Fields(source))} }, []edit{
		{"delay_s", "delay_s error_s", false},
		{"delay_s", "delay_s_raw", true},
		{"id", "id error_s", true},
		{" delay_s", "", true},
	})
}
