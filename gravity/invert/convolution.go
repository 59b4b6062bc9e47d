package invert

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"seisd/gravity"
	"seisd/internal/fft"
	"seisd/internal/parallel"
	"seisd/internal/stencil"
)

const (
	// A field is smooth enough to interpolate this many cells above its sources.
	smoothClearance = 5
	// Where stations are nearer, the columns up to this many from each are exact.
	nearReach = 3
	nearWidth = 2*nearReach + 1

	maxSpectrumEntries = 1 << 26 // 1 GB
)

// A convolution is the prism operator without its matrix. Each layer is
// convolved with the exact field of one cell, on planes of nodes above the
// columns' centres, and the sum is interpolated to the stations. It is not safe
// for concurrent use.
type convolution struct {
	mesh          gravity.Mesh
	west, south   int // the nodes reach this many columns beyond the mesh
	columns, rows int // of the transform
	threads       int
	halves        [2]*halfTransform
	stations      []stencil.Stencil
	near          []nearField // nil if all stations are far above the mesh
	planes        [][]float64 // values at the nodes, in rows as long as the transform's
}

// A nearField corrects one station for the error of interpolation in a window of columns.
type nearField struct {
	i, j, nx, ny int
	weights      []float32 // by layer, row and column
}

func newConvolution(ctx context.Context, mesh gravity.Mesh, points []gravity.Point, work gravity.Work) (*convolution, error) {
	low, high := gravity.Extent(points)
	clearance := math.Inf(1)
	for _, layer := range mesh.Layers {
		clearance = min(clearance, max(0, min(layer.Top, layer.Bottom)-high.Z))
	}
	order, smoothOver := 6, clearance
	needsNear := clearance < smoothClearance*max(mesh.DX, mesh.DY)
	if needsNear {
		order, smoothOver = 4, math.Hypot(clearance, nearReach*min(mesh.DX, mesh.DY))
	}
	depths := stationPlanes(low.Z, high.Z, smoothOver)

	beyond := func(distance, step float64) float64 { return math.Ceil(max(0, distance)/step) + float64(order)/2 }
	west, east := beyond(mesh.West-low.X, mesh.DX), beyond(high.X-mesh.East(), mesh.DX)
	south, north := beyond(mesh.South-low.Y, mesh.DY), beyond(high.Y-mesh.North(), mesh.DY)
	reachX, reachY := float64(mesh.NX)+max(west, east), float64(mesh.NY)+max(south, north)
	pairs := (len(mesh.Layers) + 1) / 2
	if size := 4 * reachX * reachY * float64((pairs+2)*len(depths)); size > maxSpectrumEntries {
		return nil, fmt.Errorf("mesh and stations span %.0f by %.0f cells, which needs over 1 GB: use larger cells", reachX, reachY)
	}
	c := &convolution{
		mesh: mesh, west: int(west), south: int(south), threads: work.Threads,
		columns: fft.NextLength(2*int(reachX) - 1), rows: 2 * fft.NextLength(int(reachY)),
	}
	x := stencil.Steps(mesh.West+(0.5-west)*mesh.DX, mesh.DX, mesh.NX+int(west+east))
	y := stencil.Steps(mesh.South+(0.5-south)*mesh.DY, mesh.DY, mesh.NY+int(south+north))
	c.planes = stencil.Planes(len(depths), len(y)*c.columns)
	for parity := range c.halves {
		c.halves[parity] = c.newHalf(parity, len(depths), len(y))
	}
	for _, p := range points {
		c.stations = append(c.stations, stencil.Stencil{
			X: stencil.Lagrange(x, p.X, order), Y: stencil.Lagrange(y, p.Y, order), Z: stencil.Lagrange(depths, p.Z, len(depths))})
	}

	// A cell's field is even in x and y, so one quadrant of offsets holds it all.
	quadrant := gravity.Mesh{West: -mesh.DX / 2, South: -mesh.DY / 2, DX: mesh.DX, DY: mesh.DY, NX: int(reachX), NY: int(reachY), Layers: mesh.Layers}
	cellFields, prisms := stencil.Planes(len(depths), quadrant.Cells()), newUnitPrisms(quadrant)
	for p, depth := range depths {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		prisms.fields(cellFields[p], gravity.Point{Z: depth})
		c.each(len(c.halves), func(i int) { c.halves[i].addKernels(p, quadrant.NX, quadrant.NY, cellFields[p]) })
	}
	if needsNear {
		return c, c.correctNearFields(ctx, points, quadrant, cellFields, work)
	}
	return c, nil
}

// stationPlanes returns the depths from which a field that is smooth over the
// given distance interpolates to about 1e-4 between top and bottom.
func stationPlanes(top, bottom, smoothOver float64) []float64 {
	ratio := (bottom - top) / (2 * smoothOver)
	if ratio < 1e-5 {
		return []float64{(top + bottom) / 2}
	}
	const most = 12
	return chebyshevNodes(top, bottom, int(min(max(math.Ceil(math.Log(1e4)/math.Asinh(1/ratio)), 2), most)))
}

// chebyshevNodes returns increasing nodes that interpolate well from low to high.
func chebyshevNodes(low, high float64, count int) []float64 {
	nodes := make([]float64, count)
	for i := range nodes {
		nodes[i] = (low+high)/2 - (high-low)/2*math.Cos(math.Pi*(float64(i)+0.5)/float64(count))
	}
	return nodes
}

func (c *convolution) correctNearFields(ctx context.Context, points []gravity.Point, quadrant gravity.Mesh, cellFields [][]float64, work gravity.Work) error {
	mesh := c.mesh
	if err := checkTable(float64(len(points)) * nearWidth * nearWidth * float64(len(mesh.Layers))); err != nil {
		return err
	}
	c.near = make([]nearField, len(points))
	const batch = 256
	batches := (len(points) + batch - 1) / batch
	return parallel.Each(ctx, work.Threads, batches, parallel.Stage(work.Progress, "near fields", batches), func(b int) error {
		for s := b * batch; s < min((b+1)*batch, len(points)); s++ {
			c.near[s] = c.nearFieldOf(points[s], c.stations[s], quadrant, cellFields)
		}
		return nil
	})
}

func (c *convolution) nearFieldOf(p gravity.Point, station stencil.Stencil, quadrant gravity.Mesh, cellFields [][]float64) nearField {
	window := c.mesh
	i, j := int(math.Floor((p.X-window.West)/window.DX)), int(math.Floor((p.Y-window.South)/window.DY))
	near := nearField{i: max(i-nearReach, 0), j: max(j-nearReach, 0)}
	near.nx, near.ny = min(i+nearReach+1, window.NX)-near.i, min(j+nearReach+1, window.NY)-near.j
	if near.nx <= 0 || near.ny <= 0 {
		return nearField{}
	}
	window.West, window.South = window.West+float64(near.i)*window.DX, window.South+float64(near.j)*window.DY
	window.NX, window.NY = near.nx, near.ny
	exact := make([]float64, window.Cells())
	newUnitPrisms(window).fields(exact, p)

	// Interpolate each layer's kernel along z, then x, then y. The farthest node
	// of the stencil is within span-1 columns of every cell of the window.
	const span = nearReach + 3
	var level [span][span]float64
	var alongX [span][nearWidth]float64
	offsetX, offsetY := station.X.First-c.west-near.i, station.Y.First-c.south-near.j
	near.weights = make([]float32, 0, len(exact))
	for k := range window.Layers {
		for row := range min(span, quadrant.NY) {
			for column := range min(span, quadrant.NX) {
				level[row][column] = 0
				for plane, weight := range station.Z.Values {
					level[row][column] += weight * cellFields[plane][k*quadrant.Columns()+row*quadrant.NX+column]
				}
			}
			for column := range near.nx {
				alongX[row][column] = 0
				for node, weight := range station.X.Values {
					alongX[row][column] += weight * level[row][abs(offsetX+node-column)]
				}
			}
		}
		for cell, value := range exact[k*window.Columns() : (k+1)*window.Columns()] {
			for node, weight := range station.Y.Values {
				value -= weight * alongX[abs(offsetY+node-cell/near.nx)][cell%near.nx]
			}
			near.weights = append(near.weights, float32(value))
		}
	}
	return near
}

func abs(i int) int { return max(i, -i) }

// each shares tasks that are too short to need cancelling.
func (c *convolution) each(count int, task func(i int)) {
	_ = parallel.Team(context.Background(), c.threads, count, func(_, i int) { task(i) })
}

func (c *convolution) Field(dst, density []float64) {
	c.each(len(c.halves), func(i int) { c.halves[i].field(density) })
	for p, plane := range c.planes {
		floats.AddTo(plane, c.halves[0].planes[p], c.halves[1].planes[p])
	}
	const batch = 1024
	c.each((len(c.stations)+batch-1)/batch, func(b int) {
		for s := b * batch; s < min((b+1)*batch, len(c.stations)); s++ {
			if dst[s] = c.stations[s].Gather(c.planes, c.columns); c.near != nil {
				dst[s] += c.nearCorrection(&c.near[s], density)
			}
		}
	})
}

func (c *convolution) nearCorrection(near *nearField, density []float64) float64 {
	nx, weights, sum := c.mesh.NX, near.weights, 0.0
	for first := near.j*nx + near.i; len(weights) > 0; first += nx * c.mesh.NY {
		for j := range near.ny {
			row := density[first+j*nx:][:near.nx]
			for i, weight := range weights[:len(row)] {
				sum += float64(weight) * row[i]
			}
			weights = weights[len(row):]
		}
	}
	return sum
}

func (c *convolution) Adjoint(dst, stationWeights []float64) {
	for _, plane := range c.planes {
		clear(plane)
	}
	for s, station := range c.stations {
		station.Scatter(c.planes, c.columns, stationWeights[s])
	}
	c.each(len(c.halves), func(i int) { c.halves[i].adjoint(c.planes) })
	floats.AddTo(dst, c.halves[0].cells, c.halves[1].cells)
	if c.near == nil {
		return
	}
	// Two runs of layers, as each pass over the stations is one over their memory.
	nx, layers := c.mesh.NX, len(c.mesh.Layers)
	c.each(2, func(run int) {
		from, to := run*layers/2, (run+1)*layers/2
		for s := range c.near {
			near, scale := &c.near[s], stationWeights[s]
			weights := near.weights[from*near.nx*near.ny:]
			for k := from; k < to; k++ {
				for j := range near.ny {
					row := dst[(k*c.mesh.NY+near.j+j)*nx+near.i:][:near.nx]
					for i, weight := range weights[:len(row)] {
						row[i] += float64(weight) * scale
					}
					weights = weights[len(row):]
				}
			}
		}
	})
}
