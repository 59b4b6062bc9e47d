package figure

import (
	"image"
	"sort"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// HeatMap colours the cell around each node of a grid and adds the colour bar.
// x and y increase, evenly or not; the value at (x[i], y[j]) is values[j*len(x)+i].
func (p *Panel) HeatMap(x, y, values []float64, scale Scale) {
	p.Add(heatMap{cellEdges(x), cellEdges(y), values, scale})
	p.X.Padding, p.Y.Padding = 0, 0
	p.scale = &scale
}

// A heatMap is drawn pixel by pixel, so its cost does not grow with the grid.
type heatMap struct {
	xEdges, yEdges, values []float64
	scale                  Scale
}

func cellEdges(nodes []float64) []float64 {
	n := len(nodes)
	if n == 1 {
		return []float64{nodes[0] - 0.5, nodes[0] + 0.5}
	}
	edges := make([]float64, n+1)
	for i := 1; i < n; i++ {
		edges[i] = (nodes[i-1] + nodes[i]) / 2
	}
	edges[0], edges[n] = 2*nodes[0]-edges[1], 2*nodes[n-1]-edges[n-1]
	return edges
}

func (h heatMap) DataRange() (xMin, xMax, yMin, yMax float64) {
	return h.xEdges[0], h.xEdges[len(h.xEdges)-1], h.yEdges[0], h.yEdges[len(h.yEdges)-1]
}

func (h heatMap) Plot(area draw.Canvas, p *plot.Plot) {
	columns := cellAtPixel(h.xEdges, &p.X, area.Size().X)
	rows := cellAtPixel(h.yEdges, &p.Y, area.Size().Y)
	pixels := image.NewNRGBA(image.Rect(0, 0, len(columns), len(rows)))
	for y, row := range rows {
		for x, column := range columns {
			if row >= 0 && column >= 0 {
				pixels.SetNRGBA(x, len(rows)-1-y, h.scale.Colour(h.values[row*(len(h.xEdges)-1)+column]))
			}
		}
	}
	area.DrawImage(area.Rectangle, pixels)
}

// cellAtPixel returns the cell under each pixel along an axis, or -1.
func cellAtPixel(edges []float64, axis *plot.Axis, length vg.Length) []int {
	cells := make([]int, max(1, int(length.Dots(dotsPerInch))))
	inverted := axis.Norm(axis.Min) > axis.Norm(axis.Max)
	for pixel := range cells {
		position := (float64(pixel) + 0.5) / float64(len(cells))
		above := sort.Search(len(edges), func(i int) bool {
			return edges[i] > axis.Min && (axis.Norm(edges[i]) > position) != inverted
		})
		cells[pixel] = above%len(edges) - 1
	}
	return cells
}
