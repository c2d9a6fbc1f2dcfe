"""Figures of a comparison: the difference curves, the two sets of curves, and the gait profile."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from labkit.comparison import Comparison, Difference, LimbComparison
from labkit.comparison.names import GAIT_PROFILE, MAIN_CURVES, SCORE, capitalised, heading, rms_name, split_unit, spoken
from labkit.movement.cycles import PERCENT
from labkit.quality.intervals import Estimate
from labkit.quality.labels import IN_DOUBT
from labkit.report.plots.gait_page import SIDE_COLOURS, SIDE_LINES, Sheet, page_title
from labkit.report.plots.style import GREY, INK, Picture, literal, new_figure, tidy

_COLUMNS = 3
_LEAST_REACH = {"_deg": 10.0, "_nm_kg": 0.3, "_w_kg": 1.0, "_bw": 0.2}
"""Of a difference's scale to either side of zero, so that a small difference looks small"""
_WIDTH, _ROW_HEIGHT, _ABOVE, _BELOW = 9.4, 1.08, 0.55, 0.72
"""In inches"""


def difference_page(comparison: Comparison) -> Figure | None:
    """The main difference curves with their 95% bands. Bars at the foot mark where a band leaves out zero.

    Groups are drawn as each person's mean of their limbs. None if there is no such curve.
    """
    limbs = _drawn(comparison)
    names = [name for name in MAIN_CURVES if any(name in limb.curves for limb in limbs.values())]
    if not names:
        return None
    rows = math.ceil(len(names) / _COLUMNS)
    height = _ABOVE + rows * _ROW_HEIGHT + _BELOW - 0.3
    figure = Picture(figsize=(_WIDTH, height))
    figure.subplots_adjust(0.05, _BELOW / height, 0.985, 1 - _ABOVE / height, wspace=0.18, hspace=0.4)
    for at, name in enumerate(names):
        axes = figure.add_subplot(rows, _COLUMNS, at + 1)
        curves = {side: limb.curves[name] for side, limb in limbs.items() if name in limb.curves}
        for level, (side, curve) in enumerate(curves.items()):
            _draw_difference(axes, curve, side, level)
        _label_difference(axes, name, list(curves.values()), is_lowest=at >= len(names) - _COLUMNS)

    legend: dict[str, Artist] = {capitalised(side): _line(side) for side in limbs if side}
    legend["95% band"] = Patch(color=GREY, alpha=0.35, linewidth=0)
    legend["The band leaves out zero"] = Line2D([], [], color=INK, linewidth=3)
    figure.legend(legend.values(), legend.keys(), loc="lower center", ncols=4, frameon=False, fontsize=8.5, borderpad=0)
    figure.suptitle(literal(comparison.title), x=0.01, y=1 - 0.08 / height, ha="left", fontsize=11, fontweight="bold")
    return figure


def comparison_page(comparison: Comparison, page: str = "Angles") -> Figure | None:
    """A gait page with the first's mean curves drawn bold, and the second's thin.

    `page` is as for `gait_page`. None if the comparison has none of its curves.
    """
    limbs = _drawn(comparison)
    sheet = Sheet(page_title(page), {name for limb in limbs.values() for name in limb.curves}, comparison.activity)
    for panel, axes in sheet.panels():
        for side, limb in limbs.items():
            if curve := limb.curves.get(panel.curve):
                look: dict[str, Any] = {"color": SIDE_COLOURS.get(side, INK), "linestyle": SIDE_LINES.get(side, "-")}
                axes.plot(PERCENT, curve.first, linewidth=1.9, **look)
                axes.plot(PERCENT, curve.second, linewidth=0.8, alpha=0.8, **look)
    legend: dict[str, Artist] = {capitalised(side): _line(side) for side in limbs if side}
    legend[literal(f"First: {comparison.first}")] = Line2D([], [], color=INK, linewidth=1.9)
    legend[literal(f"Second: {comparison.second}")] = Line2D([], [], color=INK, linewidth=0.8)
    return sheet.finish(legend)


def gait_profile(comparison: Comparison) -> Figure | None:
    """The nine gait variable scores and the Gait Profile Score as bars, with their 95% intervals (Baker et al. 2009).

    None if the comparison has no Gait Profile Score.
    """
    limbs = {side: limb for side, limb in _drawn(comparison).items() if SCORE in limb.values}
    if not limbs:
        return None
    names = [*map(rms_name, GAIT_PROFILE), SCORE]
    titles = [capitalised(spoken(name)).replace(" ", "\n") for name in GAIT_PROFILE] + ["Gait Profile\nScore"]
    places = np.array([*range(len(GAIT_PROFILE)), len(GAIT_PROFILE) + 0.3])
    figure = new_figure(_WIDTH, 2.5)
    axes = figure.subplots()
    width = 0.36
    for at, (side, limb) in enumerate(limbs.items()):
        shift = (at - (len(limbs) - 1) / 2) * width
        _draw_bars(axes, places + shift, [limb.values[name] for name in names], width, side)
    if len(limbs) == 2 and SCORE in comparison.parameters:
        places = np.append(places, places[-1] + 1)
        titles.append("Overall")
        _draw_bars(axes, places[-1:], [comparison.parameters[SCORE]], width, None)
    tidy(axes, "", "RMS difference (°)", f"Gait profile: {comparison.first} against {comparison.second}")
    axes.set_xticks(places, titles, fontsize=8.5)
    axes.set(xlim=(-0.6, places[-1] + 0.6), ylim=(0, max(1.1 * axes.get_ylim()[1], _LEAST_REACH["_deg"])))
    if len(limbs) == 2:
        figure.legend(loc="upper right", ncols=2, frameon=False, fontsize=8.5, borderpad=0)
    return figure


def _drawn(comparison: Comparison) -> dict[str | None, LimbComparison]:
    """By side, which is None for what belongs to neither."""
    if comparison.both:
        return {None: comparison.both}
    if comparison.kind == "sides":
        return {None: next(iter(comparison.values()))}
    return {side: comparison[side] for side in sorted(comparison)}


def _line(side: str | None) -> Line2D:
    return Line2D([], [], color=SIDE_COLOURS.get(side, INK), linestyle=SIDE_LINES.get(side, "-"))


def _draw_difference(axes: Axes, curve: Difference, side: str | None, level: int) -> None:
    colour = SIDE_COLOURS.get(side, INK)
    axes.plot(PERCENT, curve.mean, SIDE_LINES.get(side, "-"), color=colour, linewidth=1.4)
    if not curve.in_doubt:
        axes.fill_between(PERCENT, curve.low, curve.high, color=colour, alpha=0.15, linewidth=0)
        marks = np.where(curve.exceeds, 0.04 + 0.07 * level, np.nan)
        axes.plot(
            PERCENT, marks, color=colour, linewidth=3, solid_capstyle="butt", transform=axes.get_xaxis_transform()
        )


def _label_difference(axes: Axes, name: str, curves: list[Difference], *, is_lowest: bool) -> None:
    """The scale holds the curves and most of their bands, which flare where few cycles happen to differ."""
    largest = max(np.nanmax(np.abs(curve.mean)) for curve in curves)
    usual_edge = max(np.nanpercentile(np.maximum(curve.high, -curve.low), 80) for curve in curves)
    reach = max(_LEAST_REACH[split_unit(name)[1]], 1.25 * largest, 1.15 * usual_edge)
    axes.set(xlim=(0, 100), ylim=(-reach, reach), xticks=range(0, 101, 20))
    axes.axhline(0, color=GREY, linewidth=0.6, zorder=0)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], symmetric=True))
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8.5, labelbottom=is_lowest, length=2.5, pad=2)
    axes.set_title(heading(name), loc="left", fontsize=9.5, y=1, pad=3)
    if is_lowest:
        axes.set_xlabel("Cycle (%)", fontsize=8.5, labelpad=1)
    if any(curve.in_doubt for curve in curves):
        axes.text(0.5, 0.06, capitalised(IN_DOUBT), transform=axes.transAxes, ha="center", fontsize=8.5)


def _draw_bars(axes: Axes, places: np.ndarray, scores: list[Estimate], width: float, side: str | None) -> None:
    """The left is hatched, so that the sides differ in black and white too."""
    values = np.array([score.value for score in scores])
    ends = np.array([[score.low, score.high] for score in scores], dtype=float)
    ends = np.where(np.isnan(ends), values[:, None], ends)
    colour = SIDE_COLOURS.get(side, GREY)
    hatch = "////" if side == "left" else None
    axes.bar(places, values, width, color=colour, hatch=hatch, edgecolor="white", lw=0, label=capitalised(side or "_"))
    axes.vlines(places, *ends.T, color=INK, linewidth=0.9)
    for place, score, top in zip(places, scores, ends[:, 1], strict=True):
        text = f"({score.value:.1f})" if score.failed_checks else f"{score.value:.1f}"
        axes.annotate(text, (place, top), (0, 2), textcoords="offset points", ha="center", fontsize=8)
