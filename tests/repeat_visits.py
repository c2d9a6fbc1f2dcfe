"""Two visits of one simulated person, who walks in exactly the same way while the markers are placed anew."""

from dataclasses import replace

import numpy as np

from labkit.simulate import SimulatedPerson, SimulatedWalk
from simulated_walks import walker_entry
from support import subject_of

PLACED_WITHIN_MM = 5.0
CASES = ("landmarks", "calibrated", "calibrated, other artefact")
"""In the last, the soft-tissue artefact of the second visit's calibration has nothing in common with the first's."""


def curves(folder, person, calibrated):
    walk = SimulatedWalk(replace(person, skin=0), treadmill=True)
    entry = walker_entry(folder, person, "right", {"walk": walk.record(strides=2)}, calibrated=calibrated, noise_mm=0.3)
    found = subject_of(folder, entry).analyse("gait").curves
    return {name: curve.mean for name, curve in found.items() if name.endswith(("_deg", "_nm_kg"))}


def between_visits(folder, seeds, cases=CASES):
    """By case and curve, the RMS difference between the two visits, over the cycle and over the people."""
    differences = {case: [] for case in cases}
    for seed in seeds:
        person = SimulatedPerson.drawn(seed, skin=1, misplaced_mm=PLACED_WITHIN_MM)
        first = {calibrated: curves(folder, person, calibrated) for calibrated in (False, True)}
        for case in cases:
            again = replace(person, seed=seed + 10_000) if "other" in case else replace(person, visit=1)
            calibrated = case != "landmarks"
            second = curves(folder, again, calibrated)
            differences[case].append({name: second[name] - first[calibrated][name] for name in second})
    return {
        case: {name: float(np.sqrt(np.nanmean([row[name] ** 2 for row in rows]))) for name in rows[0]}
        for case, rows in differences.items()
    }
