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
	scales [][]float32 // by trace and lag: what gives the tapered window unit energy
	norm   []float32   // by lag: the minimum-norm term
}

// newGather takes traces that hold the window and maxLag samples on either side.
func newGather(g grid, traces [][]float32, normWeight float64) *gather {
	lags := g.maxLag
	ga := &gather{grid: g, traces: traces}
	for lag := -lags; lag <= lags; lag++ {
		ga.norm = append(ga.norm, float32(normWeight*float64(lag*lag)/float64(lags*lags)))
	}
	for _, trace := range traces {
		ga.scales = append(ga.scales, g.unitScales(trace, lags))
	}
	return ga
}

// unitScales returns what gives the tapered window unit energy at each lag.
func (g grid) unitScales(trace []float32, lags int) []float32 {
	squares, scales := make([]float32, g.window+2*lags), make([]float32, 2*lags+1)
	vec.Product(squares, trace, trace)
	vec.Correlate(scales, squares, g.taperSquare)
	// A window with next to nothing in it must not be blown up into a signal.
	floor := max(1e-6*slices.Max(scales), 1e-30)
	for i, energy := range scales {
		scales[i] = float32(1 / math.Sqrt(float64(max(energy, floor))))
	}
	return scales
}

// A climber is one thread's workspace on a gather.
type climber struct {
	*gather
	stack, template []float32 // the stack is held without the taper
	peaks           []float32
	order           []int
}

func (g *gather) newClimber() *climber {
	return &climber{gather: g, stack: make([]float32, g.window), template: make([]float32, g.window),
		peaks: make([]float32, 2*g.maxLag+1), order: make([]int, len(g.traces))}
}

func (c *climber) addToStack(trace int, lag float64, sign float32) {
	at := int(lag) + c.maxLag
	vec.Axpy(c.stack, sign*c.scales[trace][at], c.traces[trace][at:][:c.window])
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
	vec.Product(c.template, c.stack, c.taperSquare)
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
	perPair := 1 / float32(len(model)-1)
	for _, trace := range c.order {
		c.addToStack(trace, model[trace], -1)
		vec.Product(c.template, c.stack, c.taperSquare)
		vec.Correlate(c.peaks, c.traces[trace], c.template)
		best, bestScore := 0, float32(math.Inf(-1))
		for at, scale := range c.scales[trace] {
			if score := c.peaks[at]*scale*perPair - c.norm[at]; score > bestScore {
				best, bestScore = at, score
			}
		}
		lag := float64(best - c.maxLag)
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
	mean, limit := math.Round(sum/float64(len(model))), float64(g.maxLag)
	for i, lag := range model {
		model[i] = min(max(lag-mean, -limit), limit)
	}
}

func dot(a, b []float32) float64 { return float64(vec.Dot(a, b)) }
