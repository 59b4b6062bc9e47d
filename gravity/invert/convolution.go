package invert

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"

	"seisd/gravity"
	"seisd/gravity/internal/stencil"
	"seisd/internal/fft"
	"seisd/internal/parallel"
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
	plan          *fft.Plan2D
	// kernels[p][q] holds the real spectra for plane p of layers 2q and 2q+1, as
	// real and imaginary parts, so that one transform serves two layers.
	kernels  [][][]complex128
	stations []stencil.Stencil
	near     []nearField // nil if all stations are far above the mesh

	planes  [][]float64
	spectra [][]complex128
	packed  []complex128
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
		mesh: mesh, west: int(west), south: int(south),
		columns: fft.NextLength(2*int(reachX) - 1), rows: fft.NextLength(2*int(reachY) - 1),
	}
	c.plan, c.packed = fft.NewPlan2D(c.rows, c.columns), make([]complex128, c.rows*c.columns)
	c.planes = stencil.Planes(len(depths), len(c.packed))
	x := stencil.Steps(mesh.West+(0.5-west)*mesh.DX, mesh.DX, mesh.NX+int(west+east))
	y := stencil.Steps(mesh.South+(0.5-south)*mesh.DY, mesh.DY, mesh.NY+int(south+north))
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
		c.kernels = append(c.kernels, c.transformKernels(quadrant, cellFields[p]))
		c.spectra = append(c.spectra, make([]complex128, len(c.packed)))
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

func (c *convolution) transformKernels(quadrant gravity.Mesh, fields []float64) [][]complex128 {
	var kernels [][]complex128
	for k := 0; k < len(c.mesh.Layers); k += 2 {
		kernel := make([]complex128, len(c.packed))
		for cell := range quadrant.Columns() {
			i, j := cell%quadrant.NX, cell/quadrant.NX
			value := layerPair(fields, quadrant.Columns(), k, cell)
			for _, row := range [2]int{j, (c.rows - j) % c.rows} {
				kernel[row*c.columns+i], kernel[row*c.columns+(c.columns-i)%c.columns] = value, value
			}
		}
		c.plan.Forward(kernel)
		kernels = append(kernels, kernel)
	}
	return kernels
}

// layerPair packs a cell of layer k with that of the next layer, if there is one.
func layerPair(values []float64, columns, k, cell int) complex128 {
	if next := (k+1)*columns + cell; next < len(values) {
		return complex(values[k*columns+cell], values[next])
	}
	return complex(values[k*columns+cell], 0)
}

func (c *convolution) correctNearFields(ctx context.Context, points []gravity.Point, quadrant gravity.Mesh, cellFields [][]float64, work gravity.Work) error {
	mesh := c.mesh
	if err := checkTable(float64(len(points)) * nearWidth * nearWidth * float64(len(mesh.Layers))); err != nil {
		return err
	}
	c.near = make([]nearField, len(points))
	const batch = 256
	batches := (len(points) + batch - 1) / batch
	return parallel.Each(ctx, work.Threads, batches, work.Stage("near fields", batches), func(b int) error {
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

// place is the index in a transform of the first column of a row of the mesh.
func (c *convolution) place(row int) int { return (row+c.south)*c.columns + c.west }

func (c *convolution) Field(dst, density []float64) {
	mesh := c.mesh
	for _, spectrum := range c.spectra {
		clear(spectrum)
	}
	for q := range c.kernels[0] {
		clear(c.packed)
		for j := range mesh.NY {
			row := c.packed[c.place(j):][:mesh.NX]
			for i := range row {
				row[i] = layerPair(density, mesh.NX*mesh.NY, 2*q, j*mesh.NX+i)
			}
		}
		c.plan.Forward(c.packed)
		for p, spectrum := range c.spectra {
			for i, kernel := range c.kernels[p][q] {
				spectrum[i] += cmplx.Conj(kernel) * c.packed[i]
			}
		}
	}
	for p, spectrum := range c.spectra {
		c.plan.Inverse(spectrum)
		for i, value := range spectrum {
			c.planes[p][i] = real(value)
		}
	}
	for s, station := range c.stations {
		dst[s] = station.Gather(c.planes, c.columns)
	}
	for s, near := range c.near {
		weights, sum := near.weights, 0.0
		for first := near.j*mesh.NX + near.i; len(weights) > 0; first += mesh.NX * mesh.NY {
			for j := range near.ny {
				row := density[first+j*mesh.NX:][:near.nx]
				for i, weight := range weights[:len(row)] {
					sum += float64(weight) * row[i]
				}
				weights = weights[len(row):]
			}
		}
		dst[s] += sum
	}
}

func (c *convolution) Adjoint(dst, stationWeights []float64) {
	mesh, columns := c.mesh, c.mesh.Columns()
	for _, plane := range c.planes {
		clear(plane)
	}
	for s, station := range c.stations {
		station.Scatter(c.planes, c.columns, stationWeights[s])
	}
	for p, spectrum := range c.spectra {
		for i, value := range c.planes[p] {
			spectrum[i] = complex(value, 0)
		}
		c.plan.Forward(spectrum)
	}
	for q := range c.kernels[0] {
		clear(c.packed)
		for p, spectrum := range c.spectra {
			for i, kernel := range c.kernels[p][q] {
				c.packed[i] += kernel * spectrum[i]
			}
		}
		c.plan.Inverse(c.packed)
		for j := range mesh.NY {
			for i, value := range c.packed[c.place(j):][:mesh.NX] {
				cell := 2*q*columns + j*mesh.NX + i
				if dst[cell] = real(value); cell+columns < len(dst) {
					dst[cell+columns] = imag(value)
				}
			}
		}
	}
	for s, near := range c.near {
		weights, scale := near.weights, stationWeights[s]
		for first := near.j*mesh.NX + near.i; len(weights) > 0; first += columns {
			for j := range near.ny {
				row := dst[first+j*mesh.NX:][:near.nx]
				for i, weight := range weights[:len(row)] {
					row[i] += float64(weight) * scale
				}
				weights = weights[len(row):]
			}
		}
	}
}
