"""Joint angles over time."""

from matplotlib.figure import Figure

from labkit.analyses.result import Result, label
from labkit.report.plots.style import BLUE, COLOURS, GREEN, INK, ORANGE, SKY, new_figure, tidy

_MOST_TRIALS = 6
_OTHER_COLOURS = (ORANGE, SKY, GREEN, INK, BLUE)
_DASHES = {"adduction": "--", "rotation": ":", "twist_from_shank": "--"}


def angle_curves(result: Result) -> Figure:
    """The angles of the trials that the fit was applied to or, if there are none, of the fitted ones; six at most."""
    trials = [part for part in result.trial_angles if not part.fitted] or list(result.trial_angles)
    shown = trials[:_MOST_TRIALS]
    names = list(dict.fromkeys(name for part in shown for name in part.columns))
    figure = new_figure(9.4, 0.4 + 2.1 * len(shown))
    for axes, part in zip(figure.subplots(len(shown), squeeze=False)[:, 0], shown, strict=True):
        for name, angle in part.columns.items():
            joint, _, word = name.removesuffix("_deg").partition("_")
            own = COLOURS.get(joint)
            axes.plot(
                part.time_s,
                angle,
                color=own or _OTHER_COLOURS[names.index(name) % len(_OTHER_COLOURS)],
                linestyle="--" if joint in ("cardan", "total") else _DASHES.get(word, "-"),
                linewidth=1.8 if own else 1.3,
                label=label(name.removesuffix("_deg")),
            )
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9)
        tidy(axes, "Time (s)", "Angle (°)", part.trial)
    if len(trials) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(trials)} trials", fontsize=10)
    return figure
