"""The sensitivity analysis of van den Bogert et al. (1994), their Table 1."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Progress
from labkit.fits import fit_ankle
from labkit.methods.ankle.model import CLINICAL_ANGLES
from labkit.simulate._ankle import SimulatedAnkle, ankle_grid
from labkit.simulate.lab import Lab

if TYPE_CHECKING:
    import pandas as pd

_ROWS = (
    "shank_rigidity_mm",
    "foot_rigidity_mm",
    *(f"{name}_deg" for name in CLINICAL_ANGLES),
    "axis_gap_mm",
    "fit_error_mm",
)


def ankle_sensitivity(
    ankle: SimulatedAnkle | None = None,
    *,
    noise_mm: float = 1.0,
    repeats: int = 100,
    seed: int = 0,
    progress: Progress | None = None,
) -> "pd.DataFrame":
    """Fit the 150 poses of `ankle_grid` without error, with white noise, and with the slipping marker.

    The rows are quantities, named as in a result. The columns are `true`, `exact`, `noise_mean`, `noise_sd`,
    `slip_12_parameter` and `slip_11_parameter`. The ankle's own soft-tissue artefact, if it has any, is in every fit.

    Examples
    --------
    The slipping marker misleads the subtalar deviation, whose true value is -2°:

    >>> round(float(ankle_sensitivity(repeats=2).slip_12_parameter["subtalar_deviation_deg"]))
    4
    """
    import pandas as pd

    if repeats < 2:
        raise LabkitError(f"a standard deviation needs two or more repeats, not {repeats}.")
    steady = replace(ankle or SimulatedAnkle(), lab=Lab(), slipping_marker=False)
    slipping = replace(steady, slipping_marker=True)
    noisy = []
    for done, draw in enumerate(np.random.default_rng(seed).integers(2**32, size=repeats), start=1):
        noisy.append(_measure(steady, noise_mm=noise_mm, seed=int(draw)))
        if progress:
            progress(done / repeats)
    columns = {
        "true": [0.0, 0.0, *(getattr(steady, name) for name in (*CLINICAL_ANGLES, "axis_gap")), 0.0],
        "exact": _measure(steady),
        "noise_mean": np.mean(noisy, axis=0),
        "noise_sd": np.std(noisy, axis=0, ddof=1),
        "slip_12_parameter": _measure(slipping),
        "slip_11_parameter": _measure(slipping, model="11-parameter"),
    }
    return pd.DataFrame(columns, index=list(_ROWS))


def _measure(ankle: SimulatedAnkle, model: str = "12-parameter", noise_mm: float = 0.0, seed: int = 0) -> list[float]:
    moving, standing = ankle.record(ankle_grid(), noise_mm=noise_mm, seed=seed), ankle.standing(1)
    shank, foot = (np.stack([moving.markers[name] for name in names], axis=1) for names in (ankle.SHANK, ankle.FOOT))
    references = ([standing.markers[name][0] for name in names] for names in (ankle.SHANK, ankle.FOOT))
    fit = fit_ankle(shank, foot, *references, side=ankle.side, model=model, resample_frames=0)
    found = [fit.model.parameters[name] for name in (*CLINICAL_ANGLES, "axis_gap")]
    return [fit.shank_rigidity_mm, fit.foot_rigidity_mm, *found, fit.fit_error_mm]
