// Package optimize minimises a cost over bounded parameters, and describes the
// set of models that are good enough.
//
// A model is a []float64 with one value a parameter. Every method is a struct
// of settings whose zero value works, with a Minimize method that takes a
// [Problem] and [Options]. The same problem, settings and seed give the same
// result at any thread count.
package optimize

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
)

// A Problem is what a search minimises.
type Problem struct {
	Parameters []Parameter

	// NewObjective is called at most once for each thread, never concurrently,
	// so each objective may own a workspace.
	NewObjective func() Objective

	// Starts are optional models to begin from. They are copied and moved to
	// the nearest allowed values.
	Starts [][]float64
}

// An Objective is used by one thread at a time. For a search to be
// reproducible, its answers must not depend on its earlier calls.
type Objective struct {
	// Cost does not keep or change model. NaN or an infinity marks a failed
	// model, which ranks below all others and does not stop the search.
	Cost func(model []float64) float64

	// Improve, unless nil, repairs or locally improves in place each model that
	// a [GA] makes, starts included, before its cost is taken. The result is
	// moved to the nearest allowed values. rng is for this call only.
	Improve func(model []float64, rng *rand.Rand)
}

// cost maps every kind of failure to +Inf.
func (o Objective) cost(model []float64) float64 {
	c := o.Cost(model)
	if math.IsNaN(c) || math.IsInf(c, 0) {
		return failed
	}
	return c
}

var failed = math.Inf(1)

// ErrNoModel means that every model tried failed or was unacceptable.
var ErrNoModel = errors.New("optimize: no usable model was found")

func (p Problem) check() error {
	if len(p.Parameters) == 0 {
		return errors.New("optimize: the problem has no parameters")
	}
	if p.NewObjective == nil {
		return errors.New("optimize: the problem has no objective")
	}
	for i, parameter := range p.Parameters {
		if err := parameter.check(); err != nil {
			return fmt.Errorf("optimize: parameter %d: %w", i, err)
		}
	}
	for i, start := range p.Starts {
		if len(start) != len(p.Parameters) {
			return fmt.Errorf("optimize: start %d has %d values for %d parameters", i, len(start), len(p.Parameters))
		}
	}
	return nil
}

// snap moves a model to the nearest allowed values.
func (p Problem) snap(model []float64) {
	for i := range model {
		model[i] = p.Parameters[i].snap(model[i])
	}
}

// draw fills a model with uniform random values.
func (p Problem) draw(model []float64, rng *rand.Rand) {
	for i := range model {
		model[i] = p.Parameters[i].draw(rng)
	}
}

// A Parameter is one unknown and the values it may take, bounds included.
// Equal bounds fix it.
type Parameter struct {
	min, max float64
	levels   int     // number of allowed values; 0 if continuous, negative if invalid
	step     float64 // between levels
	bits     int     // length of the bit string, if binary-coded
}

// Real is a continuous parameter.
func Real(lower, upper float64) Parameter {
	return Parameter{min: lower, max: upper}
}

// Integer is a parameter that takes whole values.
func Integer(lower, upper int) Parameter {
	return Stepped(float64(lower), float64(upper), upper-lower+1)
}

// Stepped is a parameter that takes count evenly spaced values.
func Stepped(lower, upper float64, count int) Parameter {
	switch {
	case count < 1:
		return Parameter{min: lower, max: upper, levels: -1}
	case count == 1 || lower == upper:
		return Parameter{min: lower, max: upper, levels: 1}
	}
	return Parameter{min: lower, max: upper, levels: count, step: (upper - lower) / float64(count-1)}
}

// Binary is a parameter that takes 2^bits evenly spaced values, which a [GA]
// treats as a bit string: crossover cuts within it and mutation flips one bit.
// Binary(0, 1, 1) is a switch. bits is from 1 to 30.
func Binary(lower, upper float64, bits int) Parameter {
	if bits < 1 || bits > 30 {
		return Stepped(lower, upper, 0)
	}
	p := Stepped(lower, upper, 1<<bits)
	if p.levels > 1 {
		p.bits = bits
	}
	return p
}

func (p *Parameter) check() error {
	switch {
	case math.IsNaN(p.width()) || math.IsInf(p.width(), 0):
		return fmt.Errorf("bounds %g and %g are not finite", p.min, p.max)
	case p.min > p.max:
		return fmt.Errorf("lower bound %g is above upper bound %g", p.min, p.max)
	case p.levels < 0:
		return errors.New("needs at least one value, or 1 to 30 bits")
	}
	return nil
}

func (p *Parameter) width() float64 { return p.max - p.min }

func (p *Parameter) fixed() bool { return p.levels == 1 || p.min == p.max }

func (p *Parameter) contains(x float64) bool { return x >= p.min && x <= p.max }

// level is the index of the allowed value nearest to x, which is within bounds.
func (p *Parameter) level(x float64) int {
	if p.levels == 1 {
		return 0
	}
	return int((x-p.min)/p.step + 0.5)
}

func (p *Parameter) value(level int) float64 {
	if level > 0 && level == p.levels-1 {
		return p.max
	}
	return p.min + float64(level)*p.step
}

func (p *Parameter) snap(x float64) float64 {
	switch {
	case !(x > p.min) || p.levels == 1: // NaN too
		return p.min
	case x >= p.max:
		return p.max
	case p.levels == 0:
		return x
	}
	return p.value(p.level(x))
}

func (p *Parameter) draw(rng *rand.Rand) float64 {
	if p.levels == 0 {
		return p.min + rng.Float64()*p.width()
	}
	return p.value(rng.IntN(p.levels))
}
