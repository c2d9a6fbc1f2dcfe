"""The ground reaction force on each foot, as OpenSim's external loads want it."""

from collections.abc import Mapping

import numpy as np

from labkit._types import Array, Side
from labkit.export._mot import storage_text
from labkit.export.opensim.tools import FORCE_PREFIXES
from labkit.fits import FootLoad, Wrench, foot_load, footfalls
from labkit.movement.contacts import centre_of_pressure, surface_height
from labkit.poses.smoothing import stretches
from labkit.recordings import Trial
from labkit.recordings.plates import LEAST_LOAD_N


def loads_on(
    feet: Mapping[Side, Array], trial: Trial, up: Array, lowpass_hz: float, mass_kg: float | None
) -> dict[Side, FootLoad]:
    """For feet, given as heel and toe (frames, 2, 3), whose steps no movement has judged."""
    loads = {}
    for side, path in feet.items():
        foot = footfalls(path[:, 0], path[:, 1], trial.rate, up, trial.start_s)
        loads[side] = foot_load(trial.plates, foot, trial.time_s, up, lowpass_hz, mass_kg)
    return loads


def is_loaded(load: FootLoad, up: Array) -> bool:
    """Whether the foot has any known force of the ground on it."""
    return bool((np.nan_to_num(load.ground.force) @ up > LEAST_LOAD_N).any())


def known_times(load: FootLoad, time_s: Array) -> list[tuple[float, float]]:
    """From when to when the foot is in the air or wholly on the plates."""
    runs = stretches(np.isfinite(load.ground.force[:, 0]))
    return [(float(time_s[run.start]), float(time_s[run.stop - 1])) for run in runs]


def forces_text(loads: Mapping[Side, FootLoad], trial: Trial, up: Array, turn: Array) -> str:
    """In N, m and N·m, in the axes that are the rows of `turn`. An unknown force is written as none."""
    height_mm = float(np.median([surface_height(plate, up) for plate in trial.plates if plate.loaded.any()]))
    columns: dict[str, Array] = {}
    for side, load in loads.items():
        ground = Wrench(np.nan_to_num(load.ground.force), np.nan_to_num(load.ground.moment))
        firm = np.flatnonzero(ground.force @ up > LEAST_LOAD_N)
        pressed = centre_of_pressure(ground.force[firm], ground.moment[firm], up, height_mm)
        # Between steps the point glides on, because OpenSim lays a spline through it.
        point = np.column_stack([np.interp(np.arange(trial.frames), firm, part) for part in pressed.T])
        for kind, vectors in (("force_v", ground.force), ("force_p", point / 1000), ("torque_", ground.about(point))):
            names = (f"{FORCE_PREFIXES[side]}_{kind}{axis}" for axis in "xyz")
            columns |= dict(zip(names, turn @ vectors.T, strict=True))
    return storage_text("Ground reactions", list(columns), np.column_stack([trial.time_s, *columns.values()]))
