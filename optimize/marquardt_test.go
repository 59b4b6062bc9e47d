package optimize

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func unbounded(start float64) Unknown {
	return Unknown{Start: start, Min: math.Inf(-1), Max: math.Inf(1)}
}

func valleyProblem() LeastSquares {
	return LeastSquares{
		Unknowns: []Unknown{unbounded(-1.2), unbounded(1)},
		Data:     []float64{0, 1},
		Predict: func(dst, m []float64) error {
			dst[0], dst[1] = 10*(m[1]-m[0]*m[0]), m[0]
			return nil
		},
	}
}

func lineProblem(x, y []float64) LeastSquares {
	return LeastSquares{
		Unknowns: []Unknown{unbounded(1), unbounded(1)},
		Data:     y,
		Predict: func(dst, m []float64) error {
			for i := range dst {
				dst[i] = m[0] + m[1]*x[i]
			}
			return nil
		},
	}
}

func mustFit(t *testing.T, m Marquardt, problem LeastSquares) LeastSquaresFit {
	t.Helper()
	fit, err := m.Fit(t.Context(), problem)
	if err != nil {
		t.Fatal(err)
	}
	return fit
}

func checkFitted(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.10g, want %.10g ± %g", name, got, want, tolerance)
	}
}

func TestMarquardtFollowsRosenbrocksValley(t *testing.T) {
	for _, secondOrder := range []bool{false, true} {
		fit := mustFit(t, Marquardt{SecondOrder: secondOrder}, valleyProblem())
		checkFitted(t, "x", fit.Model[0], 1, 1e-8)
		checkFitted(t, "y", fit.Model[1], 1, 1e-8)
		if !fit.Converged {
			t.Errorf("second order %v: not converged after %d iterations", secondOrder, fit.Iterations)
		}
	}
}

func TestMarquardtErrorsAreThoseOfLinearRegression(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	const n = 40
	x, y := make([]float64, n), make([]float64, n)
	var meanX, meanY, sxx, sxy, ssr float64
	for i := range x {
		x[i] = float64(i) * 100
		y[i] = 3 + 0.002*x[i] + 0.5*rng.NormFloat64()
		meanX += x[i] / n
		meanY += y[i] / n
	}
	for i := range x {
		sxx += (x[i] - meanX) * (x[i] - meanX)
		sxy += (x[i] - meanX) * (y[i] - meanY)
	}
	slope := sxy / sxx
	for i := range x {
		residual := y[i] - meanY - slope*(x[i]-meanX)
		ssr += residual * residual
	}
	scatter := math.Sqrt(ssr / (n - 2))

	for _, tc := range []struct{ stated, want float64 }{{0, scatter}, {2, 2}, {0.01, scatter}} {
		problem := lineProblem(x, y)
		for i := 0; i < n && tc.stated > 0; i++ {
			problem.Sigma = append(problem.Sigma, tc.stated)
		}
		fit := mustFit(t, Marquardt{}, problem)
		checkFitted(t, "slope", fit.Model[1], slope, 1e-9)
		checkFitted(t, "slope error", fit.StdErr[1], tc.want/math.Sqrt(sxx), 1e-9)
		checkFitted(t, "covariance", fit.Covariance[0][1], -meanX*tc.want*tc.want/sxx, 1e-9)
		checkFitted(t, "resolution", fit.Resolution[1][1], 1, 1e-6)
	}
}

func TestMarquardtKeepsBoundsAndFixedValues(t *testing.T) {
	problem := valleyProblem()
	predict := problem.Predict
	problem.Unknowns[0].Max = 0.5
	problem.Predict = func(dst, m []float64) error {
		if m[0] > 0.5 {
			t.Errorf("evaluated %v, outside the bounds", m)
		}
		return predict(dst, m)
	}
	fit := mustFit(t, Marquardt{}, problem)
	checkFitted(t, "bounded x", fit.Model[0], 0.5, 0)
	checkFitted(t, "y", fit.Model[1], 0.25, 1e-6)

	problem.Unknowns[0] = Unknown{Start: -2, Min: -2, Max: -2}
	fit = mustFit(t, Marquardt{}, problem)
	checkFitted(t, "fixed x", fit.Model[0], -2, 0)
	checkFitted(t, "its error", fit.StdErr[0], 0, 0)
	checkFitted(t, "y", fit.Model[1], 4, 1e-5)
}

func TestMarquardtReportsWhatTheDataCannotSee(t *testing.T) {
	free := Unknown{Min: -100, Max: 100, Scale: 2}
	fit := mustFit(t, Marquardt{}, LeastSquares{
		Unknowns: []Unknown{free, free, free},
		Data:     []float64{6},
		Sigma:    []float64{1e-4},
		Predict:  func(dst, m []float64) error { dst[0] = m[0] + m[1]; return nil },
	})
	checkFitted(t, "one of a sum", fit.Model[0], 3, 1e-6)
	checkFitted(t, "its resolution", fit.Resolution[0][0], 0.5, 1e-6)
	checkFitted(t, "its error", fit.StdErr[0], math.Sqrt2, 1e-6)
	checkFitted(t, "unseen resolution", fit.Resolution[2][2], 0, 1e-9)
	checkFitted(t, "unseen error", fit.StdErr[2], 2, 1e-9)
}

func TestMarquardtWeighsAPriorAsAMeasurement(t *testing.T) {
	u := unbounded(0)
	u.Prior, u.PriorSigma = 1, 1
	fit := mustFit(t, Marquardt{}, LeastSquares{
		Unknowns: []Unknown{u},
		Data:     []float64{2},
		Sigma:    []float64{1},
		Predict:  func(dst, m []float64) error { dst[0] = m[0]; return nil },
	})
	checkFitted(t, "mean", fit.Model[0], 1.5, 1e-6)
	checkFitted(t, "error", fit.StdErr[0], math.Sqrt(0.5), 1e-6)
	checkFitted(t, "resolution", fit.Resolution[0][0], 0.5, 1e-6)
}

func TestMarquardtStepsBackFromFailedModels(t *testing.T) {
	failures := 0
	fit := mustFit(t, Marquardt{}, LeastSquares{
		Unknowns: []Unknown{unbounded(50)},
		Data:     []float64{math.Log(0.1)},
		Predict: func(dst, m []float64) error {
			if m[0] < 0 {
				failures++
			}
			if m[0] < -100 {
				return errors.New("no such model")
			}
			dst[0] = math.Log(m[0]) // NaN from -100 to 0
			return nil
		},
	})
	checkFitted(t, "x", fit.Model[0], 0.1, 1e-7)
	if failures == 0 {
		t.Error("the search met no failed model")
	}
}

func TestMarquardtRefusals(t *testing.T) {
	for want, spoil := range map[string]func(*LeastSquares){
		"no data":              func(p *LeastSquares) { p.Data = nil },
		"datum 1 is NaN":       func(p *LeastSquares) { p.Data[0] = math.NaN() },
		"must be positive":     func(p *LeastSquares) { p.Sigma = []float64{1, 0} },
		"outside":              func(p *LeastSquares) { p.Unknowns[1].Max = 0 },
		"starting model fails": func(p *LeastSquares) { p.Unknowns[0].Start = 1e200 },
	} {
		problem := valleyProblem()
		spoil(&problem)
		if _, err := (Marquardt{}).Fit(t.Context(), problem); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := Marquardt{OnIteration: func(int, float64) { cancel() }}.Fit(ctx, valleyProblem())
	if !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled search gave %v", err)
	}
}
