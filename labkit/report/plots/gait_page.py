"""The clinical gait page: joints in rows, planes in columns, against per cent of the cycle."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from labkit._errors import LabkitError, suggest
from labkit.report.plots.style import GREY, new_figure, tidy

SIDE_COLOURS: dict[str | None, str] = {"left": "#d62728", "right": "#0072b2"}


@dataclass(frozen=True)
class Panel:
    curve: str
    title: str
    senses: tuple[str, str]
    """What down and up mean"""

    @property
    def unit(self) -> str:
        return "°" if self.curve.endswith("_deg") else "W/kg" if self.curve.endswith("_w_kg") else "N·m/kg"


Page = Sequence[Sequence[Panel]]
_POWER, _ADDUCTION, _TURN = ("absorbs", "generates"), ("add", "abd"), ("int", "ext")
_SMALLEST_SPANS = {"°": 20.0, "N·m/kg": 0.4, "W/kg": 1.0}
"""So that a flat curve looks flat"""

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
            Panel("subtalar_deg", "Subtalar angle", ("pron", "sup")),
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
    """A page's rows and columns that have any of the `curves`. Draw into its `panels`, then `finish` it."""

    def __init__(self, title: str, curves: Collection[str]) -> None:
        rows = [row for row in PAGES[title] if any(panel.curve in curves for panel in row)]
        columns = [column for column in zip(*rows, strict=True) if any(panel.curve in curves for panel in column)]
        self._title, self._curves, self._rows = title, curves, list(zip(*columns, strict=True))
        self._axes: dict[Panel, Axes] = {}
        self._figure = new_figure(9.4, 1.1 + 1.75 * len(rows))

    def panels(self) -> Iterator[tuple[Panel, Axes]]:
        if not self._rows:
            return
        grid = self._figure.subplots(len(self._rows), len(self._rows[0]), sharex=True, squeeze=False)
        for row, line in zip(self._rows, grid, strict=True):
            for panel, axes in zip(row, line, strict=True):
                axes.set_visible(panel.curve in self._curves)
                if axes.get_visible():
                    self._axes[panel] = axes
                    yield panel, axes

    def finish(self, legend: Mapping[str, Artist], note: str) -> Figure | None:
        """The figure with its labels; None if it has no panel."""
        if not self._axes:
            return None
        for panel, axes in self._axes.items():
            low, high = axes.get_ylim()
            spare = max(_SMALLEST_SPANS[panel.unit] - (high - low), 0) / 2
            axes.axhline(0, color=GREY, linewidth=0.6, zorder=0)
            axes.set(xlim=(0, 100), ylim=(low - spare, high + spare), xticks=range(0, 101, 20))
            x_label = "Per cent of the cycle" * (panel in self._rows[-1])
            tidy(axes, x_label, " ← → ".join(panel.senses), f"{panel.title} ({panel.unit})")
            axes.set_title(axes.get_title("left"), loc="left", fontsize=9)
            axes.xaxis.label.set_fontsize(9)
            axes.yaxis.label.set(size=8, color=GREY)
        self._figure.suptitle(self._title, x=0.01, ha="left", fontsize=11, fontweight="bold")
        self._figure.legend(
            legend.values(),
            legend.keys(),
            loc="outside lower center",
            ncols=len(legend),
            frameon=False,
            fontsize=8,
            title=note,
            title_fontsize=8,
        )
        return self._figure
