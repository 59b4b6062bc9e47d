package main

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
)

// The bounds of peers/evodcinv_fit.py.
var path1Bounds = []string{"--thickness", "2:15,5:20,10:35", "--vs", "2.8:3.6,3.2:3.9,3.5:4.2,4.2:5"}

func init() {
	const sides = "seisd's whole command with `--uncertainty none`, as the peer samples none, against the compiled peer's search alone, " +
		"which ends at 0.004 km/s. "
	register(row{
		name: "inversion-standard", order: 50, work: "Dispersion inversion to 0.004 km/s", peer: "evodcinv, CPSO", floor: 20, goal: 100, rounds: 1,
		includes: sides + "Each uses its default method. The peer's time is that of three runs of up to 10,000 curves, over the number that reach the target.",
		prepare: func(w *workspace) (contest, error) {
			return prepareInversion(w, nil, "cpso", "50", "200", "3")
		},
	})
	register(row{
		name: "inversion-quickest", order: 51, work: "The same, each at its quickest", peer: "evodcinv, CMA-ES", floor: 20, goal: 100, rounds: 1,
		includes: sides + "seisd polishes a search of 100 models. The peer's time is that of four runs, over the number that reach the target.",
		prepare: func(w *workspace) (contest, error) {
			return prepareInversion(w, []string{"--population", "20", "--generations", "5"}, "cmaes", "12", "200", "4")
		},
	})
}

func prepareInversion(w *workspace, ourFlags []string, theirArguments ...string) (c contest, err error) {
	curve, err := w.reference("dispersion/invert/path1.csv")
	if err != nil {
		return c, err
	}
	if c.theirs, err = w.python("evodcinv", "pip install evodcinv", "evodcinv_fit.py", append([]string{curve}, theirArguments...)...); err != nil {
		return c, err
	}
	c.ours, err = w.seisd(slices.Concat([]string{"dispersion", "invert", curve, "--uncertainty", "none", "--json"}, path1Bounds, ourFlags)...)
	c.agree = inversionsAgree
	return c, err
}

// inversionsAgree wants both Mohos within the 95% range of the models that fit
// the curve's error band.
func inversionsAgree(ours, theirs []byte) (string, error) {
	const targetKmS, peersWorstKmS, trueMohoKm, mohoRangeKm = 0.004, 0.01, 42.36, 6
	var result struct {
		Summary struct {
			RMSKmS *float64 `json:"rms_km_s"`
			MohoKm float64  `json:"moho_km"`
		}
	}
	if err := json.Unmarshal(ours, &result); err != nil || result.Summary.RMSKmS == nil {
		return "", fmt.Errorf("seisd's answer has no misfit (%w)", err)
	}
	var peersKmS, peersMohoKm float64
	if _, err := fmt.Sscan(string(theirs), &peersKmS, &peersMohoKm); err != nil {
		return "", fmt.Errorf("the peer's answer: %w", err)
	}
	rmsKmS, mohoKm := *result.Summary.RMSKmS, result.Summary.MohoKm
	text := fmt.Sprintf("rms %.4f / %.4f km/s, Moho %.1f / %.1f km", rmsKmS, peersKmS, mohoKm, peersMohoKm)
	if !(rmsKmS <= targetKmS && peersKmS <= peersWorstKmS && max(math.Abs(mohoKm-trueMohoKm), math.Abs(peersMohoKm-trueMohoKm)) <= mohoRangeKm) {
		return "", fmt.Errorf("%s; the true Moho is at %g km", text, trueMohoKm)
	}
	return text, nil
}
