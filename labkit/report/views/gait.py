"""The gait pages of one limb or both, and the movement in 3D."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Protocol

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from labkit._types import Array
from labkit.analyses.gait.movement_result import MovementResult
from labkit.analyses.gait.result import GaitResult
from labkit.movement.cycles import PERCENT
from labkit.report.plots.gait_page import PAGES, SIDE_COLOURS, SIDE_LINES, Sheet, page_title
from labkit.report.plots.style import INK, literal
from labkit.report.scene.movement import gait_clip
from labkit.report.spatiotemporal import cycle_word
from labkit.report.view import View
from labkit.report.wording import counted

_REFERENCE_GREY = "#d4d6d9"
_BAND_OPACITY = 0.14
_IN_DOUBT = "A check of the forces has failed, so the kinetics are in doubt. Read the warnings."


class _Spread(Protocol):
    @property
    def mean(self) -> Array: ...
    @property
    def sd(self) -> Array: ...


class Norms(Protocol):
    """Anything with a mean and an SD for each curve, such as what `read_reference` gives."""

    @property
    def curves(self) -> Mapping[str, _Spread]: ...


def gait_page(
    results: MovementResult | GaitResult | Sequence[GaitResult],
    page: str = "Angles",
    *,
    reference: Norms | None = None,
    all_cycles: bool = False,
) -> Figure | None:
    """A page of mean curves with their 95% bands: left red and dashed, right blue and solid, with foot off marked.

    Each activity has fixed scales, which widen only where a curve would not fit.

    Parameters
    ----------
    results : MovementResult, GaitResult, or a list of a person's two
    page : {'Angles', 'Internal moments, and powers', 'Ground reaction forces', 'The ankle about its own two axes'}
        Or any part of one of these titles, such as 'moments'.
    reference : Reference, optional
        Drawn as a grey band, one SD on each side of its mean.
    all_cycles : bool
        Whether to draw each cycle too, as a thin line.

    Returns
    -------
    Figure or None
        None if the results have none of the page's curves.

    Examples
    --------
    >>> import pathlib, labkit, labkit.workspace
    >>> from labkit.figures import gait_page
    >>> _ = labkit.workspace.create(pathlib.Path("example"))
    >>> study = labkit.load_study("example/study.toml")
    >>> figure = gait_page([study[name].analyse("gait") for name in ("S05_left", "S05_right")], "moments")
    >>> len(figure.axes)
    12
    """
    limbs = _left_first(results)
    names = {name for limb in limbs for name in limb.curves}
    sheet = Sheet(page_title(page), names, limbs[0].activity if limbs else None)
    drawn: list[str] = []
    for panel, axes in sheet.panels():
        drawn.append(panel.curve)
        for limb in limbs:
            if panel.curve not in limb.curves:
                continue
            _draw_mean(axes, limb, panel.curve, is_band_filled=reference is None)
            if all_cycles:
                axes.plot(PERCENT, limb.cycle_curves[panel.curve].T, color=SIDE_COLOURS[limb.side], lw=0.5, alpha=0.5)
        if reference and (norm := reference.curves.get(panel.curve)):
            _draw_reference(axes, norm)
    is_kinetic = any(not name.endswith("_deg") for name in drawn)
    note = _IN_DOUBT if is_kinetic and any(limb.forces_in_doubt for limb in limbs) else ""
    return sheet.finish(_legend(limbs, drawn, reference), note)


def trial_page(results: MovementResult | GaitResult | Sequence[GaitResult], page: str = "Angles") -> Figure | None:
    """The same page for the first trial against time, for a movement that has no whole cycle."""
    limbs = _left_first(results)
    first = limbs[0].walks[0]
    series: dict[str | None, dict[str, Array]] = {}
    for limb in limbs:
        for walk in [walk for walk in limb.walks if walk.name == first.name][:1]:
            per_kg = {f"{name}_kg": each / (limb.walker.mass_kg or np.nan) for name, each in walk.kinetics.items()}
            series[limb.side] = {
                name: each for name, each in (walk.columns | per_kg).items() if np.isfinite(each).any()
            }
            series[limb.side]["time_s"] = walk.time_s
    names = {name for own in series.values() for name in own}
    sheet = Sheet(page_title(page), names, limbs[0].activity, seconds=(first.time_s[0], first.time_s[-1]))
    legend: dict[str, Artist] = {}
    for panel, axes in sheet.panels():
        for side, own in series.items():
            if panel.curve in own:
                title = str(side).title()
                [legend[title]] = axes.plot(
                    own["time_s"], own[panel.curve], color=SIDE_COLOURS[side], linestyle=SIDE_LINES[side], label=title
                )
    is_in_doubt = page_title(page) != "Angles" and any(limb.forces_in_doubt for limb in limbs)
    return sheet.finish(legend, _IN_DOUBT if is_in_doubt else literal(first.name))


def _legend(limbs: Sequence[GaitResult], drawn: Sequence[str], reference: Norms | None) -> dict[str, Artist]:
    legend: dict[str, Artist] = {}
    for limb in limbs:
        if any(name in limb.curves for name in drawn):
            legend[_title(limb, drawn)] = Line2D([], [], color=SIDE_COLOURS[limb.side], linestyle=SIDE_LINES[limb.side])
    depends_on_the_joints = not all(name.endswith("_bw") for name in drawn)
    if depends_on_the_joints and any(limb.leg.regions for limb in limbs):
        colour = SIDE_COLOURS[limbs[-1].side]
        filled = Patch(color=colour, alpha=2 * _BAND_OPACITY, linewidth=0)
        legend["95% band of the joints"] = Patch(edgecolor=colour, fill=False, linewidth=0.4) if reference else filled
    if depends_on_the_joints and any(limb.is_calibrated for limb in limbs):
        legend["Landmarks alone"] = Line2D([], [], color=INK, linestyle=":", linewidth=0.9)
    if reference and any(name in reference.curves for name in drawn):
        legend["Reference ± 1 SD"] = Patch(color=_REFERENCE_GREY, linewidth=0)
    if any(np.isfinite(_foot_off(limb)) for limb in limbs):
        legend["Foot off"] = Line2D([], [], color=INK, linestyle="", marker="|", markersize=10)
    return legend


def _left_first(results: MovementResult | GaitResult | Sequence[GaitResult]) -> list[GaitResult]:
    if isinstance(results, GaitResult):
        return [results]
    limbs = results.values() if isinstance(results, MovementResult) else results
    return sorted(limbs, key=lambda limb: limb.side or "")


def _draw_mean(axes: Axes, limb: GaitResult, name: str, *, is_band_filled: bool) -> None:
    """Beside a reference the band is only outlined, because red over blue would pass for its grey."""
    curve = limb.curves[name]
    colour = SIDE_COLOURS[limb.side]
    line = SIDE_LINES[limb.side]
    side = str(limb.side).title()
    level = 4 if limb.side == "left" else 3  # the solid line would hide the dashed one
    axes.plot(PERCENT, curve.mean, color=colour, linestyle=line, linewidth=1.6, zorder=level, label=side)
    band = axes.fill_between(PERCENT, curve.low, curve.high, label=f"{side}, 95% band")
    if is_band_filled:
        band.set(facecolor=colour, alpha=_BAND_OPACITY, linewidth=0)
    else:
        band.set(facecolor="none", edgecolor=colour, alpha=0.6, linewidth=0.4)
    if limb.is_calibrated:
        axes.plot(PERCENT, curve.landmarks_alone, ":", color=colour, linewidth=0.9, label=f"{side}, landmarks alone")
    if np.isfinite(foot_off := _foot_off(limb)):
        axes.axvline(foot_off, color=colour, linestyle=line, linewidth=0.7)


def _draw_reference(axes: Axes, norm: _Spread) -> None:
    """A reference without an SD is a line."""
    low, high = norm.mean - norm.sd, norm.mean + norm.sd
    axes.fill_between(PERCENT, low, high, color=_REFERENCE_GREY, linewidth=0, zorder=0, label="Reference ± 1 SD")
    axes.plot(PERCENT, norm.mean, color=_REFERENCE_GREY, linewidth=2.5, zorder=0, label="Reference")


def _foot_off(limb: GaitResult) -> float:
    """In per cent of the cycle; NaN for an activity whose cycle has none."""
    return limb.values["stance_percent"].value if "stance_percent" in limb.values else np.nan


def _title(limb: GaitResult, curves: Sequence[str]) -> str:
    has_angles = any(name.endswith("_deg") for name in curves)
    count = limb.values["cycles" if has_angles else "cycles_with_forces"].value
    return literal(f"{str(limb.side).title()}, {counted(count, cycle_word(limb.activity))}")


_FIGURES = {title: partial(gait_page, page=title) for title in PAGES}
VIEW = View(gait_clip, _FIGURES, together=_FIGURES, leads_with_figures=True)
