"""ObsPy's first P time for each depth and distance of points.txt."""
import numpy as np
from obspy.taup import TauPyModel

from timing import timed

model = TauPyModel("ak135")
points = np.loadtxt("points.txt")
model.get_travel_times(33.0, 60.0, ["P"])

# One pass only, as a second would find the depths in TauP's cache.
times = timed(1, len(points), lambda: [model.get_travel_times(depth, distance, ["P"])[0].time for depth, distance in points])
print(*times, sep="\n")
