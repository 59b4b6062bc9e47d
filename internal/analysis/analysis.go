// Package analysis defines each computation once, from input files and typed
// parameters to tables and figures. The command line and the daemon's jobs are
// thin callers of these definitions.
//
// To add an analysis, add a file that declares its parameters and registers them:
//
//	func init() { register[invertParams]("dispersion invert", "Invert a curve for a layered crust.") }
//
//	type invertParams struct {
//		Curve  File      `json:"curve" arg:"" help:"Dispersion curve."`
//		Method string    `json:"method" default:"ga" enum:"ga,sa" help:"Search method."`
//		Band   []float64 `json:"band" default:"0.5,2" placeholder:"LOW,HIGH" help:"Pass band, Hz."`
//		MaxLag *float64  `json:"max_lag" help:"Largest lag, s. Unset: ..."`
//		seeded
//	}
//
// The tags are kong's. A field's JSON name is its flag with underscores for
// hyphens. Defaults, enums, required fields and finite numbers are enforced for
// every caller before Check is called. An input is a File or []File, read
// through the Env: an analysis never opens a path itself.
package analysis

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"seisd/internal/parallel"
	"seisd/internal/version"
)

// Params is a pointer to the parameters of one analysis.
type Params interface {
	// Check refuses values that are wrong whatever the files hold. It returns
	// the error of badParam, which callers report as wrong usage.
	Check() error
	// Run computes the result. It stops soon after ctx is cancelled.
	Run(ctx context.Context, env *Env) (*Result, error)
}

// A Definition is one kind of analysis.
type Definition struct {
	Kind string // the command's words, such as "dispersion invert"
	Help string
	// Blank returns parameters with every field zero.
	Blank func() Params
}

// seeded is embedded in the parameters of a stochastic analysis.
type seeded struct {
	Seed uint64 `json:"seed" default:"1" help:"Seed of the random search."`
}

var definitions []Definition

// register adds an analysis whose kind is one word, or a group and a word.
func register[T any, P interface {
	*T
	Params
}](kind, help string) {
	definitions = append(definitions, Definition{kind, help, func() Params { return P(new(T)) }})
}

// All lists the analyses by kind.
func All() []Definition {
	return slices.SortedFunc(slices.Values(definitions), func(a, b Definition) int {
		return strings.Compare(a.Kind, b.Kind)
	})
}

// Find returns the analysis of a kind. A dot, hyphen, slash or underscore may
// stand for the blank between its words.
func Find(kind string) (Definition, error) {
	wanted := strings.NewReplacer(".", " ", "-", " ", "/", " ", "_", " ").Replace(kind)
	var kinds []string
	for _, def := range All() {
		if def.Kind == wanted {
			return def, nil
		}
		kinds = append(kinds, def.Kind)
	}
	return Definition{}, badParam("kind", "%.60q is none of: %s", kind, strings.Join(kinds, ", "))
}

// Run checks the parameters and runs the analysis. A panic becomes an error,
// and so does a result that holds a NaN or an infinity.
func (d Definition) Run(ctx context.Context, params Params, env *Env) (result *Result, err error) {
	if err := d.Check(params); err != nil {
		return nil, err
	}
	if env.Threads <= 0 {
		env.Threads = parallel.Cores()
	}
	defer recoverAs(&err, d.Kind)
	result, err = params.Run(ctx, env)
	if err = errors.Join(err, notAlready(err, ctx.Err())); err != nil {
		return nil, err
	}
	result.kind, result.version, result.params = d.Kind, version.String(), params
	result.warnings = env.allWarnings()
	if err := cmp.Or(env.checkSize(result), result.checkFinite()); err != nil {
		return nil, fmt.Errorf("%s: %w", d.Kind, err)
	}
	return result, nil
}

// notAlready returns cause unless err wraps it.
func notAlready(err, cause error) error {
	if errors.Is(err, cause) {
		return nil
	}
	return cause
}

// recoverAs, deferred, turns a panic into an error with the place where it arose.
func recoverAs(err *error, what string) {
	if cause := recover(); cause != nil {
		stack := make([]byte, 4096)
		*err = fmt.Errorf("%s: internal error: %v\n%s", what, cause, stack[:runtime.Stack(stack, false)])
	}
}
