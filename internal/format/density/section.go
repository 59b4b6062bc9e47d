package density

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"seisd/gravity/section"
	"seisd/internal/format/table"
)

const maxSectionLines, maxLineBytes = 5000, 10_000

// ReadSection reads a model of faults and beds, listed from left to right:
//
//	section left 0 right 30 top 0 bottom 6 reference 2480
//	regional offset 0 slope 0 fixed
//	block West at 4
//	  bed Fill      depth 0.4 +- 0.1   dip 0 fixed   density 2000 in 1900..2100
//	  bed Basement  density 2480 fixed
//	fault F1 x 8 in 6..10  dip 60  throw 1.5
//	block East at 15
//	  bed Fill      depth thrown  dip same  density same
//	  bed Basement  density same
//
// A number is free unless "fixed" follows it. A dip that is left out is fixed at
// 0 for a bed and 90 for a fault. # starts a comment.
func ReadSection(name string, data []byte) (section.Model, error) {
	p := sectionParser{model: section.Model{Slope: section.Value{Rule: section.Fixed}}}
	for line := range strings.Lines(string(table.Decode(data))) {
		p.line++
		if line, _, _ = strings.Cut(line, "#"); len(line) > maxLineBytes {
			return section.Model{}, fmt.Errorf("%s:%d: a line may have at most %d bytes", name, p.line, maxLineBytes)
		}
		if p.words = splitWords(line); len(p.words) == 0 || p.statements == 0 && isTitle(p.words) {
			continue
		}
		if p.statements++; p.statements > maxSectionLines {
			return section.Model{}, fmt.Errorf("%s: a section may have at most %d lines", name, maxSectionLines)
		}
		if err := p.statement(); err != nil {
			return section.Model{}, fmt.Errorf("%s:%d: %w", name, p.line, err)
		}
	}
	err := p.endBlock()
	if err == nil && !p.hasSection {
		err = errors.New(`no line "section left ... right ... bottom ... reference ..."`)
	}
	if err == nil {
		p.placeBlocks()
		err = p.model.Check()
	}
	if err != nil {
		return section.Model{}, fmt.Errorf("%s: %w", name, err)
	}
	return p.model, nil
}

// isTitle is false of a line that is, or may be meant for, a statement.
func isTitle(words []string) bool {
	has := func(words []string, list string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(strings.Fields(list), strings.ToLower(word)) })
	}
	for i := 1; i < len(words); i++ {
		if _, err := table.ParseFloat(words[i]); err == nil && has(words[i-1:i], "left right top bottom reference offset slope at depth dip density x throw") {
			return false
		}
	}
	return len(words) > 2 || !has(words[:1], "block")
}

var signs = strings.NewReplacer("±", " +- ", "+/-", " +- ", "+-", " +- ", "..", " .. ", "…", " .. ")

func splitWords(line string) []string {
	return strings.FieldsFunc(signs.Replace(line), func(r rune) bool { return unicode.IsSpace(r) || r == '=' || r == ';' })
}

type sectionParser struct {
	model            section.Model
	hasSection       bool
	line, statements int
	words            []string // the rest of the line
	// Whether the last bed has a depth, and its line.
	bedHasBase bool
	bedLine    int
}

func (p *sectionParser) next() string {
	if len(p.words) == 0 {
		return ""
	}
	word := p.words[0]
	p.words = p.words[1:]
	return word
}

func (p *sectionParser) accept(word string) bool {
	found := len(p.words) > 0 && strings.EqualFold(p.words[0], word)
	if found {
		p.next()
	}
	return found
}

func (p *sectionParser) statement() error {
	switch keyword := strings.ToLower(p.next()); keyword {
	case "section":
		return p.frame()
	case "regional":
		_, err := p.fields(map[string]*section.Value{"offset": &p.model.Offset, "slope": &p.model.Slope})
		return err
	case "block":
		return p.block()
	case "bed":
		return p.bed()
	case "fault":
		return p.fault()
	default:
		return fmt.Errorf("%.40q is none of section, regional, block, bed and fault", keyword)
	}
}

// fields reads the rest of the line as names and values, and lists the names.
func (p *sectionParser) fields(targets map[string]*section.Value, required ...string) (given []string, err error) {
	for len(p.words) > 0 {
		key := strings.ToLower(p.next())
		target, known := targets[key]
		if !known {
			var keys []string
			for key := range targets {
				keys = append(keys, key)
			}
			slices.Sort(keys)
			return nil, fmt.Errorf("%.40q is none of %s; a name must be one word", key, strings.Join(keys, ", "))
		}
		if slices.Contains(given, key) {
			return nil, fmt.Errorf("%s is given twice", key)
		}
		if *target, err = p.value(); err != nil {
			return nil, fmt.Errorf("%s: %w", key, err)
		}
		given = append(given, key)
	}
	for _, key := range required {
		if !slices.Contains(given, key) {
			return nil, fmt.Errorf("%s is missing", key)
		}
	}
	return given, nil
}

func (p *sectionParser) value() (v section.Value, err error) {
	for rule := section.Same; rule <= section.Thrown; rule++ {
		if p.accept(rule.String()) {
			return section.Value{Rule: rule}, nil
		}
	}
	if v.Value, err = table.ParseFloat(p.next()); err != nil {
		return v, err
	}
	if p.accept(section.Fixed.String()) {
		v.Rule = section.Fixed
		return v, nil
	}
	for err == nil {
		switch {
		case p.accept("in"):
			v.Min, v.Max, err = p.span()
			if err == nil && (v.Value < v.Min || v.Value > v.Max) {
				err = fmt.Errorf("%g is outside its range, %g to %g", v.Value, v.Min, v.Max)
			}
		case p.accept("+-"):
			if v.Sigma, err = table.ParseFloat(p.next()); err == nil && v.Sigma <= 0 {
				err = errors.New("an error must be positive; for none, write fixed")
			}
		default:
			return v, nil
		}
	}
	return v, err
}

func (p *sectionParser) span() (low, high float64, err error) {
	if low, err = table.ParseFloat(p.next()); err != nil {
		return 0, 0, err
	}
	if !p.accept("..") {
		return 0, 0, errors.New("a range is written LOW..HIGH")
	}
	if high, err = table.ParseFloat(p.next()); err == nil && low >= high {
		err = fmt.Errorf("the range %g..%g is empty", low, high)
	}
	return low, high, err
}

// constants is fields for values that are never searched for.
func (p *sectionParser) constants(targets map[string]*float64, required ...string) error {
	values := map[string]*section.Value{}
	for key := range targets {
		values[key] = new(section.Value)
	}
	given, err := p.fields(values, required...)
	for _, key := range given {
		v := *values[key]
		if v.Rule > section.Fixed || v.Min < v.Max || v.Sigma > 0 {
			return fmt.Errorf("%s must be a plain number", key)
		}
		*targets[key] = v.Value
	}
	return err
}

func (p *sectionParser) frame() error {
	if p.hasSection {
		return errors.New("a file holds one section")
	}
	p.hasSection = true
	m := &p.model
	return p.constants(map[string]*float64{"left": &m.Left, "right": &m.Right, "top": &m.Top, "bottom": &m.Bottom, "reference": &m.Reference},
		"left", "right", "bottom", "reference")
}

func (p *sectionParser) name(keyword string) (string, error) {
	name := p.next()
	if name == "" || len(name) > 60 || slices.Contains(strings.Fields("at x depth dip density throw"), strings.ToLower(name)) && len(p.words) > 0 && !unicode.IsLetter(rune(p.words[0][0])) {
		return "", fmt.Errorf("a %s needs a name of one short word", keyword)
	}
	return name, nil
}

func (p *sectionParser) block() (err error) {
	if len(p.model.Blocks) > len(p.model.Faults) {
		return errors.New("two blocks need a fault between them")
	}
	block := section.Block{At: math.NaN()}
	if block.Name, err = p.name("block"); err != nil {
		return err
	}
	err = p.constants(map[string]*float64{"at": &block.At})
	p.model.Blocks = append(p.model.Blocks, block)
	return err
}

func (p *sectionParser) bed() (err error) {
	if len(p.model.Blocks) == len(p.model.Faults) {
		return errors.New("a bed must follow the line of its block")
	}
	block := &p.model.Blocks[len(p.model.Blocks)-1]
	if len(block.Beds) > 0 && !p.bedHasBase {
		return fmt.Errorf("the bed above, on line %d, needs a depth", p.bedLine)
	}
	bed := section.Bed{Dip: section.Value{Rule: section.Fixed}}
	if bed.Name, err = p.name("bed"); err != nil {
		return err
	}
	given, err := p.fields(map[string]*section.Value{"depth": &bed.Depth, "dip": &bed.Dip, "density": &bed.Density}, "density")
	p.bedHasBase, p.bedLine = slices.Contains(given, "depth"), p.line
	if slices.Contains(given, "dip") && !p.bedHasBase {
		return errors.New("a dip needs a depth; the last bed of a block has neither")
	}
	block.Beds = append(block.Beds, bed)
	return err
}

func (p *sectionParser) endBlock() error {
	if p.bedHasBase {
		return fmt.Errorf("the bed on line %d is the last of its block and reaches the bottom: leave out its depth, or add a bed below", p.bedLine)
	}
	return nil
}

func (p *sectionParser) fault() (err error) {
	if len(p.model.Blocks) == len(p.model.Faults) {
		return errors.New("a fault must follow the block on its left")
	}
	if err := p.endBlock(); err != nil {
		return err
	}
	fault := section.Fault{Dip: section.Value{Value: 90, Rule: section.Fixed}}
	if fault.Name, err = p.name("fault"); err != nil {
		return err
	}
	_, err = p.fields(map[string]*section.Value{"x": &fault.X, "dip": &fault.Dip, "throw": &fault.Throw}, "x")
	p.model.Faults = append(p.model.Faults, fault)
	return err
}

// placeBlocks gives depths in the middle of a block that names no other place.
func (p *sectionParser) placeBlocks() {
	m := p.model
	for b := range m.Blocks {
		left, right := m.Left, m.Right
		if b > 0 {
			left = m.Faults[b-1].X.Value
		}
		if b < len(m.Faults) {
			right = m.Faults[b].X.Value
		}
		if math.IsNaN(m.Blocks[b].At) {
			m.Blocks[b].At = (left + right) / 2
		}
	}
}

// WriteSection returns the text that ReadSection reads.
func WriteSection(m section.Model) []byte {
	text := fmt.Appendf(nil, "section left %s right %s top %s bottom %s reference %s\nregional offset %s  slope %s\n",
		number(m.Left), number(m.Right), number(m.Top), number(m.Bottom), number(m.Reference), valueText(m.Offset), valueText(m.Slope))
	for b, block := range m.Blocks {
		if b > 0 {
			fault := m.Faults[b-1]
			text = fmt.Appendf(text, "\nfault %s  x %s  dip %s", fault.Name, valueText(fault.X), valueText(fault.Dip))
			if block.IsThrown() {
				text = fmt.Appendf(text, "  throw %s", valueText(fault.Throw))
			}
			text = append(text, '\n')
		}
		text = fmt.Appendf(text, "\nblock %s at %s\n", block.Name, number(block.At))
		for i, bed := range block.Beds {
			text = fmt.Appendf(text, "  bed %-12s", bed.Name)
			if i < len(block.Beds)-1 {
				text = fmt.Appendf(text, "  depth %s  dip %s", valueText(bed.Depth), valueText(bed.Dip))
			}
			text = fmt.Appendf(text, "  density %s\n", valueText(bed.Density))
		}
	}
	return text
}

func valueText(v section.Value) string {
	switch v.Rule {
	case section.Free:
	case section.Fixed:
		return number(v.Value) + " " + v.Rule.String()
	default:
		return v.Rule.String()
	}
	text := number(v.Value)
	if v.Min < v.Max {
		text += " in " + number(v.Min) + ".." + number(v.Max)
	}
	if v.Sigma > 0 {
		text += " +- " + number(v.Sigma)
	}
	return text
}
