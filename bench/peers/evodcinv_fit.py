"""evodcinv's fit to a group-velocity curve: its rms misfit, km/s, and its Moho, km.

The arguments are the curve, the optimizer, its population and iterations, and the number of runs.
A run ends as soon as it reaches the target. The time is that of all runs over the number that reach it, or over one.
"""
import sys
import time
from typing import Any

import numpy as np
from evodcinv import Curve, EarthModel, Layer

TARGET_KM_S = 0.004
THICKNESS_KM = [[2, 15], [5, 20], [10, 35], [1, 1]]
VS_KM_S = [[2.8, 3.6], [3.2, 3.9], [3.5, 4.2], [4.2, 5.0]]
ROOT_STEP_KM_S = 0.005  # surfdisp96's; evodcinv's own 0.001 takes twice as long

table = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1)
curves = [Curve(table[:, 0], table[:, 1], 0, "rayleigh", "group")]


class Reached(Exception):
    """Ends a run."""


class Model(EarthModel):  # type: ignore[misc]
    """Remembers its best misfit and Moho, and stops at the target."""

    best = (np.inf, np.nan)

    def _misfit_function(self, x: Any, curves: Any) -> Any:
        misfit = super()._misfit_function(x, curves)
        self.best = min(self.best, (misfit, x[:3].sum()))
        if misfit <= TARGET_KM_S:
            raise Reached
        return misfit


def run(population: int, iterations: int, seed: int) -> tuple[float, float]:
    model = Model()
    for thickness, vs in zip(THICKNESS_KM, VS_KM_S):
        model.add(Layer(thickness, vs, 0.25))
    model.configure(sys.argv[2], density=lambda vp: 0.32 * vp + 0.77, dc=ROOT_STEP_KM_S,
                    optimizer_args={"popsize": population, "maxiter": iterations, "seed": seed})
    try:
        model.invert(curves)
    except Reached:
        pass
    return model.best


run(6, 2, 0)  # compiles
start = time.process_time()
fits = [run(int(sys.argv[3]), int(sys.argv[4]), seed) for seed in range(1, int(sys.argv[5]) + 1)]
reached = sum(misfit <= TARGET_KM_S for misfit, _ in fits)
print("\ncpu_s", (time.process_time() - start) / max(1, reached), file=sys.stderr)
print(*min(fits))
