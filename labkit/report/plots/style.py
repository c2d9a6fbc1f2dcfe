"""One colour for one thing, from the Okabe-Ito palette, and one look for every figure."""

import base64
import io
import itertools
from collections.abc import Iterable

from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, GREEN, VERMILION, PURPLE, ORANGE, SKY = "#0072b2", "#009e73", "#d55e00", "#cc79a7", "#e69f00", "#56b4e9"
INK, GREY, PALE = "#222222", "#8a8f96", "#e3e6ea"
BONE, FLOOR_GREY = "#e6dcc3", "#a9aeb5"
COLOURS = {
    "pelvis": SKY,
    "thigh": "#7a5c2e",
    "hip": PURPLE,
    "knee": VERMILION,
    "score": VERMILION,
    "sara": VERMILION,
    "schwartz": BLUE,
    "sphere": GREEN,
    "harrington": INK,
    "bell": PURPLE,
    "epicondyles": ORANGE,
    "x": VERMILION,
    "y": GREEN,
    "z": BLUE,
    "total": INK,
    "shank": BLUE,
    "foot": GREEN,
    "ankle": BLUE,
    "talocrural": VERMILION,
    "subtalar": PURPLE,
    "landmark": ORANGE,
}
_DOTS_PER_INCH = 144
_PIXELS_PER_INCH = 90


class Picture(Figure):
    """A figure that shows itself in a notebook whatever the backend."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return png(self), {"width": round(self.get_figwidth() * _PIXELS_PER_INCH)}


def new_figure(width: float, height: float) -> Figure:
    return Picture(figsize=(width, height), layout="constrained")


def tidy(axes: Axes, x_label: str = "", y_label: str = "", title: str = "") -> None:
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.set_title(literal(title), loc="left", fontsize=10)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)


def literal(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def png(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=_DOTS_PER_INCH, facecolor="white", pil_kwargs={"compress_level": 3})
    return content.getvalue()


def image(figure: Figure, description: str) -> Markup:
    """An HTML image that carries its own pixels, and that a dark theme turns dark."""
    return Markup('<img class="figure" src="data:image/png;base64,{}" width="{}" alt="{}">').format(
        base64.b64encode(png(figure)).decode(), round(figure.get_figwidth() * _PIXELS_PER_INCH), description
    )


def segment_colours(names: Iterable[str]) -> dict[str, str]:
    """Each segment's own colour, or a spare one for a name that has none."""
    spare = itertools.cycle([BLUE, GREEN, SKY])
    return {name: COLOURS.get(name) or next(spare) for name in names}
