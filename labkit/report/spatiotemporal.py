"""A movement's numbers, left beside right: its spatiotemporal parameters, and the peaks of its curves."""

import math
from collections.abc import Mapping

from markupsafe import Markup

from labkit import _markup
from labkit.analyses.gait.movement_result import MovementResult
from labkit.analyses.gait.result import GaitResult
from labkit.quality.intervals import Estimate
from labkit.quality.labels import label
from labkit.report import side_by_side

_DIGITS = {"_m_s": 2, "_steps_min": 0, "_mm": 0, "_s": 2, "_percent": 1}
"""By the ending of a spatiotemporal parameter's name"""
_KINETIC = ("_nm_kg", "_w_kg", "_bw")
_DIAGNOSTICS = ("_scatter_", "_residual_", "_error_")
_COUNTS = {"cycles": "Cycles", "cycles_with_forces": "Cycles with ground reaction forces"}


def table(movement: MovementResult) -> Markup:
    """Each limb's mean with its SD between cycles, and then the parameters that need both legs."""
    limbs = limbs_of(movement)
    own = [_parameters(limb.values) for limb in limbs]
    names = dict.fromkeys(name for values in own for name in values)
    rows = []
    for name in names:
        cells = [_mean_and_sd(limb, name) if name in values else "" for limb, values in zip(limbs, own, strict=True)]
        rows.append(_row(label(name), cells))
    shared = {name: each for name, each in _parameters(movement.parameters).items() if name not in names}
    for name, estimate in shared.items():
        text = side_by_side.with_interval(estimate, _rounded(name, estimate.value))
        cell = Markup('<td colspan="{}" style="text-align: center">{}</td>').format(len(limbs), text)
        rows.append(Markup("<tr><td>{}</td>{}</tr>").format(label(name), cell))
    for name, text in _COUNTS.items():
        rows.append(_row(text, [f"{limb.values[name].value:g}" if name in limb.values else "" for limb in limbs]))
    headings = _row("Mean (SD between cycles)", [side_by_side.title(limb) for limb in limbs], tag="th")
    html = Markup('<table class="numbers"><thead>{}</thead><tbody>{}</tbody></table>')
    key = side_by_side.key([each for values in (*own, shared) for each in values.values()])
    return _markup.bare_block(html.format(headings, Markup().join(rows)), key)


def peaks(movement: MovementResult, *, of_angles: bool, columns: int = 1) -> Markup:
    """The values that are read from the mean angles, or else from the kinetics, with their intervals.

    They are spread over as many tables as there are `columns`.
    """
    limbs = limbs_of(movement)
    endings = ("_deg",) if of_angles else _KINETIC
    values = [
        {name: each for name, each in limb.values.items() if name.endswith(endings) and math.isfinite(each.value)}
        for limb in limbs
    ]
    names = list(dict.fromkeys(name for own in values for name in own))
    rows = max(math.ceil(len(names) / columns), 1)
    tables = []
    for start in range(0, len(names), rows):
        part = [{name: own[name] for name in names[start : start + rows] if name in own} for own in values]
        tables.append(Markup("<div>{}</div>").format(side_by_side.value_table(limbs, part)))
    return Markup().join(tables)


def limbs_of(movement: MovementResult) -> list[GaitResult]:
    """Left first."""
    return [movement[side] for side in sorted(movement)]


def _parameters(values: Mapping[str, Estimate]) -> dict[str, Estimate]:
    return {
        name: estimate
        for name, estimate in values.items()
        if name.endswith(tuple(_DIGITS))
        and not any(word in name for word in _DIAGNOSTICS)
        and math.isfinite(estimate.value)
    }


def _mean_and_sd(limb: GaitResult, name: str) -> str:
    text = _rounded(name, limb.values[name].value)
    strides = limb.strides
    if name in strides and math.isfinite(sd := strides.loc[strides["left_out"] == "", name].astype(float).std()):
        text += f" ({_rounded(name, sd)})"
    return side_by_side.with_interval(limb.values[name], text)


def _rounded(name: str, value: float) -> str:
    digits = next(digits for ending, digits in _DIGITS.items() if name.endswith(ending))
    return f"{value:z.{digits}f}"


def _row(heading: str, cells: list[str], tag: str = "td") -> Markup:
    return Markup("<tr>{}</tr>").format(
        Markup().join(Markup("<{0}>{1}</{0}>").format(tag, c) for c in [heading, *cells])
    )
