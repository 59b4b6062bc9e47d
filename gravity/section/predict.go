package section

import (
	"encoding/binary"
	"math"

	"gonum.org/v1/gonum/floats"

	"seisd/gravity"
)

// maxRemembered bounds the remembered fields at 16 MB.
const maxRemembered = 2 << 20

// A predictor computes the gravity of its own copy of a model. A step in one
// parameter moves few polygons, so it remembers the fields of those it has seen.
type predictor struct {
	model  Model
	free   []slot
	points []gravity.Point
	known  map[string][]float64 // at unit density, by outline
	key    []byte
}

func newPredictor(m Model, points []gravity.Point) *predictor {
	p := &predictor{model: m.clone(), points: points, known: map[string][]float64{}}
	for _, s := range p.model.slots() {
		if s.value.Rule == Free {
			p.free = append(p.free, s)
		}
	}
	return p
}

func (p *predictor) set(values []float64) {
	for i, s := range p.free {
		s.value.Value = values[i]
	}
}

func (p *predictor) predict(dst []float64) error {
	m := p.model
	bodies, err := m.bodies()
	if err != nil {
		return err
	}
	for i, point := range p.points {
		dst[i] = m.Offset.Value + m.Slope.Value*(point.X-(m.Left+m.Right)/2)
	}
	for _, polygon := range m.extend(bodies) {
		if polygon.Density != 0 {
			floats.AddScaled(dst, polygon.Density, p.unitField(polygon.Vertices))
		}
	}
	return nil
}

func (p *predictor) unitField(outline []gravity.Vertex) []float64 {
	p.key = p.key[:0]
	for _, v := range outline {
		p.key = binary.LittleEndian.AppendUint64(p.key, math.Float64bits(v.X))
		p.key = binary.LittleEndian.AppendUint64(p.key, math.Float64bits(v.Z))
	}
	field, seen := p.known[string(p.key)]
	if !seen {
		const overhead = 32 // of an entry, in values
		if len(p.known)*(len(p.points)+overhead) > maxRemembered {
			clear(p.known)
		}
		field = make([]float64, len(p.points))
		gravity.Polygon{Vertices: outline, Density: 1}.AddField(field, p.points)
		p.known[string(p.key)] = field
	}
	return field
}
