"""The conventional gait page: joints in rows, planes in columns, against per cent of the cycle."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from labkit._errors import LabkitError, suggest
from labkit.report.plots.scales import limits
from labkit.report.plots.style import GREY, INK, Picture

SIDE_COLOURS: dict[str | None, str] = {"left": "#d62728", "right": "#0072b2"}
SIDE_LINES: dict[str | None, Literal["-", "--"]] = {"left": "--", "right": "-"}
"""So that the sides differ in black and white too"""


@dataclass(frozen=True)
class Panel:
    curve: str
    title: str
    senses: tuple[str, str]
    """What down and up mean"""

    @property
    def unit(self) -> str:
        return next(unit for ending, unit in _UNITS.items() if self.curve.endswith(ending))


Page = Sequence[Sequence[Panel]]
_UNITS = {"_deg": "°", "_w_kg": "W/kg", "_nm_kg": "N·m/kg", "_bw": "body weights"}
_POWER = ("absorbs", "generates")
_ADDUCTION = ("add", "abd")
_TURN = ("int", "ext")
_CYCLES = {"jump": "Contact", "cut": "Contact", "squat": "Repetition", "cycling": "Pedal cycle", "other": "Trial"}
"""What the horizontal axis is per cent of, where that is not the gait cycle"""

# The layout is in inches and fixed, because Matplotlib's own takes longer than the drawing.
_WIDTH = 9.4
_LEFT, _RIGHT, _TOP, _BOTTOM = 0.62, 0.15, 0.55, 0.45
_PANEL_HEIGHT, _BETWEEN_ROWS, _BETWEEN_COLUMNS = 1.15, 0.36, 0.66
_LINE_OF_TEXT = 0.19
_LETTERS_IN_A_LINE = 150

PAGES: Mapping[str, Page] = {
    "Angles": [
        [
            Panel("pelvic_tilt_deg", "Pelvic tilt", ("post", "ant")),
            Panel("pelvic_obliquity_deg", "Pelvic obliquity", ("down", "up")),
            Panel("pelvic_rotation_deg", "Pelvic rotation", ("back", "forward")),
        ],
        [
            Panel("hip_flexion_deg", "Hip flexion", ("ext", "flex")),
            Panel("hip_adduction_deg", "Hip adduction", ("abd", "add")),
            Panel("hip_rotation_deg", "Hip rotation", ("ext", "int")),
        ],
        [
            Panel("knee_flexion_deg", "Knee flexion", ("ext", "flex")),
            Panel("knee_adduction_deg", "Knee adduction", ("valgus", "varus")),
            Panel("knee_rotation_deg", "Knee rotation", ("ext", "int")),
        ],
        [
            Panel("ankle_dorsiflexion_deg", "Ankle dorsiflexion", ("plantar", "dorsi")),
            Panel("ankle_inversion_deg", "Ankle inversion", ("ever", "inver")),
            Panel("foot_progression_deg", "Foot progression", ("out", "in")),
        ],
    ],
    "Internal moments, and powers": [
        [
            Panel("hip_extension_nm_kg", "Hip extension", ("flex", "ext")),
            Panel("hip_abduction_nm_kg", "Hip abduction", _ADDUCTION),
            Panel("hip_external_rotation_nm_kg", "Hip rotation", _TURN),
            Panel("hip_power_w_kg", "Hip power", _POWER),
        ],
        [
            Panel("knee_extension_nm_kg", "Knee extension", ("flex", "ext")),
            Panel("knee_abduction_nm_kg", "Knee abduction", _ADDUCTION),
            Panel("knee_external_rotation_nm_kg", "Knee rotation", _TURN),
            Panel("knee_power_w_kg", "Knee power", _POWER),
        ],
        [
            Panel("ankle_plantarflexion_nm_kg", "Ankle plantarflexion", ("dorsi", "plantar")),
            Panel("tibia_bending_nm_kg", "Bending of the tibia", _ADDUCTION),
            Panel("tibia_torsion_nm_kg", "Torsion of the tibia", _TURN),
            Panel("ankle_power_w_kg", "Ankle power", _POWER),
        ],
    ],
    "Ground reaction forces": [
        [
            Panel("vertical_force_bw", "Vertical", ("down", "up")),
            Panel("forward_force_bw", "Fore-aft", ("brakes", "propels")),
            Panel("medial_force_bw", "Mediolateral", ("lateral", "medial")),
        ],
    ],
    "The ankle about its own two axes": [
        [
            Panel("talocrural_deg", "Talocrural angle", ("plantar", "dorsi")),
            Panel("talocrural_nm_kg", "Talocrural moment", ("dorsi", "plantar")),
            Panel("talocrural_power_w_kg", "Talocrural power", _POWER),
        ],
        [
            Panel("subtalar_deg", "Subtalar angle", ("pron", "sup")),
            Panel("subtalar_nm_kg", "Subtalar moment", ("sup", "pron")),
            Panel("subtalar_power_w_kg", "Subtalar power", _POWER),
        ],
    ],
}


def page_title(page: str) -> str:
    """The whole title of the page that has these words in it."""
    for title in PAGES:
        if page.casefold() in title.casefold():
            return title
    raise LabkitError(f"there is no gait page '{page}'. {suggest(page, PAGES)}")


class Sheet:
    """A page's rows and columns that have any of the `curves`. Draw into its `panels`, then `finish` it.

    With an `activity`, the panels have that activity's fixed scales. Without one, they follow what is drawn.
    With `seconds`, they run from the first to the second of those times, and not over a cycle.
    """

    def __init__(
        self,
        title: str,
        curves: Collection[str],
        activity: str | None = None,
        seconds: tuple[float, float] | None = None,
    ) -> None:
        rows = [row for row in PAGES[title] if any(panel.curve in curves for panel in row)]
        columns = [column for column in zip(*rows, strict=True) if any(panel.curve in curves for panel in column)]
        self._title = title
        self._curves = curves
        self._activity = activity
        self._seconds = seconds
        self._rows = list(zip(*columns, strict=True))
        self._axes: dict[Panel, Axes] = {}
        self._figure = Picture()

    def panels(self) -> Iterator[tuple[Panel, Axes]]:
        if not self._rows:
            return
        grid = self._figure.add_gridspec(len(self._rows), len(self._rows[0]))
        for row, panels in enumerate(self._rows):
            for column, panel in enumerate(panels):
                if panel.curve in self._curves:
                    self._axes[panel] = self._figure.add_subplot(grid[row, column])
                    yield panel, self._axes[panel]

    def finish(self, legend: Mapping[str, Artist], note: str = "") -> Figure | None:
        """The figure with its labels; None if it has no panel."""
        if not self._axes:
            return None
        lowest = {
            next(panel for panel in reversed(column) if panel in self._axes) for column in zip(*self._rows, strict=True)
        }
        for panel, axes in self._axes.items():
            self._label(panel, axes, is_lowest=panel in lowest)
        widths = [len(text) + 8 for text in legend]  # a line or a patch takes the room of eight letters
        columns = max(len(widths) if sum(widths) <= _LETTERS_IN_A_LINE else _LETTERS_IN_A_LINE // max(widths), 1)
        height = self._lay_out(lines_below=math.ceil(len(legend) / columns) + bool(note))
        self._figure.suptitle(self._title, x=0.01, y=1 - 0.08 / height, ha="left", fontsize=11, fontweight="bold")
        if legend:
            style = {"frameon": False, "fontsize": 8.5, "title_fontsize": 8.5, "borderaxespad": 0, "borderpad": 0.2}
            self._figure.legend(legend.values(), legend.keys(), loc="lower center", ncols=columns, title=note, **style)
        return self._figure

    def _label(self, panel: Panel, axes: Axes, *, is_lowest: bool) -> None:
        lowest, highest = axes.dataLim.intervaly
        axes.set(xlim=self._seconds or (0, 100), ylim=limits(panel.curve, self._activity, (lowest, highest)))
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.axhline(0, color=GREY, linewidth=0.6, zorder=0)
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8.5, labelbottom=is_lowest, length=2.5, pad=2)
        axes.set_title(f"{panel.title} ({panel.unit})", loc="left", fontsize=9.5, y=1, pad=4)
        axes.set_ylabel(" ← → ".join(panel.senses), fontsize=8, color=INK, alpha=0.7)
        axes.yaxis.set_label_coords(-0.42 / self._panel_width, 0.5)
        if is_lowest:
            cycle = _CYCLES.get(self._activity, "Gait cycle") if self._activity else "Cycle"
            axes.set_xlabel("Time (s)" if self._seconds else f"{cycle} (%)", fontsize=8.5)
        axes.xaxis.set_label_coords(0.5, -0.21 / _PANEL_HEIGHT)

    @property
    def _panel_width(self) -> float:
        columns = len(self._rows[0])
        return (_WIDTH - _LEFT - _RIGHT - (columns - 1) * _BETWEEN_COLUMNS) / columns

    def _lay_out(self, lines_below: int) -> float:
        """Size the figure, and return its height."""
        bottom = _BOTTOM + lines_below * _LINE_OF_TEXT
        height = _TOP + len(self._rows) * (_PANEL_HEIGHT + _BETWEEN_ROWS) - _BETWEEN_ROWS + bottom
        self._figure.set_size_inches(_WIDTH, height)
        self._figure.subplots_adjust(
            left=_LEFT / _WIDTH,
            right=1 - _RIGHT / _WIDTH,
            top=1 - _TOP / height,
            bottom=bottom / height,
            wspace=_BETWEEN_COLUMNS / self._panel_width,
            hspace=_BETWEEN_ROWS / _PANEL_HEIGHT,
        )
        return height
