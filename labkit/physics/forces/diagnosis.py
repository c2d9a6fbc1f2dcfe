"""All checks of the plates, in an order in which each cause is found once."""

from collections.abc import Sequence

from labkit.physics.forces.delay import delays
from labkit.physics.forces.placement import placements
from labkit.physics.forces.signals import dead_plates, moment_units, offsets, saturation
from labkit.physics.forces.slope import slopes
from labkit.physics.forces.trial import Fault, ForceTrial


def plate_faults(trials: Sequence[ForceTrial]) -> tuple[list[Fault], list[ForceTrial]]:
    """The faults of the plates in a movement's trials, and the trials as they would be with them corrected.

    Each check sees the plates after the corrections of those before it, so that one cause gives one fault, and a
    second cause is still found.

    Examples
    --------
    >>> import numpy as np
    >>> from labkit.fits import footfalls
    >>> from labkit.physics.plate_corrections import corrected
    >>> from labkit.simulate import SimulatedWalk
    >>> walk = SimulatedWalk().record(strides=3)
    >>> feet = {"right": footfalls(walk.markers["RHEE"], walk.markers["RTOE"], walk.rate, "z")}
    >>> pelvis = (walk.markers["RASI"] + walk.markers["LPSI"]) / 2
    >>> plates = [corrected(plate, reverse=["fy"]) for plate in walk.plates]
    >>> trial = ForceTrial("walk", "walking", walk.time_s, np.array([0.0, 0, 1]), plates, feet, pelvis)
    >>> [(fault.code, fault.correction) for fault in plate_faults([trial])[0]]
    [('force_direction', {'reverse': ['fy']})]
    """
    faults: list[Fault] = []
    for check in (offsets, saturation, moment_units, delays, slopes, placements, dead_plates):
        found = list(check([trial for trial in trials if trial.plates]))
        trials = [trial.after(found) for trial in trials]
        faults += found
    return faults, list(trials)
