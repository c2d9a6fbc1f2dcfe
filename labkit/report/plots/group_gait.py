"""The gait page of a group."""

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from labkit.cohort import Cohort, group_curves
from labkit.movement.cycles import PERCENT
from labkit.report.plots.gait_page import Sheet, page_title
from labkit.report.plots.style import GREEN, INK

_JOINTS = {"calibrated": ("Calibrated joints", INK), "landmarks": ("Landmarks alone", GREEN)}


def cohort_gait_page(cohort: Cohort, page: str = "Angles") -> Figure | None:
    """A page of the group's mean curves, shaded by one SD between people.

    Parameters
    ----------
    cohort : Cohort
    page : str
        As for `gait_page`.

    Returns
    -------
    Figure or None
        None if nobody has any of the page's curves.

    Examples
    --------
    >>> from labkit.cohort import Cohort
    >>> from labkit.figures import cohort_gait_page
    >>> print(cohort_gait_page(Cohort([]), "moments"))
    None
    """
    groups = {joints: curves for joints, curves in group_curves(cohort).items() if joints in _JOINTS}
    sheet = Sheet(page_title(page), {name for curves in groups.values() for name in curves})
    counts: dict[str, set[tuple[int, int]]] = {}
    for panel, axes in sheet.panels():
        for joints, curves in groups.items():
            if curve := curves.get(panel.curve):
                colour = _JOINTS[joints][1]
                axes.fill_between(PERCENT, curve.mean - curve.sd, curve.mean + curve.sd, color=colour, alpha=0.16, lw=0)
                axes.plot(PERCENT, curve.mean, color=colour, linewidth=1.6)
                counts.setdefault(joints, set()).add((curve.people, curve.limbs))
    legend: dict[str, Artist] = {}
    for joints, found in counts.items():
        (name, colour), (people, limbs) = _JOINTS[joints], max(found)
        legend[f"{name}: N = {'up to ' * (len(found) > 1)}{people}, limbs {limbs}"] = Line2D([], [], color=colour)
    return sheet.finish(legend, "Shaded: one SD between people. Each person counts once.")
