package xmltree

import (
	"strings"
	"testing"
)

// measure returns the levels of a tree and the bytes of its text.
func measure(n *Node) (levels, textBytes int) {
	textBytes = len(n.text)
	for _, child := range n.children {
		below, size := measure(child)
		levels, textBytes = max(levels, below+1), textBytes+size
	}
	return levels, textBytes
}

func TestNestingIsLimited(t *testing.T) {
	for _, element := range []string{"a", "unwanted"} {
		nested := func(levels int) []byte {
			return []byte(strings.Repeat("<"+element+">", levels) + strings.Repeat("</"+element+">", levels))
		}
		if _, err := Parse("f", nested(maxDepth), "own", "a"); err != nil {
			t.Errorf("at the limit: %v", err)
		}
		if _, err := Parse("f", nested(maxDepth+1), "own", "a"); err == nil || !strings.Contains(err.Error(), "nest 100 deep") {
			t.Errorf("over the limit: %v", err)
		}
	}
}

func TestEntitiesAreNeitherExpandedNorFetched(t *testing.T) {
	for _, definition := range []string{`"text"`, `SYSTEM "fuzz_test.go"`} {
		document, err := Parse("f", []byte(`<!DOCTYPE r [<!ENTITY e `+definition+`>]><r><a>&e;</a></r>`), "own", "a")
		if text := document.Text("r", "a"); err == nil || text != "" {
			t.Errorf("%s gives %.40q, %v", definition, text, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(`<?xml version="1.0"?><!-- c --><q:r xmlns:q="own"><a id="1">&eacute;<![CDATA[x]]></a><x><a/></x><b><a>2</a></b></q:r>`))
	f.Add([]byte(strings.Repeat("<a>", maxDepth)))
	f.Fuzz(func(t *testing.T, text []byte) {
		Root(text)
		document, err := Parse("f", text, "own", "a", "b")
		if levels, textBytes := measure(document); levels > maxDepth || textBytes > len(text) {
			t.Errorf("%d levels and %d bytes of text from %d bytes", levels, textBytes, len(text))
		}
		for _, root := range document.children {
			if err == nil && !root.Closed {
				t.Errorf("<%s> is left open without an error", root.Name)
			}
		}
	})
}
