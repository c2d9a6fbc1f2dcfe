"""Where a trial's markers are missing."""

from matplotlib.figure import Figure

from labkit.poses.smoothing import stretches
from labkit.recordings import Trial
from labkit.recordings.trial import visible
from labkit.report.plots.style import PALE, VERMILION, literal, new_figure, tidy

_MOST_ROWS = 24


def gap_chart(trial: Trial, start_s: float | None = None, end_s: float | None = None) -> Figure:
    """A timeline for each marker or body that has gaps. What lies outside `start_s` to `end_s` is shaded."""
    channels = {**trial.markers, **trial.bodies}
    gaps = trial.gaps()
    empty = [name for name in gaps if gaps[name] == trial.frames]
    broken = sorted((name for name in gaps if 0 < gaps[name] < trial.frames), key=lambda name: -gaps[name])
    rows = {f"{name} ({gaps[name]})": ~visible(channels[name]) for name in (broken + empty)[:_MOST_ROWS]}
    if (hidden := len(broken) + len(empty) - len(rows)) > 0:
        title = f"Gaps, with the frames missing ({hidden} more markers with gaps are not shown)"
    else:
        title = "Gaps, with the frames missing" if rows else "No gaps"
    whole = len(gaps) - len(broken) - len(empty)
    labels = [*rows, f"{whole} without gaps"] if whole else list(rows)

    figure = new_figure(8.4, 0.85 + 0.19 * len(labels))
    axes = figure.subplots()
    first, last = trial.start_s - 0.5 / trial.rate, trial.start_s + (trial.frames - 0.5) / trial.rate
    axes.barh(range(len(labels)), last - first, left=first, height=0.7, color=PALE)
    for row, missing in enumerate(rows.values()):
        spans = [(first + run.start / trial.rate, (run.stop - run.start) / trial.rate) for run in stretches(missing)]
        axes.broken_barh(spans, (row - 0.35, 0.7), color=VERMILION, linewidth=0.5)
    for edge, end in ((start_s, first), (end_s, last)):
        if edge is not None:
            axes.axvspan(edge, end, color="black", alpha=0.3, linewidth=0)
    axes.set(xlim=(first, last), ylim=(len(labels) - 0.5, -0.5))
    axes.set_yticks(range(len(labels)), [literal(label) for label in labels])
    tidy(axes, "Time (s)", title=title)
    return figure
