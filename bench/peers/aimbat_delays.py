"""AIMBAT's delays, by ICCS and then MCCC with its default settings.

usage: aimbat_delays.py WAVEFORMS EVENT PREDICTED_CSV LOW,HIGH START,END
"""
import contextlib
import csv
import sys
from types import SimpleNamespace
from typing import Any

import numpy as np
import obspy

from timing import timed

with contextlib.redirect_stdout(sys.stderr):
    from pysmo.aimbat import algiccs, algmccc, sacpickle, ttconfig

    iccs, mccc = ttconfig.CCConfig(), ttconfig.MCConfig()

waveforms, event, predictions = sys.argv[1:4]
band, window = ([float(number) for number in pair.split(",")] for pair in sys.argv[4:6])
origin = obspy.read_events(event)[0].origins[0].time
with open(predictions, encoding="utf-8") as table:
    predicted_s = {row["id"]: float(row["ak135_time_s"]) for row in csv.DictReader(table)}


class Seismogram:
    """What AIMBAT uses of a SAC file."""

    def __init__(self, trace: Any) -> None:
        self.netsta = self.filename = trace.id
        self.data = self.datamem = trace.data.astype(float)
        self.b, self.delta, self.npts = trace.stats.starttime - origin, trace.stats.delta, trace.stats.npts
        self.stla = self.stlo = 0.0
        self.headers = {"t0": predicted_s[trace.id]}

    def gethdr(self, name: str) -> float:
        return self.headers[name]

    def sethdr(self, name: str, value: float) -> None:
        self.headers[name] = value


stream = obspy.read(waveforms).detrend("linear").taper(0.05)
stream.filter("bandpass", freqmin=band[0], freqmax=band[1], corners=4, zerophase=True)
seismograms = [Seismogram(trace) for trace in stream]
delta = seismograms[0].delta
iccs.cchdrs, iccs.twcorr = ("t0", "t1"), window
vars(mccc).update(
    ipick="t1", wpick="t2", delta=delta, timewindow=window, taperwindow=sacpickle.taperWindow(window, mccc.taperwidth),
    mcname="delays.mcp", kevnm="", evline="", phase="P",
)


def align() -> None:
    with contextlib.redirect_stdout(sys.stderr):
        stack, _, _ = algiccs.ccWeightStack(seismograms, SimpleNamespace(ccpara=iccs, delta=delta, fstack=None))
        algmccc.mccc(SimpleNamespace(selist=seismograms, delist=[], stkdh=stack), mccc)


timed(1, 1, align)
print("id,delay_s")
for seismogram in seismograms:
    print(seismogram.netsta, np.round(seismogram.gethdr("t2") - predicted_s[seismogram.netsta], 6), sep=",")
