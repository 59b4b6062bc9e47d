"""fteikpy's times at the nodes of points.txt, in the cube that marching.go describes."""
from typing import Any

import fteikpy
import numpy as np

from timing import timed

CELLS, CENTRE_KM, SURFACE_KM_S, GRADIENT = 128, 64.0, 4.0, 0.02
STEPS_KM = (1.0, 1.0, 1.0)

speeds = np.empty((CELLS,) * 3)  # by cell: depth, x, y
speeds[:] = (SURFACE_KM_S + GRADIENT * (np.arange(CELLS) + 0.5))[:, None, None]
fteikpy.Eikonal3D(speeds[:8, :8, :8].copy(), STEPS_KM).solve((4.0,) * 3)  # compiles it


def solve() -> Any:
    return fteikpy.Eikonal3D(speeds, STEPS_KM).solve((CENTRE_KM,) * 3).grid


times = timed(1, 1, solve)
print(*times[tuple(np.loadtxt("points.txt", dtype=int).T)], sep="\n")
