"""The smallest fault of each kind that the checks catch in simulated walks and runs, and what the checks cost."""

import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from measuring import report

from labkit.analyses.gait import analysis
from plate_faults import SIMULATED, Laboratory, checks_of, moved_by, simulated

LADDERS = {
    "offset": [(40, 50, 60)],
    "drift": [(20, 30, 40, 50)],
    "fore_aft_drift": [(20, 30, 40, 50)],
    "clipped": [(1, 2, 3, 5, 8)],
    "slope": [(1, 1.5, 2, 3, 4), (-1, -1.5, -2, -3, -4)],
    "delay": [(10, 15, 20, 25, 30, 35, 40, 50, 60), (-10, -15, -20, -25, -30, -35, -40, -50, -60)],
    "events": [(15, 20, 25, 30, 40), (-15, -20, -25, -30, -40)],
    "gain": [(10, 15, 20, 25, 30, 40), (-10, -20, -25, -30, -40)],
    "shift": [(30, 45, 60, 75, 90, 110, 130), (-30, -45, -60, -75, -90, -110, -130)],
}


def ladders(folder, activity):
    lab, trial = Laboratory(folder, "right", activity), simulated(activity)
    clean = lab.analysed(trial)
    for kind, sizes in [(name, ladder) for name in LADDERS for ladder in LADDERS[name]]:
        unseen, caught = 0.0, np.nan
        for size in sizes:
            result = lab.analysed(getattr(SIMULATED, kind)(trial, size))
            if checks_of(result):
                caught = size
                break
            unseen = np.fmax(unseen, moved_by(result, clean))
        report(f"{activity}, {kind}: N·m/kg that go unseen below the size of {caught:g}", unseen, "<= 0.3")


def cost(folder, activity):
    lab, spent, check_forces = Laboratory(folder, "right", activity), [], analysis.check_forces

    def timed(*arguments):
        start = time.process_time()
        findings = check_forces(*arguments)
        spent.append(time.process_time() - start)
        return findings

    shares = []
    lab.analysed(simulated(activity))
    with mock.patch.object(analysis, "check_forces", timed):
        for _ in range(5):
            start = time.process_time()
            lab.analysed(simulated(activity))
            shares.append(spent[-1] / (time.process_time() - start - spent[-1]))
    report(f"{activity}: the checks' time over that of the rest of the movement", np.median(shares), "<= 0.1")


def main():
    with tempfile.TemporaryDirectory() as folder:
        for activity in ("walking", "running"):
            ladders(Path(folder), activity)
            cost(Path(folder), activity)
