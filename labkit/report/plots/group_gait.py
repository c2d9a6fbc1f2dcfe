"""The gait pages of a group, and of several side by side."""

from collections.abc import Mapping, Sequence
from itertools import cycle

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from labkit.cohort import Cohort, GroupCurve, group_curves
from labkit.cohort.series import Series
from labkit.comparison.names import JOINTS
from labkit.movement.cycles import PERCENT
from labkit.report.plots.gait_page import Sheet, page_title
from labkit.report.plots.style import BLUE, GREEN, INK, ORANGE, PURPLE, VERMILION, literal

_LOOKS = ((INK, "-"), (VERMILION, "--"), (BLUE, "-."), (GREEN, ":"), (PURPLE, "-"), (ORANGE, "--"))
MOST_SERIES = len(_LOOKS)


def cohort_gait_page(cohort: Cohort, page: str = "Angles") -> Figure | None:
    """A page of the group's mean curves, shaded by one SD between people.

    Parameters
    ----------
    cohort : Cohort
        `cohort.only(movement=...)` chooses the movement.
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
    groups = {}
    for joints, curves in group_curves(cohort).items():
        limbs = max(curve.limbs for curve in curves.values())
        groups[f"{JOINTS.get(joints, 'all').capitalize()} joints: {_size(curves)}, limbs {limbs}"] = curves
    activity = next((entry.activity for entry in cohort.entries_of("gait")), None)
    return _page(groups, page, activity)


def series_page(series: Sequence[Series], page: str = "Angles") -> Figure | None:
    """The same page with a curve for each group, visit or condition of one activity."""
    groups = {}
    for each in series:
        for curves in group_curves(each.cohort).values():
            groups[f"{each.name} ({_size(curves)})"] = curves
    return _page(groups, page, series[0].activity)


def _size(curves: Mapping[str, GroupCurve]) -> str:
    """Not everybody need have every curve."""
    counts = {curve.people for curve in curves.values()}
    return f"N = {max(counts)}" if len(counts) == 1 else f"N = {min(counts)} to {max(counts)}"


def _page(groups: Mapping[str, Mapping[str, GroupCurve]], page: str, activity: str | None) -> Figure | None:
    sheet = Sheet(page_title(page), {name for curves in groups.values() for name in curves}, activity)
    legend: dict[str, Artist] = {}
    for panel, axes in sheet.panels():
        for (title, curves), (colour, style) in zip(groups.items(), cycle(_LOOKS)):
            if curve := curves.get(panel.curve):
                axes.fill_between(PERCENT, curve.mean - curve.sd, curve.mean + curve.sd, color=colour, alpha=0.13, lw=0)
                (legend[literal(title)],) = axes.plot(PERCENT, curve.mean, style, color=colour, linewidth=1.5)
    return sheet.finish(legend, "Shaded: one SD between people. Each person counts once.")
