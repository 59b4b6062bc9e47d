// Package section models a 2-D cross-section as faults and beds, and inverts a
// gravity profile for them, after Yu et al. (2009), Terr. Atmos. Ocean. Sci. 20,
// 791-798.
//
// Units and signs are those of package gravity, and angles are in degrees.
// Faults cut the section into blocks, from left (least x) to right, and each
// block is a stack of beds. Every model gives valid polygons: where two faults
// cross, the left one cuts the right one off, and where two beds cross, the
// lower one pinches out.
package section

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// A Rule says how a value is decided.
type Rule uint8

const (
	// Free values are searched for.
	Free Rule = iota
	// Fixed values stay as given.
	Fixed
	// Same makes a bed's value that of the bed of the same name in the nearest
	// block to the left that has one.
	Same
	// Above makes a bed's dip or density that of the bed above it.
	Above
	// Joined sets a bed's depth or dip so that its base meets that of the same
	// bed across the fault on its left.
	Joined
	// Thrown is Joined with a step, the fault's throw.
	Thrown
)

// String returns the rule's name in lower case.
func (r Rule) String() string {
	return [...]string{"free", "fixed", "same", "above", "joined", "thrown", "unknown"}[min(r, Thrown+1)]
}

// A Value is one number of the model, with what is known about it.
type Value struct {
	Value float64
	Rule  Rule
	// Min and Max bound a free value if Min < Max.
	Min, Max float64
	// Sigma, if positive, is the standard error with which a free value is known.
	Sigma float64
}

// A Bed is a layer of a block, down to a straight base. The last bed of a block
// reaches the bottom of the section, and its Depth and Dip are ignored.
type Bed struct {
	Name    string
	Depth   Value // of the base, at the block's At
	Dip     Value // of the base, positive if it deepens to the right
	Density Value // absolute
}

// A Block is the beds between two faults, from the top down.
type Block struct {
	Name string
	At   float64 // the x at which depths are given, such as a borehole's
	Beds []Bed
}

// A Fault is a straight boundary between two blocks.
type Fault struct {
	Name string
	X    Value // where it meets the top of the section
	Dip  Value // 90 is upright; below 90 it dips to the right, above 90 to the left
	// Throw is how much deeper a Thrown base meets the fault on the right than on
	// the left. It is ignored if no bed is Thrown.
	Throw Value
}

// A Model is a section. Beyond its two ends, the beds run on level without end.
type Model struct {
	Left, Right, Top, Bottom float64
	Reference                float64 // the density from which contrasts are taken
	// Offset (mGal) and Slope (mGal/km, about the middle) are a regional field.
	Offset, Slope Value
	Blocks        []Block
	Faults        []Fault // one fewer than the blocks
}

// A slot is one value of a model, with the limits and scale of its kind.
type slot struct {
	name            string
	value           *Value
	min, max, scale float64
}

const (
	steepestBed     = 85
	shallowestFault = 1
)

// slots lists the values that matter, from left to right.
func (m *Model) slots() []slot {
	width, height, endless := m.Right-m.Left, m.Bottom-m.Top, math.Inf(1)
	slots := []slot{
		{"offset_mgal", &m.Offset, -endless, endless, 100},
		{"slope_mgal_per_km", &m.Slope, -endless, endless, 100 / width},
	}
	for b := range m.Blocks {
		block := &m.Blocks[b]
		if b > 0 {
			fault := &m.Faults[b-1]
			slots = append(slots,
				slot{fault.Name + ".x_km", &fault.X, m.Left, m.Right, width / 4},
				slot{fault.Name + ".dip_deg", &fault.Dip, shallowestFault, 180 - shallowestFault, 30})
			if block.IsThrown() {
				slots = append(slots, slot{fault.Name + ".throw_km", &fault.Throw, -height, height, height / 2})
			}
		}
		for i := range block.Beds {
			bed, prefix := &block.Beds[i], block.Name+"."+block.Beds[i].Name
			if i < len(block.Beds)-1 {
				slots = append(slots,
					slot{prefix + ".depth_km", &bed.Depth, m.Top, m.Bottom, height / 2},
					slot{prefix + ".dip_deg", &bed.Dip, -steepestBed, steepestBed, 30})
			}
			slots = append(slots, slot{prefix + ".density_kg_m3", &bed.Density, m.Reference - 5000, m.Reference + 5000, 200})
		}
	}
	return slots
}

// IsThrown reports whether a bed uses the throw of the fault on the block's left.
func (b Block) IsThrown() bool {
	return slices.ContainsFunc(b.Beds[:max(len(b.Beds)-1, 0)], func(bed Bed) bool { return bed.Depth.Rule == Thrown || bed.Dip.Rule == Thrown })
}

func (b Block) find(name string) int {
	return slices.IndexFunc(b.Beds, func(bed Bed) bool { return bed.Name == name })
}

// namesake finds the bed that the rule Same refers to, and whether it has a base.
func (m Model) namesake(block int, name string) (bed *Bed, owner int, hasBase bool) {
	for owner, other := range slices.Backward(m.Blocks[:block]) {
		if i := other.find(name); i >= 0 {
			return &other.Beds[i], owner, i < len(other.Beds)-1
		}
	}
	return nil, -1, false
}

func (r Rule) crossesFault() bool { return r == Joined || r == Thrown }

func (r Rule) isDerived() bool { return r >= Same }

func (m Model) clone() Model {
	m.Faults, m.Blocks = slices.Clone(m.Faults), slices.Clone(m.Blocks)
	for i := range m.Blocks {
		m.Blocks[i].Beds = slices.Clone(m.Blocks[i].Beds)
	}
	return m
}

// Check refuses a model whose parts or rules do not fit together.
func (m Model) Check() error {
	const largest = 1e5
	switch {
	case !(m.Left < m.Right && m.Left >= -largest && m.Right <= largest):
		return fmt.Errorf("the section runs from x = %g to %g km, which must increase and lie within %g km", m.Left, m.Right, largest)
	case !(m.Top < m.Bottom && m.Top >= -largest && m.Bottom <= largest):
		return fmt.Errorf("the section's top and bottom, %g and %g km, must increase and lie within %g km", m.Top, m.Bottom, largest)
	case !(math.Abs(m.Reference) <= largest):
		return fmt.Errorf("a reference density of %g kg/m3 is beyond %g", m.Reference, largest)
	case len(m.Blocks) != len(m.Faults)+1:
		return fmt.Errorf("%d blocks and %d faults: there must be a block on each side of each fault", len(m.Blocks), len(m.Faults))
	}
	for b, block := range m.Blocks {
		if err := m.checkBlock(b); err != nil {
			return fmt.Errorf("block %s: %w", block.Name, err)
		}
	}
	for i, fault := range m.Faults {
		if err := m.checkFault(i); err != nil {
			return fmt.Errorf("fault %s: %w", fault.Name, err)
		}
	}
	if m.Offset.Rule.isDerived() || m.Slope.Rule.isDerived() {
		return errors.New("the offset and the slope must be numbers")
	}
	seen := map[string]bool{}
	for _, s := range m.slots() {
		switch v := *s.value; {
		case seen[s.name]:
			return fmt.Errorf("%s occurs twice: give each block and fault, and each bed of a block, its own name", s.name)
		case v.Rule > Thrown || !(math.Abs(v.Value) <= largest && v.Sigma >= 0 && v.Sigma <= largest && v.Min <= v.Max && v.Max-v.Min <= 2*largest):
			return fmt.Errorf("%s: its value, range or error is out of order or beyond %g", s.name, largest)
		case v.Rule == Free && v.Min < v.Max && (v.Value < v.Min || v.Value > v.Max):
			return fmt.Errorf("%s: %g is outside its range, %g to %g", s.name, v.Value, v.Min, v.Max)
		}
		seen[s.name] = true
	}
	return m.clone().resolve()
}

// within reports whether a value and its range keep to the limits.
func (v Value) within(low, high float64) bool {
	return v.Rule.isDerived() || v.Value >= low && v.Value <= high && (v.Min >= v.Max || v.Min >= low && v.Max <= high)
}

func (m Model) checkFault(i int) error {
	switch fault := m.Faults[i]; {
	case fault.X.Rule.isDerived() || fault.Dip.Rule.isDerived() || fault.Throw.Rule.isDerived():
		return errors.New("its x, dip and throw must be numbers")
	case !fault.Dip.within(shallowestFault, 180-shallowestFault):
		return fmt.Errorf("its dip must be from %d to %d degrees; one that dips to the left is over 90", shallowestFault, 180-shallowestFault)
	case i > 0 && fault.X.Value < m.Faults[i-1].X.Value:
		return fmt.Errorf("at x = %g km it is left of fault %s: list the faults from left to right", fault.X.Value, m.Faults[i-1].Name)
	}
	return nil
}

func (m Model) checkBlock(b int) error {
	block := m.Blocks[b]
	if len(block.Beds) == 0 || math.IsNaN(block.At) || math.IsInf(block.At, 0) {
		return errors.New("it needs a bed and a finite x for its depths")
	}
	for i, bed := range block.Beds {
		namesake, owner, namesakeHasBase := m.namesake(b, bed.Name)
		hasBase := i < len(block.Beds)-1
		problem := ""
		switch {
		case bed.Density.Rule.crossesFault():
			problem = "a density cannot be joined or thrown; use same"
		case bed.Depth.Rule == Above || i == 0 && (bed.Dip.Rule == Above || bed.Density.Rule == Above):
			problem = "only a dip or a density can be that of the bed above, and there must be one"
		case bed.Density.Rule == Same && namesake == nil:
			problem = "no block to the left has a bed of this name"
		case !hasBase:
		case !bed.Dip.within(-steepestBed, steepestBed):
			problem = fmt.Sprintf("its dip must be from %d to %d degrees", -steepestBed, steepestBed)
		case bed.Depth.Rule.crossesFault() && bed.Dip.Rule.crossesFault():
			problem = "only one of depth and dip can follow from the fault"
		case (bed.Depth.Rule.isDerived() || bed.Dip.Rule.isDerived() && bed.Dip.Rule != Above) && !namesakeHasBase:
			problem = "no block to the left has a bed of this name with a base"
		case (bed.Depth.Rule.crossesFault() || bed.Dip.Rule.crossesFault()) && owner != b-1:
			problem = "the block across the fault has no bed of this name"
		}
		if problem != "" {
			return fmt.Errorf("bed %s: %s", bed.Name, problem)
		}
	}
	return nil
}
