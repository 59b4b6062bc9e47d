package section

import (
	"fmt"
	"math"

	"seisd/gravity"
)

const (
	radPerDeg = math.Pi / 180
	// The end blocks reach this far, which misses an endless slab's field by its
	// depth over this distance.
	endlessKm = 1e7
)

// A Body is a bed of a block, between the ends of the section.
type Body struct {
	Block, Bed string
	Polygon    gravity.Polygon // its density is the contrast
}

// Bodies returns the beds that have any area.
func (m Model) Bodies() ([]Body, error) {
	if err := m.Check(); err != nil {
		return nil, err
	}
	return m.clone().bodies()
}

// Polygons returns the bodies and their continuations past the two ends.
func (m Model) Polygons() ([]gravity.Polygon, error) {
	bodies, err := m.Bodies()
	return m.extend(bodies), err
}

// Field returns the model's gravity, regional field included, at each point.
func (m Model) Field(points []gravity.Point) ([]float64, error) {
	if err := m.Check(); err != nil {
		return nil, err
	}
	if err := gravity.CheckPoints(points); err != nil {
		return nil, err
	}
	field := make([]float64, len(points))
	return field, newPredictor(m, points).predict(field)
}

// lean is how far the fault moves to the right for each km of depth.
func (f Fault) lean() float64 { return math.Tan((90 - f.Dip.Value) * radPerDeg) }

func (b Bed) slope() float64 { return math.Tan(b.Dip.Value * radPerDeg) }

// resolve fills in the values that rules derive, in place.
func (m Model) resolve() error {
	for b, block := range m.Blocks {
		for i := range block.Beds {
			bed := &block.Beds[i]
			namesake, _, _ := m.namesake(b, bed.Name)
			if bed.Density.Rule == Same {
				bed.Density.Value = namesake.Density.Value
			}
			if bed.Density.Rule == Above {
				bed.Density.Value = block.Beds[i-1].Density.Value
			}
			if i == len(block.Beds)-1 {
				continue
			}
			if bed.Dip.Rule == Above {
				bed.Dip.Value = block.Beds[i-1].Dip.Value
			}
			if bed.Depth.Rule == Same {
				bed.Depth.Value = namesake.Depth.Value
			}
			if bed.Dip.Rule == Same {
				bed.Dip.Value = namesake.Dip.Value
			}
			if bed.Depth.Rule.crossesFault() || bed.Dip.Rule.crossesFault() {
				if err := m.carryAcross(b, bed, *namesake); err != nil {
					return fmt.Errorf("block %s: bed %s: %w", block.Name, bed.Name, err)
				}
			}
		}
	}
	return nil
}

// carryAcross derives a bed's depth or dip from where the base of the same bed
// meets the other side of the fault.
func (m Model) carryAcross(block int, bed *Bed, left Bed) error {
	fault := m.Faults[block-1]
	closing := 1 - fault.lean()*left.slope()
	if math.Abs(closing) < 1e-6 {
		return fmt.Errorf("on the left its base is parallel to fault %s and never meets it", fault.Name)
	}
	belowTop := (left.Depth.Value - m.Top + (fault.X.Value-m.Blocks[block-1].At)*left.slope()) / closing
	if bed.Depth.Rule == Thrown || bed.Dip.Rule == Thrown {
		belowTop += fault.Throw.Value
	}
	run := m.Blocks[block].At - (fault.X.Value + belowTop*fault.lean())
	switch {
	case bed.Depth.Rule.crossesFault():
		bed.Depth.Value = m.Top + belowTop + run*bed.slope()
	case math.Abs(run) < 1e-9:
		return fmt.Errorf("its depth is given on fault %s, which leaves its dip open", fault.Name)
	default:
		bed.Dip.Value = math.Atan((bed.Depth.Value-m.Top-belowTop)/run) / radPerDeg
	}
	return nil
}

// bodies resolves the model in place and cuts up its rectangle.
func (m Model) bodies() ([]Body, error) {
	if err := m.resolve(); err != nil {
		return nil, err
	}
	var bodies []Body
	rest := []gravity.Vertex{{X: m.Left, Z: m.Top}, {X: m.Right, Z: m.Top}, {X: m.Right, Z: m.Bottom}, {X: m.Left, Z: m.Bottom}}
	for b, block := range m.Blocks {
		stack := rest
		if b < len(m.Faults) {
			x, lean := m.Faults[b].X.Value, m.Faults[b].lean()
			stack, rest = split(rest, func(v gravity.Vertex) float64 { return v.X - x - (v.Z-m.Top)*lean })
		}
		for i, bed := range block.Beds {
			outline := stack
			if slope := bed.slope(); i < len(block.Beds)-1 {
				outline, stack = split(stack, func(v gravity.Vertex) float64 { return v.Z - bed.Depth.Value - (v.X-block.At)*slope })
			}
			if polygon := (gravity.Polygon{Vertices: outline, Density: bed.Density.Value - m.Reference}); polygon.Area() > 0 {
				bodies = append(bodies, Body{block.Name, bed.Name, polygon})
			}
		}
	}
	return bodies, nil
}

// split cuts a convex outline where a linear function changes sign.
func split(outline []gravity.Vertex, side func(gravity.Vertex) float64) (negative, positive []gravity.Vertex) {
	for i, from := range outline {
		to := outline[(i+1)%len(outline)]
		here, there := side(from), side(to)
		if here <= 0 {
			negative = append(negative, from)
		}
		if here >= 0 {
			positive = append(positive, from)
		}
		if here*there < 0 {
			share := here / (here - there)
			cut := gravity.Vertex{X: from.X + share*(to.X-from.X), Z: from.Z + share*(to.Z-from.Z)}
			negative, positive = append(negative, cut), append(positive, cut)
		}
	}
	return negative, positive
}

// extend adds a level strip for each body's edge on an end of the section.
func (m Model) extend(bodies []Body) []gravity.Polygon {
	var polygons []gravity.Polygon
	for _, body := range bodies {
		polygons = append(polygons, body.Polygon)
		outline := body.Polygon.Vertices
		for i, from := range outline {
			to := outline[(i+1)%len(outline)]
			if from.X != to.X || from.Z == to.Z || from.X != m.Left && from.X != m.Right {
				continue
			}
			far := math.Copysign(endlessKm, from.X-(m.Left+m.Right)/2)
			polygons = append(polygons, gravity.Polygon{
				Vertices: []gravity.Vertex{from, to, {X: far, Z: to.Z}, {X: far, Z: from.Z}},
				Density:  body.Polygon.Density,
			})
		}
	}
	return polygons
}
