package optimize

import (
	"math"
	"slices"
)

// Options are the settings that all searches share. An iteration is a
// generation of a [GA], a temperature of an [Annealing] or a batch of a [Grid].
type Options struct {
	Seed uint64

	// Threads limits parallel evaluation. Zero uses all processors.
	Threads int

	// Stall, if positive, stops a search after so many iterations in which the
	// best cost fell by no more than Tolerance in all.
	Stall     int
	Tolerance float64

	// Target, unless nil, stops a search once the best cost is no greater.
	Target *float64

	// Progress, unless nil, is called after each iteration on the caller's
	// goroutine.
	Progress func(Iteration)
}

// An Iteration is the state of a search at one point of its history.
type Iteration struct {
	Done, Limit int     // iterations so far, and at most
	Evaluations int     // calls of Cost so far
	Best        float64 // least cost so far; +Inf while every model has failed
	Mean        float64 // of this iteration's models that did not fail; +Inf if all did
}

// A Stop is the reason why a search ended.
type Stop string

// The reasons why a search ends.
const (
	StopLimit     Stop = "limit"     // all iterations were done
	StopStall     Stop = "stall"     // see Options.Stall
	StopTarget    Stop = "target"    // see Options.Target
	StopCancelled Stop = "cancelled" // the context ended
)

// A Result is the best model of a search. A cancelled search returns its best
// so far, if it has one, along with the context's error.
type Result struct {
	Model       []float64
	Cost        float64
	Evaluations int // calls of Cost
	Failures    int // evaluations that failed
	Stop        Stop
	History     []Iteration
}

// A search keeps the best model, the history and the rules for stopping.
type search struct {
	Result
	options   Options
	limit     int
	stalled   int     // iterations since the best cost last fell by more than the tolerance
	stallCost float64 // the best cost then
	sum       float64 // of this iteration's costs
	count     int
}

func newSearch(options Options, limit int) *search {
	return &search{Result: Result{Cost: failed}, options: options, limit: limit, stallCost: failed}
}

// evaluated counts one call of Cost.
func (s *search) evaluated(cost float64) {
	s.Evaluations++
	if cost == failed {
		s.Failures++
	}
}

// offer notes a model of the current iteration.
func (s *search) offer(model []float64, cost float64) {
	if cost == failed {
		return
	}
	s.sum += cost
	s.count++
	s.keepIfBest(model, cost)
}

// keepIfBest keeps the first of equally good models.
func (s *search) keepIfBest(model []float64, cost float64) {
	if cost < s.Cost {
		s.Model, s.Cost = append(s.Model[:0], model...), cost
	}
}

// endIteration records an iteration and reports whether the search is over.
func (s *search) endIteration() bool {
	iteration := Iteration{Done: len(s.History) + 1, Limit: s.limit, Evaluations: s.Evaluations, Best: s.Cost, Mean: math.Inf(1)}
	if s.count > 0 {
		iteration.Mean = s.sum / float64(s.count)
	}
	s.sum, s.count = 0, 0
	s.History = append(s.History, iteration)
	if s.options.Progress != nil {
		s.options.Progress(iteration)
	}

	s.stalled++
	if s.Cost < s.stallCost-s.options.Tolerance {
		s.stalled, s.stallCost = 0, s.Cost
	}
	switch {
	case s.options.Target != nil && s.Cost <= *s.options.Target:
		s.Stop = StopTarget
	case s.options.Stall > 0 && s.stalled >= s.options.Stall:
		s.Stop = StopStall
	case iteration.Done >= s.limit:
		s.Stop = StopLimit
	}
	return s.Stop != ""
}

// finish returns the result of a search that ended, by cancellation if err is not nil.
func (s *search) finish(err error) (Result, error) {
	s.History = slices.Clip(s.History)
	if err != nil {
		s.Stop = StopCancelled
	} else if s.Model == nil {
		err = ErrNoModel
	}
	return s.Result, err
}

// newModels returns count models that share one allocation.
func newModels(count, size int) [][]float64 {
	values := make([]float64, count*size)
	models := make([][]float64, count)
	for i := range models {
		models[i] = values[i*size : (i+1)*size : (i+1)*size]
	}
	return models
}
