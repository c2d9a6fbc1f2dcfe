"""A movement's numbers, left beside right: its spatiotemporal parameters, and the peaks of its curves."""

import math

import numpy as np
from markupsafe import Markup

from labkit import _markup
from labkit.analyses.gait.movement_result import MovementResult
from labkit.analyses.gait.result import GaitResult
from labkit.movement.activities import ACTIVITIES
from labkit.quality.intervals import Estimate
from labkit.quality.labels import label
from labkit.report import side_by_side

_DIGITS = {"_m_s": 2, "_min": 0, "_mm": 0, "_s": 2, "_bw": 2}
"""By the ending of a parameter's name; otherwise 1"""
_KINETIC = ("_nm_kg", "_w_kg", "_bw")


def table(movement: MovementResult) -> Markup:
    """The activity's parameters: each limb's mean with its SD between cycles, and the mean of both where it has one."""
    limbs = limbs_of(movement)
    activity = ACTIVITIES[movement.activity]
    both = movement.parameters if len(limbs) > 1 else {}
    rows = []
    shown: list[Estimate] = []
    for name in activity.values:
        estimates = [limb.values[name] for limb in limbs if _has(limb, name)]
        if estimates:
            cells = [_mean_and_sd(limb, name) if _has(limb, name) else "" for limb in limbs]
            of_both = side_by_side.with_interval(both[name], _rounded(name, both[name].value)) if name in both else ""
            rows.append([label(name), *cells, of_both])
            shown += estimates
    for name, text in (("cycles", f"{cycle_word(movement.activity).title()}s"), ("cycles_with_forces", "With forces")):
        rows.append([text, *(f"{limb.values[name].value:g}" for limb in limbs), ""])
    headings = ["Mean (SD)", *map(side_by_side.title, limbs), "Both"]
    columns = len(headings) if both else len(headings) - 1
    return _markup.bare_block(
        _markup.table(headings[:columns], [row[:columns] for row in rows]), side_by_side.key(shown)
    )


def peaks(movement: MovementResult, *, of_angles: bool, columns: int = 1) -> Markup:
    """The values that are read from the mean angles, or else from the kinetics, with their intervals.

    They are spread over as many tables as there are `columns`.
    """
    limbs = limbs_of(movement)
    endings = ("_deg",) if of_angles else _KINETIC
    every = dict.fromkeys(name for limb in limbs for name in limb.values if _has(limb, name))
    names = [name for name in every if name.endswith(endings) and name not in ACTIVITIES[movement.activity].values]
    rows = max(math.ceil(len(names) / columns), 1)
    tables = []
    for start in range(0, len(names), rows):
        part = [{name: limb.values[name] for name in names[start : start + rows] if _has(limb, name)} for limb in limbs]
        tables.append(Markup("<div>{}</div>").format(side_by_side.value_table(limbs, part)))
    return Markup().join(tables)


def limbs_of(movement: MovementResult) -> list[GaitResult]:
    """Left first."""
    return [movement[side] for side in sorted(movement)]


def cycle_word(activity: str) -> str:
    """'cycle', 'contact', 'repetition' or 'trial'."""
    return ACTIVITIES[activity].cycle.replace("stride", "cycle")


def _has(limb: GaitResult, name: str) -> bool:
    return name in limb.values and math.isfinite(limb.values[name].value)


def _mean_and_sd(limb: GaitResult, name: str) -> str:
    text = _rounded(name, limb.values[name].value)
    each = [cycle.values[name] for cycle in limb.used_cycles if math.isfinite(cycle.values[name])]
    if len(each) > 1:
        text += f" ({_rounded(name, float(np.std(each, ddof=1)))})"
    return side_by_side.with_interval(limb.values[name], text)


def _rounded(name: str, value: float) -> str:
    digits = next((digits for ending, digits in _DIGITS.items() if name.endswith(ending)), 1)
    return f"{value:z.{digits}f}"
