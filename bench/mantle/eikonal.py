"""Time fteikpy and scikit-fmm, where installed, on the case of raytrace's BenchmarkMarch.

v = 4 + 0.02 z km/s on 129^3 nodes 1 km apart, with the source at the centre. One thread, CPU time, best of three.
"""
import importlib
import time
from types import ModuleType
from typing import Any

import numpy as np

NODES, CENTRE, SURFACE_SPEED, GRADIENT = 129, 64.0, 4.0, 0.02
z, x, y = np.meshgrid(*[np.arange(NODES, dtype=float)] * 3, indexing="ij")
speed = SURFACE_SPEED + GRADIENT * z
source_speed = SURFACE_SPEED + GRADIENT * CENTRE
distance = np.sqrt((x - CENTRE) ** 2 + (y - CENTRE) ** 2 + (z - CENTRE) ** 2)
exact = np.arccosh(1 + (GRADIENT * distance) ** 2 / (2 * speed * source_speed)) / GRADIENT


def fteikpy(module: ModuleType) -> Any:
    module.set_num_threads(1)
    cell_speed = speed[:-1, :-1, :-1] + GRADIENT / 2
    return module.Eikonal3D(cell_speed, gridsize=(1.0, 1.0, 1.0)).solve((CENTRE,) * 3).grid


def skfmm(module: ModuleType) -> Any:
    return module.travel_time(distance - 0.5, speed) + 0.5 / source_speed


for solve in (fteikpy, skfmm):
    try:
        peer = importlib.import_module(solve.__name__)
    except ImportError:
        print(f"{solve.__name__}: not installed")
        continue
    spent = []
    for _ in range(3):
        start = time.process_time()
        times = solve(peer)
        spent.append(time.process_time() - start)
    print(f"{solve.__name__}: {NODES**3 / min(spent) / 1e6:.2f} Mnodes/s, largest error {abs(times - exact).max():.4f} s")
