package align

import (
	"math"
	"math/rand/v2"
	"slices"

	"seisd/internal/vec"
)

// normWeight is the strength of the minimum-norm term: the mean correlation
// that a trace must gain to justify the largest lag. It grows with the noise, as
// a prior's weight does. It chooses between cycles and does not bias the delays,
// which are refined without it.
func normWeight(meanCorrelation float64) float64 { return 0.4 * (1 - max(meanCorrelation, 0)) }

// A gather is the traces as the search sees them, at whole-sample lags. A model
// is one lag a trace, held in floats as the optimizer wants.
//
// With each tapered window u scaled to unit energy, the correlations of all
// pairs sum to (|Σu|² - N)/2, so a cost takes N traces and not N² pairs.
type gather struct {
	grid
	traces [][]float32 // each starts at lag -maxLag
	// combs hold each trace again, sorted by index modulo the stride, so that a
	// window's sparse samples lie together. They start at starts[lag].
	combs     [][]float32
	starts    []int
	scales    [][]float32 // by trace and lag: what gives the tapered window unit energy
	norm      []float32   // by lag: the minimum-norm term
	penalties []float32   // that term for all of a trace's pairs, then +Inf to a whole vector
}

// newGather takes traces that hold the window and maxLag samples on either side.
func newGather(g grid, traces [][]float32, normWeight float64) *gather {
	lags := g.maxLag
	ga := &gather{grid: g, traces: traces, penalties: slices.Repeat([]float32{float32(math.Inf(1))}, wholeVectors(2*lags+1))}
	tooth := 2*lags/g.stride + 1 + len(g.sparseWeight)
	for at := range 2*lags + 1 {
		ga.norm = append(ga.norm, float32(normWeight*float64((at-lags)*(at-lags))/float64(lags*lags)))
		ga.penalties[at] = ga.norm[at] * float32(len(traces)-1)
		ga.starts = append(ga.starts, at%g.stride*tooth+at/g.stride)
	}
	for range traces {
		ga.combs, ga.scales = append(ga.combs, make([]float32, g.stride*tooth)), append(ga.scales, make([]float32, len(ga.penalties)))
	}
	ga.tabulate()
	return ga
}

// tabulate fills in the combs and scales, and must run again if the traces change.
func (g *gather) tabulate() {
	squares := make([]float32, g.window+2*g.maxLag)
	for i, trace := range g.traces {
		tooth := len(g.combs[i]) / g.stride
		for first := range g.stride {
			g.thin(g.combs[i][first*tooth:], trace[first:])
		}
		g.unitScales(g.scales[i][:len(g.norm)], trace, squares)
	}
}

// unitScales finds what gives the tapered window unit energy at each lag from
// the trace's start. squares is scratch space as long as all those windows.
func (g *grid) unitScales(scales, trace, squares []float32) {
	vec.Product(squares, trace, trace)
	vec.CorrelateEvery(scales, squares, g.sparseWeight[:g.sparse], g.stride)
	// A window with next to nothing in it must not be blown up into a signal.
	var floor float32 = 1e-30
	for _, energy := range scales {
		if 1e-6*energy > floor {
			floor = 1e-6 * energy
		}
	}
	for i, energy := range scales {
		if energy < floor {
			energy = floor
		}
		scales[i] = 1 / float32(math.Sqrt(float64(energy)))
	}
}

// sparseWindow returns a trace's sparse samples at a lag, counted from -maxLag.
func (g *gather) sparseWindow(trace, at int) []float32 { return g.combs[trace][g.starts[at]:] }

// bestLag correlates a trace with a weighted sparse template, in the scratch
// space peaks, and returns the lag at which it beats the penalties by most.
func (g *gather) bestLag(trace int, template, penalties, peaks []float32) int {
	vec.CorrelateEvery(peaks[:len(g.norm)], g.traces[trace], template[:g.sparse], g.stride)
	clear(peaks[len(g.norm):])
	return vec.BestScore(peaks, g.scales[trace], penalties) - g.maxLag
}

// A climber is one thread's workspace on a gather.
type climber struct {
	*gather
	stack, template []float32 // sparse; the stack is held without the taper
	peaks           []float32
	order           []int
}

func (g *gather) newClimber() *climber {
	return &climber{gather: g, stack: make([]float32, len(g.sparseWeight)), template: make([]float32, len(g.sparseWeight)),
		peaks: make([]float32, len(g.penalties)), order: make([]int, len(g.traces))}
}

func (c *climber) addToStack(trace int, lag float64, sign float32) {
	at := int(lag) + c.maxLag
	vec.Axpy(c.stack, sign*c.scales[trace][at], c.sparseWindow(trace, at))
}

func (c *climber) restack(model []float64) {
	clear(c.stack)
	for trace, lag := range model {
		c.addToStack(trace, lag, 1)
	}
}

// correlation is the mean over all pairs of traces.
func (c *climber) correlation(model []float64) float64 {
	c.restack(model)
	vec.Product(c.template, c.stack, c.sparseWeight)
	n := float64(len(model))
	return (dot(c.template, c.stack) - n) / (n * (n - 1))
}

// cost falls as the summed correlation rises, and rises with the norm of the lags.
func (c *climber) cost(model []float64) float64 {
	norm := 0.0
	for _, lag := range model {
		norm += float64(c.norm[int(lag)+c.maxLag])
	}
	return 2*norm/float64(len(model)) - c.correlation(model)
}

// climb moves one trace at a time to its best lag against the stack of the
// others, until few move. rng orders the traces; nil takes them as they come.
func (c *climber) climb(model []float64, rng *rand.Rand) {
	const maxSweeps = 12
	for i := range c.order {
		c.order[i] = i
	}
	if rng != nil {
		rng.Shuffle(len(c.order), func(i, j int) { c.order[i], c.order[j] = c.order[j], c.order[i] })
	}
	for range maxSweeps {
		c.centre(model)
		if jumps := c.sweep(model); jumps <= len(model)/100 {
			break
		}
	}
	c.centre(model)
}

// sweep returns how many traces moved by more than a sample.
func (c *climber) sweep(model []float64) (jumps int) {
	c.restack(model)
	for _, trace := range c.order {
		c.addToStack(trace, model[trace], -1)
		vec.Product(c.template, c.stack, c.sparseWeight)
		lag := float64(c.bestLag(trace, c.template, c.penalties, c.peaks))
		if math.Abs(lag-model[trace]) > 1 {
			jumps++
		}
		model[trace] = lag
		c.addToStack(trace, lag, 1)
	}
	return jumps
}

// centre gives the lags zero mean, the least norm for their differences. It
// keeps the windows on the phase asked for where a stronger one follows, and
// lets two models exchange genes.
func (g *gather) centre(model []float64) {
	sum := 0.0
	for _, lag := range model {
		sum += lag
	}
	mean := int(math.Round(sum / float64(len(model))))
	for i, lag := range model {
		model[i] = float64(min(max(int(lag)-mean, -g.maxLag), g.maxLag))
	}
}

func dot(a, b []float32) float64 { return float64(vec.Dot(a, b)) }
