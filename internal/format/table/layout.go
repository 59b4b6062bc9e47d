package table

import (
	"slices"
	"strings"
)

// The layout is judged from this much of the top of a file.
const (
	sampleRows         = 250
	sampleCells        = 50_000 // or three rows, if those have more
	sampleComments     = 50     // the last ones above each sampled row
	sampleCommentBytes = 8192
)

// A sampled row is one of the first rows, split by a trial separator.
type sampled struct {
	cells      []string
	isValue    []bool // a number or a time
	values     int
	valueBytes int
	comment    bool
	start      splitter // positioned at the row
	next       splitter // positioned below it
}

// A layout says how a file is split and where its data begin.
type layout struct {
	header  []string // nil if there is none
	width   int      // the usual number of cells in a data row
	numeric bool     // rows of that width hold nothing but numbers and times
	body    splitter
}

func findLayout(text string) layout {
	top := splitter{text: text, line: 1}
	separators := []byte{'|', '\t', ';', ',', blanks}
	if first := strings.Trim(top.restOfLine(), `" `); len(first) >= 5 && strings.EqualFold(first[:4], "sep=") {
		separators = []byte{first[4]}
		top.skipLine()
	}
	var best trial
	for i, separator := range separators {
		top.separator = separator
		if next := try(top); i == 0 || next.beats(best) {
			best = next
		}
	}
	return best.layout()
}

// A trial is the top of a file as one separator splits it.
type trial struct {
	top        splitter
	rows       []sampled
	width      int // the usual one
	regular    int // rows of that width
	valueBytes int // in those rows
	allValues  bool
}

func try(top splitter) trial {
	t := trial{top: top, rows: sample(top), allValues: true}
	anyValues := slices.ContainsFunc(t.rows, func(row sampled) bool { return !row.comment && row.values > 0 })
	votes := func(row sampled) bool { return !row.comment && (row.values > 0 || !anyValues) }
	// Rows vote with their values, so that a long preamble cannot outvote a short table.
	weights := map[int]int{}
	for _, row := range t.rows {
		if width := len(row.cells); votes(row) {
			weights[width] += max(1, row.values*row.values)
			if weights[width] >= weights[t.width] {
				t.width = width
			}
		}
	}
	for _, row := range t.rows {
		if votes(row) && len(row.cells) == t.width {
			t.regular++
			t.valueBytes += row.valueBytes
			t.allValues = t.allValues && row.values == t.width
		}
	}
	if t.width == 0 && len(t.rows) > 0 { // nothing but comments, perhaps a header
		t.width = len(t.rows[len(t.rows)-1].cells)
	}
	return t
}

// beats prefers the separator that turns more of the text into numbers and
// times. Blanks also occur inside cells, so they need a clear lead.
func (t trial) beats(other trial) bool {
	switch {
	case t.width < 2 || other.width < 2:
		return other.width < 2
	case t.top.separator != blanks:
		return t.valueBytes > other.valueBytes || t.valueBytes == other.valueBytes && t.regular > other.regular
	case other.valueBytes == 0 && other.regular > 0 && t.valueBytes == 0:
		return false
	case t.allValues && t.regular >= other.regular:
		return t.valueBytes > other.valueBytes
	case other.hasFullHeader() && !t.hasFullHeader():
		return false
	}
	return t.valueBytes > 2*other.valueBytes
}

// hasFullHeader reports whether a row names each of several columns.
func (t trial) hasFullHeader() bool {
	return t.width > 2 && len(t.layout().header) == t.width
}

func sample(s splitter) []sampled {
	var rows []sampled
	var comments []splitter
	cells := 0
	takeComments := func() {
		for _, comment := range comments[max(0, len(comments)-sampleComments):] {
			comment.text = comment.text[:comment.pos+min(len(comment.restOfLine()), sampleCommentBytes)]
			comment.pos += commentMark(comment.text[comment.pos:])
			if row, ok := sampleRow(&comment); ok {
				row.comment = true
				row.next.text = s.text
				rows = append(rows, row)
			}
		}
		comments = comments[:0]
	}
	for len(rows) < sampleRows && (cells < sampleCells || len(rows) < 3) && !s.done() {
		if commentMark(s.text[s.pos:]) > 0 {
			if len(comments) == 2*sampleComments {
				comments = slices.Delete(comments, 0, sampleComments)
			}
			comments = append(comments, s)
			s.skipLine()
		} else if trim(s.restOfLine()) == "" {
			s.skipLine()
		} else if row, ok := sampleRow(&s); ok {
			takeComments()
			rows, cells = append(rows, row), cells+len(row.cells)
		}
	}
	takeComments()
	return rows
}

// sampleRow reports false for an empty row.
func sampleRow(s *splitter) (sampled, bool) {
	row := sampled{start: *s}
	spans := s.appendRow(nil)
	if isEmptyRow(s.text, spans) {
		return row, false
	}
	row.next = *s
	for _, cell := range spans {
		text := cell.in(s.text)
		value := looksLikeValue(text)
		row.cells, row.isValue = append(row.cells, text), append(row.isValue, value)
		if value {
			row.values++
			row.valueBytes += len(text)
		}
	}
	return row, true
}

// isEmptyRow is also true of a rule, such as ----,---- below a header.
func isEmptyRow(text string, cells []span) bool {
	for _, cell := range cells {
		if content := cell.in(text); content != "" && (len(content) < 3 || strings.Trim(content, "-=:+") != "") {
			return false
		}
	}
	return true
}

func looksLikeValue(cell string) bool {
	if cell == "" || len(cell) > 64 || !strings.ContainsAny(cell, "0123456789") {
		return false
	}
	number, unit := cutUnit(cell)
	if !isUnit(unit) {
		number = cell
	}
	if _, err := parseNumber(number, func() decimalMarks { return decimalMarks{comma: true, point: true, sniffing: true} }); err == nil {
		return true
	}
	_, err := parseTime(cell, func() dayOrder { return dayFirst })
	return err == nil
}

func (t trial) layout() layout {
	found := layout{width: t.width, numeric: t.allValues, body: t.top}
	above := t.rows[:t.firstDataRow()]
	if at := t.headerRow(above); at >= 0 {
		found.header, found.body = t.names(above[at]), above[at].next
		if below := at + 1; below < len(above) && isUnitsRow(above[below].cells) {
			addUnits(found.header, above[below].cells)
			found.body = above[below].next
		}
		return found
	}
	for _, row := range above {
		isTitle := row.values == 0 || !row.isValue[0] && len(row.cells) != t.width
		if !row.comment && !isTitle {
			break
		}
		if t.valueBytes > 0 {
			found.body = row.next
		}
	}
	return found
}

// firstDataRow finds the first row with values in most of the columns that
// usually hold them.
func (t trial) firstDataRow() int {
	counts := make([]int, t.width+1)
	for _, row := range t.rows {
		for i, value := range row.isValue {
			if value && !row.comment && len(row.cells) == t.width {
				counts[i]++
			}
		}
	}
	most := slices.Max(counts)
	for at, row := range t.rows {
		usual, held := 0, 0
		for i, count := range counts {
			if count > 0 && 3*count >= most {
				usual++
				if i < len(row.cells) && row.isValue[i] {
					held++
				}
			}
		}
		if !row.comment && 2*held > usual {
			return at
		}
	}
	return len(t.rows)
}

// headerRow picks the row with the most distinct names, or -1. A row that is
// not a comment comes first, and of equals the last.
func (t trial) headerRow(above []sampled) int {
	best, bestScore := -1, 0
	for at, row := range above {
		if row.values > 0 || best >= 0 && best == at-1 && isUnitsRow(row.cells) {
			continue
		}
		names := t.names(row)
		distinct := map[string]bool{}
		for _, name := range names {
			if name != "" {
				distinct[name] = true
			}
		}
		spaced := t.top.separator == blanks
		if len(distinct) < min(2, t.width) || (row.comment || len(names) != t.width) && isProse(names, spaced) {
			continue
		}
		if row.comment && (spaced && len(names) != t.width || 2*len(distinct) <= t.width) {
			continue
		}
		score := 4 * min(len(distinct), t.width)
		if len(names) == t.width {
			score++
		}
		if !row.comment {
			score += 2
		}
		if score >= bestScore {
			best, bestScore = at, score
		}
		if t.valueBytes == 0 && len(distinct) >= t.width { // in a table of words, the rest are data
			break
		}
	}
	return best
}

// names returns a row's cells as column names. Between blanks, a unit in
// brackets belongs to the name before it.
func (t trial) names(row sampled) []string {
	var names []string
	for _, cell := range row.cells {
		if t.top.separator == blanks && len(names) > 0 && strings.IndexAny(cell, "([") == 0 {
			names[len(names)-1] += " " + cell
		} else {
			names = append(names, cell)
		}
	}
	return names
}

// isProse tells a sentence from column names. Unless blanks separate the cells,
// it takes three words in the first.
func isProse(cells []string, spaced bool) bool {
	common := strings.Fields("the of for from and with by in on my this is data model file table test survey example curve list report export")
	isCommon := func(word string) bool { return slices.Contains(common, strings.ToLower(word)) }
	if spaced {
		return len(cells) > 1 && slices.ContainsFunc(cells, isCommon)
	}
	first := strings.Fields(cells[0])
	return len(first) >= 3 && slices.ContainsFunc(first, isCommon)
}

func isUnit(key string) bool {
	switch key {
	case "km", "m", "ft", "s", "ms", "hz", "deg", "degn", "dege", "kms", "skm", "sdeg",
		"mgal", "gal", "ugal", "kgm3", "gcm3", "gcc", "utc", "iso8601", "unit", "units", "text":
		return true
	}
	return false
}

func isUnitsRow(cells []string) bool {
	units, others := 0, 0
	for _, cell := range cells {
		switch key := nameKey(cell); {
		case isUnit(key), strings.IndexAny(cell, "([") == 0:
			units++
		case key != "":
			others++
		}
	}
	return units > others
}

// addUnits makes a row of units part of the names, so that a depth in metres
// is not found as a depth in kilometres.
func addUnits(names, units []string) {
	for i, unit := range units[:min(len(units), len(names))] {
		if words := nameWords(names[i]); nameKey(unit) != "" && !endsWithUnit(words, nameKey(unit)) {
			names[i] += " (" + strings.Trim(unit, "()[]") + ")"
		}
	}
}

func endsWithUnit(words []string, unit string) bool {
	for i := 1; i < len(words); i++ {
		if strings.Join(words[i:], "") == unit {
			return true
		}
	}
	return false
}
