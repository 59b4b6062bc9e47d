package raytrace

import (
	"fmt"
	"math"
)

// maxNodes bounds a mesh to 1 GB.
const maxNodes = 60e6

// A box is a block of the frame. It is a section if it has no width in y.
type box struct{ low, high vector }

func (b *box) include(p vector) {
	for axis := range p {
		b.low[axis], b.high[axis] = min(b.low[axis], p[axis]), max(b.high[axis], p[axis])
	}
}

func (b box) holds(p vector) bool {
	grown := b
	grown.include(p)
	return grown == b
}

// size returns the box's area or volume, and which of the two it is.
func (b box) size() (size, dimensions float64) {
	size = 1
	for _, side := range b.high.plus(-1, b.low) {
		if side > 0 {
			size, dimensions = size*side, dimensions+1
		}
	}
	return size, dimensions
}

// A mesh is a regular grid in the frame's coordinates.
type mesh struct {
	origin, spacing vector
	count           [3]int
	flat            bool
}

// newMesh fills a box with nodes at most spacingKm apart.
func newMesh(b box, spacingKm float64, flat bool) (mesh, error) {
	m := mesh{origin: b.low, spacing: vector{spacingKm, spacingKm, spacingKm}, count: [3]int{1, 1, 1}, flat: flat}
	nodes := 1.0
	for axis, side := range b.high.plus(-1, b.low) {
		if side > 0 {
			cells := max(3, math.Ceil(side/spacingKm-1e-9))
			m.spacing[axis], m.count[axis] = side/cells, int(min(cells, maxNodes))+1
			nodes *= cells + 1
		}
	}
	if nodes > maxNodes {
		_, dimensions := b.size()
		return m, fmt.Errorf("a spacing of %g km makes %.3g nodes, more than the limit of %.3g; %.2g km would do",
			spacingKm, nodes, maxNodes, 1.1*spacingKm*math.Pow(nodes/maxNodes, 1/dimensions))
	}
	return m, nil
}

func (m mesh) size() int { return m.count[0] * m.count[1] * m.count[2] }

func (m mesh) position(at [3]int) (p vector) {
	for axis := range p {
		p[axis] = m.origin[axis] + float64(at[axis])*m.spacing[axis]
	}
	return p
}

func (m mesh) box() box {
	return box{m.origin, m.position([3]int{m.count[0] - 1, m.count[1] - 1, m.count[2] - 1})}
}

// cell returns the first corner of the cell that holds p, or is nearest to it,
// and p's place in the cell from 0 to 1.
func (m mesh) cell(p vector) (corner [3]int, weights vector) {
	for axis := range p {
		if m.count[axis] > 1 {
			place := (p[axis] - m.origin[axis]) / m.spacing[axis]
			corner[axis] = min(max(int(place), 0), m.count[axis]-2)
			weights[axis] = place - float64(corner[axis])
		}
	}
	return corner, weights
}
