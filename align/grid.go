package align

import (
	"math"

	"seisd/internal/dsp"
	"seisd/internal/vec"
)

const (
	// samplesPerCycle at the top of the band: a lag on the grid then loses
	// under 2% of a correlation peak at the band's centre.
	samplesPerCycle = 10
	taperShare      = 0.1 // of the window, at each end
	// lookoutPeriods is how far past the largest lag an arrival is looked for,
	// so that a side lobe of one outside the search is not taken for it.
	lookoutPeriods = 2.5

	maxStride = 3
	leastEdge = 5 // samples left in each end of the taper, at the stride
)

// A grid is the sampling that all traces share, each about its own predicted
// time. Shifts, lags and lengths elsewhere in the package count its samples.
type grid struct {
	rateHz  float64
	startS  float64 // of the unshifted window
	settleS float64 // read beyond the grid so that the filter's start-up dies away

	length      int // of a trace
	windowAt    int // where the unshifted window starts in a trace
	window      int
	maxLag      int
	reach       int // the largest shift that a trace has room for
	noiseAt     int // where the noise window starts
	noise       int
	period      float64   // at the band's centre
	taper       []float32 // over the window
	taperSquare []float32

	// Correlations over many lags sum only every stride-th sample of the window.
	// Two traces' product holds nothing that would alias at a third of the rate.
	stride       int
	sparse       int       // samples of the window at that stride
	sparseWeight []float32 // stride times their taperSquare, then zeros to a whole vector
}

func newGrid(o Options) grid {
	g := grid{rateHz: samplesPerCycle * o.HighHz, startS: o.StartS, settleS: 2 / min(o.LowHz, o.HighHz-o.LowHz)}
	samples := func(s float64) int { return int(math.Ceil(s*g.rateHz - 1e-9)) }
	g.period = g.rateHz / math.Sqrt(o.LowHz*o.HighHz)
	g.window = int(math.Round((o.EndS-o.StartS)*g.rateHz)) + 1
	g.maxLag = max(1, samples(o.MaxLagS))
	g.reach = g.maxLag + int(lookoutPeriods*g.period)

	// Noise is taken from 20 to 5 s before the window, stretched for long
	// periods and shrunk for very short ones.
	stretch := min(max(1, 0.1/o.LowHz), 20/o.HighHz)
	g.noise = samples(15 * stretch)
	noiseLead := g.noise + samples(5*stretch)
	g.windowAt = max(g.reach, noiseLead+g.maxLag)
	g.noiseAt = g.windowAt - noiseLead
	g.length = g.windowAt + g.window + g.reach

	taper := make([]float64, g.window)
	for i := range taper {
		taper[i] = 1
	}
	edge := int(math.Round(taperShare * float64(g.window-1)))
	dsp.Taper(taper, edge, edge)
	for _, weight := range taper {
		g.taper = append(g.taper, float32(weight))
		g.taperSquare = append(g.taperSquare, float32(weight*weight))
	}
	g.stride = min(max(edge/leastEdge, 1), maxStride)
	g.sparse = (g.window + g.stride - 1) / g.stride
	g.sparseWeight = make([]float32, wholeVectors(g.sparse))
	vec.Scale(g.thin(g.sparseWeight, g.taperSquare), float32(g.stride))
	return g
}

// thin copies every stride-th sample of x to dst, and returns the part filled.
func (g *grid) thin(dst, x []float32) []float32 {
	dst = dst[:(len(x)+g.stride-1)/g.stride]
	for i := range dst {
		dst[i] = x[i*g.stride]
	}
	return dst
}

// wholeVectors rounds a length up to one that leaves package vec no odd end.
func wholeVectors(length int) int { return (length + 7) &^ 7 }

// span is what is read of a recording.
func (g *grid) span() interval {
	return interval{g.timeS(0) - g.settleS, g.timeS(float64(g.length)) + g.settleS}
}

// timeS is the time of a trace's sample after the predicted time.
func (g *grid) timeS(index float64) float64 {
	return g.startS + (index-float64(g.windowAt))/g.rateHz
}

// index is the inverse of timeS.
func (g *grid) index(timeS float64) float64 {
	return float64(g.windowAt) + (timeS-g.startS)*g.rateHz
}
