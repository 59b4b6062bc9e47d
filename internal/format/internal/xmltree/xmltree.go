// Package xmltree reads the few elements that matter out of a large XML file.
package xmltree

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// Deeper or larger documents are refused.
const (
	maxDepth          = 100
	maxNodes          = 5_000_000 // elements of the wanted names
	maxKeptAttributes = 10_000_000
	maxAttributes     = 100 // of one element
	maxTagBytes       = 1 << 20
)

// maxTextBytes of a value are kept. A station's values serve each of its channels,
// so a longer one would be paid for many times.
const maxTextBytes = 4096

const fewChildren = 32

// A Node is an element. The methods of a nil Node return nothing.
type Node struct {
	Name   string // without its namespace
	Line   int
	Closed bool // false if the document broke off inside it

	attrs    []xml.Attr
	text     string
	children []*Node
	firsts   map[string]*Node // the first of each name after fewChildren
}

// Parse returns a node whose children are the root elements of UTF-8 text.
// Below them it keeps the elements that have one of the names and either no
// namespace, their root's, or one that contains the given word. With an error
// it returns what came before.
func Parse(name string, text []byte, namespaceWord string, names ...string) (*Node, error) {
	decoder := newDecoder(text)
	document := &Node{}
	open, rootSpace := []*Node{document}, ""
	var skipped, nodes, attributes int
	var content []byte // of the innermost open element, before any child that is kept
	for {
		if line, _ := decoder.InputPos(); startsLongTag(text[decoder.InputOffset():]) {
			return document, fmt.Errorf("%s:%d: an XML tag and the text after it may have %d MiB", name, line, maxTagBytes>>20)
		}
		token, err := decoder.Token()
		line, _ := decoder.InputPos()
		if err != nil {
			return document, describe(name, line, err)
		}
		parent := open[len(open)-1]
		switch token := token.(type) {
		case xml.StartElement:
			if len(open)+skipped > maxDepth || nodes == maxNodes || attributes >= maxKeptAttributes || len(token.Attr) > maxAttributes {
				return document, fmt.Errorf("%s:%d: XML may nest %d deep and hold %d elements that are read, with %d attributes and %d in a tag",
					name, line, maxDepth, maxNodes, maxKeptAttributes, maxAttributes)
			}
			space := token.Name.Space
			if parent == document {
				rootSpace = space
			}
			own := space == "" || space == rootSpace || strings.Contains(space, namespaceWord)
			if skipped > 0 || parent != document && (!own || !slices.Contains(names, token.Name.Local)) {
				skipped++
				continue
			}
			node := &Node{Name: token.Name.Local, Line: line, attrs: token.Attr}
			for i := range node.attrs {
				node.attrs[i].Value = shortened(node.attrs[i].Value)
			}
			parent.adopt(node)
			open, content = append(open, node), content[:0]
			nodes, attributes = nodes+1, attributes+len(node.attrs)
		case xml.EndElement:
			if skipped > 0 {
				skipped--
			} else {
				parent.Closed, parent.text = true, shortened(string(bytes.TrimSpace(content)))
				open, content = open[:len(open)-1], content[:0]
			}
		case xml.CharData:
			if skipped == 0 && len(parent.children) == 0 {
				content = append(content, token...)
			}
		}
	}
}

// startsLongTag lets a tag be refused before the decoder has listed its attributes.
func startsLongTag(text []byte) bool {
	return len(text) > maxTagBytes && text[0] == '<' && text[1] != '!' && bytes.IndexByte(text[1:maxTagBytes], '<') < 0
}

func shortened(text string) string {
	if text = strings.TrimSpace(text); len(text) > maxTextBytes {
		return strings.ToValidUTF8(text[:maxTextBytes], "")
	}
	return text
}

// adopt keeps a search among many children as quick as one among few.
func (n *Node) adopt(child *Node) {
	if len(n.children) >= fewChildren {
		if n.firsts == nil {
			n.firsts = make(map[string]*Node)
		}
		if n.firsts[child.Name] == nil {
			n.firsts[child.Name] = child
		}
	}
	n.children = append(n.children, child)
}

func describe(name string, line int, err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	cause := err.Error()
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		cause = strings.Replace(syntax.Msg, "unexpected EOF", "the file is cut short", 1)
	}
	return fmt.Errorf("%s:%d: broken XML, and nothing after it is read: %.200s", name, line, cause)
}

func newDecoder(text []byte) *xml.Decoder {
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.Entity = xml.HTMLEntity
	// The text is decoded already, whatever its declaration says.
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	return decoder
}

// Root returns the name of the first element, or "" if the text is not XML.
func Root(text []byte) string {
	text = bytes.TrimSpace(text)
	if rest, fenced := bytes.CutPrefix(text, []byte("```")); fenced {
		_, text, _ = bytes.Cut(rest, []byte("\n"))
	}
	if !bytes.HasPrefix(text, []byte("<")) {
		return ""
	}
	// By hand, so that a broken declaration or attribute still reaches Parse.
	for len(text) > 0 {
		_, text, _ = bytes.Cut(text, []byte("<"))
		if bytes.HasPrefix(text, []byte("!--")) {
			_, text, _ = bytes.Cut(text, []byte("-->"))
		} else if end := bytes.IndexAny(text, " \t\n/>"); end > 0 && text[0] != '?' && text[0] != '!' {
			return string(text[bytes.IndexByte(text[:end], ':')+1 : end])
		} else if end < 0 {
			break
		}
	}
	return ""
}

// All returns the children of that name.
func (n *Node) All(name string) []*Node {
	if n == nil {
		return nil
	}
	var found []*Node
	for _, child := range n.children {
		if child.Name == name {
			found = append(found, child)
		}
	}
	return found
}

// Text returns the trimmed text of the first element along a path of names.
func (n *Node) Text(path ...string) string {
	if n == nil {
		return ""
	}
	if len(path) == 0 {
		return n.text
	}
	for _, child := range n.children[:min(len(n.children), fewChildren)] {
		if child.Name == path[0] {
			return child.Text(path[1:]...)
		}
	}
	return n.firsts[path[0]].Text(path[1:]...)
}

// Attr returns the trimmed value of an attribute that has no namespace.
func (n *Node) Attr(name string) string {
	if n == nil {
		return ""
	}
	for _, attr := range n.attrs {
		if attr.Name == (xml.Name{Local: name}) {
			return attr.Value
		}
	}
	return ""
}
