"""Pictures of a whole study."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse

from labkit._errors import LabkitError
from labkit.analyses.result import label
from labkit.cohort import Cohort
from labkit.cohort.summary import Entry
from labkit.cohort.tables import p_text, samples_of, slope_text, title_of
from labkit.comparison.means import counts
from labkit.methods.ankle.model import INMAN
from labkit.report.plots.style import BLUE, COLOURS, GREY, INK, PALE, literal, new_figure, tidy
from labkit.report.views.ankle import FROM_ABOVE, FROM_THE_SIDE, rounded

_FOOT_MM, _ANKLE = 260.0, np.array([0.0, 62.0, 78.0])
_HIP = ("hip_forward_mm", "hip_up_mm", "hip_lateral_mm")
_MOST_NAMED = 8
_PANELS_IN_A_ROW = 3


def cohort_axes(cohort: Cohort) -> Figure | None:
    """The directions of every subject's two ankle axes, with left feet mirrored. None without ankle results."""
    names = [f"{name}_deg" for name in INMAN]
    if not (entries := _having(cohort, "ankle", names)):
        return None
    figure = new_figure(10.4, 3.9)
    side, top, plane = figure.subplots(1, 3, width_ratios=[3, 2, 3])
    side.fill(*(_FOOT_MM * rounded(FROM_THE_SIDE)).T, facecolor=PALE, edgecolor=GREY)
    top.fill(*(_FOOT_MM * rounded(FROM_ABOVE)).T, facecolor=PALE, edgecolor=GREY)
    for joint in ("subtalar", "talocrural"):
        inclination, deviation = (_values(entries, f"{joint}_{angle}_deg") for angle in ("inclination", "deviation"))
        up, across, along = np.tan(np.radians(inclination)), np.tan(np.radians(deviation)), np.ones(len(entries))
        directions = np.column_stack([-across, along, up] if joint == "subtalar" else [along, -across, -up])
        directions *= 100 / np.linalg.norm(directions, axis=1, keepdims=True)
        for entry, half in zip(entries, directions, strict=True):
            ends = np.array([_ANKLE - half, _ANKLE + half])
            for axes, shown in ((side, ends[:, 1:]), (top, ends[:, :2])):
                axes.plot(*shown.T, "--" if entry.flags else "-", color=COLOURS[joint], linewidth=1, alpha=0.7)
        (x, x_sd), (y, y_sd) = INMAN[f"{joint}_deviation"], INMAN[f"{joint}_inclination"]
        plane.add_patch(Ellipse((x, y), 4 * x_sd, 4 * y_sd, color=COLOURS[joint], alpha=0.12, linewidth=0))
        _scatter(plane, entries, deviation, inclination, COLOURS[joint], named=joint == "subtalar")
    for axes in (side, top):
        axes.set_aspect("equal", adjustable="datalim")
    tidy(side, "Forward (mm)", "Height (mm)", "From the side, drawn through one point")
    tidy(top, "Lateral (mm)", "Forward (mm)", "From above")
    tidy(plane, "Deviation (°)", "Inclination (°)", "Shaded: Inman's mean ± 2 SD")
    keys = [
        Line2D([], [], color=COLOURS[joint], label=f"{joint.capitalize()} axis") for joint in ("talocrural", "subtalar")
    ]
    _legend(figure, keys, entries)
    return figure


def cohort_hip_centres(cohort: Cohort, analysis: str = "functional") -> Figure | None:
    """Every subject's hip centre from the middle of the ASIS pair. None if the analysis gave none."""
    if not (entries := _having(cohort, analysis, _HIP)):
        return None
    forward, up, lateral = (_values(entries, name) for name in _HIP)
    figure = new_figure(8.6, 3.4)
    for axes, across, name, title in zip(
        figure.subplots(1, 2), (forward, lateral), ("Forward", "Lateral"), ("side", "front"), strict=True
    ):
        _scatter(axes, entries, across, up, COLOURS["hip"], named=True)
        axes.plot(0, 0, "+", color=INK)
        axes.set_aspect("equal", adjustable="datalim")
        tidy(axes, f"{name} (mm)", "Up (mm)", f"From the {title}")
    keys = [("o", COLOURS["hip"], "Hip centre"), ("+", INK, "Middle of the ASIS pair")]
    _legend(figure, [Line2D([], [], marker=m, color=c, linestyle="", label=text) for m, c, text in keys], entries)
    return figure


def cohort_regression(cohort: Cohort, analysis: str, quantity: str, measure: str) -> Figure:
    """A quantity against a measure, with the line and its 95% band (Fig. 7 of van den Bogert et al. 1994).

    Each method has a panel, and values that a prior informed have the data-only ones beside them.
    """
    cohort.methods(analysis, quantity)
    lines, problems = [], []
    for sample in samples_of(cohort, analysis, quantity):
        try:
            lines.append((title_of(sample), sample.regression(measure)))
        except LabkitError as error:
            problems.append(error)
    if not lines:
        raise problems[0]
    across = min(len(lines), _PANELS_IN_A_ROW)
    down = -(-len(lines) // across)
    figure = new_figure(1.4 + 3.4 * across, 3.6 * down)
    first = None
    for place, (title, line) in enumerate(lines):
        axes = figure.add_subplot(down, across, place + 1, sharex=first, sharey=first)
        first = first or axes
        x = np.linspace(line.x.min(), line.x.max(), 60)
        axes.fill_between(x, *line.band(x), color=BLUE, alpha=0.15, linewidth=0)
        axes.plot(x, line.intercept + line.slope * x, color=BLUE)
        axes.plot(line.x, line.y, "o", color=INK, markersize=4)
        p = p_text(line) if line.p < 0.001 else f"= {p_text(line)}"
        numbers = f"Slope {slope_text(line)}\nr² = {line.r_squared:.2f}, p {p}, {len(line.x)} people"
        y_label = "" if place % across else literal(label(quantity))
        tidy(axes, literal(label(measure)), y_label, f"{title[:1].upper()}{title[1:]}\n{numbers}".strip())
    return figure


def _having(cohort: Cohort, analysis: str, quantities: Sequence[str]) -> list[Entry]:
    """Those with all the quantities, unless they are all the population's mean or a failed check affects any."""
    found = []
    for entry in cohort.entries_of(analysis):
        estimates = [entry.values.get(name, {}) for name in quantities]
        is_sound = all(each.get("value") is not None and not each.get("failed_checks") for each in estimates)
        if is_sound and any(map(counts, estimates)):
            found.append(entry)
    return found


def _values(entries: Sequence[Entry], quantity: str) -> np.ndarray:
    return np.array([entry.values[quantity]["value"] for entry in entries])


def _scatter(axes: Axes, entries: Sequence[Entry], x: np.ndarray, y: np.ndarray, colour: str, *, named: bool) -> None:
    """Flagged subjects are hollow, and named if they are few."""
    flagged = np.array([bool(entry.flags) for entry in entries])
    axes.plot(x[~flagged], y[~flagged], "o", color=colour, markersize=4)
    axes.plot(x[flagged], y[flagged], "o", color=colour, markerfacecolor="none", markersize=6)
    for at in np.flatnonzero(flagged).tolist() if named and flagged.sum() <= _MOST_NAMED else ():
        axes.annotate(literal(entries[at].id), (x[at], y[at]), (4, 3), textcoords="offset points", fontsize=8)


def _legend(figure: Figure, keys: list[Line2D], entries: Sequence[Entry]) -> None:
    if any(entry.flags for entry in entries):
        keys.append(Line2D([], [], color=GREY, linestyle="--", marker="o", markerfacecolor="none", label="Flagged"))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, fontsize=9)
