"""The gait pages of one limb or both, and the walk in 3D."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from labkit.analyses.gait.result import GaitResult
from labkit.movement.cycles import PERCENT
from labkit.report.plots.gait_page import PAGES, SIDE_COLOURS, Sheet, page_title
from labkit.report.plots.style import GREY, INK, literal
from labkit.report.scene.movement import gait_clip
from labkit.report.view import View

_NOTE = "The band is the uncertainty of the joints' centres and axes. It leaves out skin motion in the walk itself."


def gait_page(results: GaitResult | Sequence[GaitResult], page: str = "Angles") -> Figure | None:
    """A page of mean curves, left red and right blue, with foot off marked.

    Parameters
    ----------
    results : GaitResult, or a list of a person's two
    page : {'Angles', 'Internal moments, and powers', 'The ankle about its own two axes'}
        Or any part of one of these titles, such as 'moments'.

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
    limbs = [results] if isinstance(results, GaitResult) else list(results)
    sheet = Sheet(page_title(page), {name for limb in limbs for name in limb.curves})
    for panel, axes in sheet.panels():
        for limb in limbs:
            if (curve := limb.curves.get(panel.curve)) is None:
                continue
            colour = SIDE_COLOURS[limb.side]
            axes.fill_between(PERCENT, curve.low, curve.high, color=colour, alpha=0.16, linewidth=0)
            axes.plot(PERCENT, curve.mean, color=colour, linewidth=1.6)
            axes.plot(PERCENT, np.transpose([curve.mean - curve.sd, curve.mean + curve.sd]), ":", color=colour, lw=0.7)
            if limb.is_calibrated:
                axes.plot(PERCENT, curve.landmarks_alone, "--", color=colour, linewidth=0.9)
            if np.isfinite(foot_off := limb.values["stance_percent"].value):
                axes.axvline(foot_off, color=colour, linewidth=0.7)

    legend: dict[str, Artist] = {_title(limb, page): Line2D([], [], color=SIDE_COLOURS[limb.side]) for limb in limbs}
    legend["95% band"] = Patch(color=GREY, alpha=0.35, linewidth=0)
    legend["SD between cycles"] = Line2D([], [], color=INK, linestyle=":", linewidth=0.9)
    if any(limb.is_calibrated for limb in limbs):
        legend["Landmarks alone"] = Line2D([], [], color=INK, linestyle="--", linewidth=0.9)
    legend["Foot off"] = Line2D([], [], color=INK, linestyle="", marker="|", markersize=10)
    return sheet.finish(legend, _NOTE)


def _title(limb: GaitResult, page: str) -> str:
    count = limb.values["cycles_with_forces" if "moments" in page_title(page) else "cycles"].value
    return literal(f"{str(limb.side).title()}, {count} cycle{'s' * (count != 1)}")


_FIGURES = {title: partial(gait_page, page=title) for title in PAGES}
VIEW = View(gait_clip, _FIGURES, together=_FIGURES, leads_with_figures=True)
