package table

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// blanks stands for the separator "any run of spaces and tabs".
const blanks = ' '

// A span is a cell's place in the text, with its quotes and padding.
type span struct{ start, end uint32 }

// A splitter cuts text into rows of cells.
type splitter struct {
	text      string
	separator byte
	pos       int
	line      int // of pos, from 1
}

func (s *splitter) done() bool { return s.pos >= len(s.text) }

// restOfLine returns the text from pos to the line's end.
func (s *splitter) restOfLine() string {
	line, _, _ := strings.Cut(s.text[s.pos:], "\n")
	return line
}

func (s *splitter) skipLine() {
	s.pos += len(s.restOfLine()) + 1
	s.line++
}

// appendRow appends the next row's cells, up to one more than maxColumns.
func (s *splitter) appendRow(cells []span) []span {
	text, i := s.text, s.pos
	for count := 0; ; count++ {
		for i < len(text) && s.isPadding(text[i]) {
			i++
		}
		if s.separator == blanks && (i == len(text) || text[i] == '\n' || count > 0 && strings.HasPrefix(text[i:], "# ")) {
			break
		}
		start := i
		i = s.cellEnd(i)
		cells = append(cells, span{uint32(start), uint32(i)})
		if i == len(text) || text[i] == '\n' || count == maxColumns {
			break
		}
		i++
	}
	s.pos = i
	s.skipLine()
	return cells
}

func (s *splitter) isPadding(b byte) bool {
	return b == ' ' || b == '\t' && s.separator != '\t'
}

func (s *splitter) endsCell(b byte) bool {
	return b == s.separator || b == '\n' || b == '\t' && s.separator == blanks
}

func (s *splitter) cellEnd(start int) int {
	if start < len(s.text) && s.text[start] == '"' {
		if end, ok := s.quotedEnd(start); ok {
			s.line += strings.Count(s.text[start:end], "\n")
			return end
		}
	}
	end := start
	for end < len(s.text) && !s.endsCell(s.text[end]) {
		end++
	}
	return end
}

// quotedEnd finds the end of a quoted cell. A quote that is not closed at the
// end of a cell is ordinary text, so that it cannot swallow the rows below.
func (s *splitter) quotedEnd(start int) (int, bool) {
	text, i := s.text, start+1
	for {
		next := strings.IndexByte(text[i:], '"')
		if next < 0 {
			return 0, false
		}
		i += next + 1
		if i == len(text) || text[i] != '"' {
			break
		}
		i++
	}
	for i < len(text) && s.separator != blanks && s.isPadding(text[i]) {
		i++
	}
	return i, i == len(text) || s.endsCell(text[i])
}

// in returns the cell without padding and quotes.
func (c span) in(text string) string {
	cell := trim(text[c.start:c.end])
	if len(cell) >= 2 && cell[0] == '"' && cell[len(cell)-1] == '"' {
		return trim(strings.ReplaceAll(cell[1:len(cell)-1], `""`, `"`))
	}
	return cell
}

func trim(text string) string {
	isPlain := func(b byte) bool { return b > ' ' && b < utf8.RuneSelf }
	if text == "" || isPlain(text[0]) && isPlain(text[len(text)-1]) {
		return text
	}
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == 0 || r == '\u200b' })
}

// commentMark returns the length of the indent and mark that make the text's
// first line a comment, or 0.
func commentMark(text string) int {
	if text == "" || text[0] >= '0' && text[0] <= '9' {
		return 0
	}
	rest := strings.TrimLeft(text, " \t")
	if strings.HasPrefix(rest, `"# `) { // a comment that a spreadsheet has quoted
		return len(text) - len(rest) + 2
	}
	for _, cell := range []string{"#N/A", "#VALUE!", "#REF!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"} {
		if strings.HasPrefix(rest, cell) {
			return 0
		}
	}
	for _, mark := range []string{"#", "%", "//", "```"} {
		if strings.HasPrefix(rest, mark) {
			return len(text) - len(strings.TrimLeft(rest, mark))
		}
	}
	return 0
}
