"""Names and numbers as people read them."""

import math
import re

from labkit.quality.intervals import Estimate

ESTIMATE_HEADINGS = ("Value", "95% interval", "Verdict")

_UNITS = {
    "deg": "°",
    "mm": "mm",
    "nm_kg": "N·m/kg",
    "nm": "N·m",
    "w_kg": "W/kg",
    "w": "W",
    "m_s": "m/s",
    "s": "s",
    "hz": "Hz",
    "percent": "%",
}
_ENDS_IN_A_UNIT = re.compile(f"_({'|'.join(_UNITS)})$")
_PLAIN = {
    # The ankle's parameters, as van den Bogert et al. (1994) number them
    "p1": "talocrural axis, slope",
    "p2": "talocrural axis, heading",
    "p3": "talocrural axis, sideways place",
    "p4": "talocrural axis, forward place",
    "p5": "talocrural axis, height",
    "p6": "subtalar axis, lean",
    "p7": "subtalar axis, heading",
    "p8": "subtalar axis, sideways place",
    "p9": "subtalar axis, forward place",
    "p10": "subtalar axis, height",
    "p11": "distance between the axes",
    "p12": "twist between the axes",
}


def cells(estimate: Estimate) -> list[str]:
    """An estimate under `ESTIMATE_HEADINGS`."""
    if estimate.low is None or estimate.high is None:
        return [shown(estimate.value), "", estimate.verdict or ""]
    form = "z.1f" if estimate.high - estimate.low > 1 else "z.2f"
    return [f"{estimate.value:{form}}", f"{estimate.low:{form}} to {estimate.high:{form}}", estimate.verdict or ""]


def words(name: str) -> str:
    """'right_asis_scatter_mm' as 'right ASIS scatter'."""
    text = _ENDS_IN_A_UNIT.sub("", name).replace("_", " ").replace("prior share", "from typical anatomy")
    return re.sub(r"\b[ap]sis\b", lambda found: found[0].upper(), text)


def label(name: str) -> str:
    """'subtalar_deviation_deg' as 'Subtalar deviation (°)'."""
    text, unit = words(name), _ENDS_IN_A_UNIT.search(name)
    is_symbol = len(text) == 1 or text[1:].isdigit()
    return (text if is_symbol else text[:1].upper() + text[1:]) + (f" ({_UNITS[unit[1]]})" if unit else "")


def parameter_label(name: str) -> str:
    """As `label`, but a numbered parameter is named for what it is: 'p7_deg' as 'Subtalar axis, heading (°)'."""
    stem = _ENDS_IN_A_UNIT.sub("", name)
    return label(_PLAIN.get(stem, stem) + name.removeprefix(stem))


def shown(value: float | None) -> str:
    """A number with no more digits than it deserves."""
    if value is None or not math.isfinite(value):
        return "–"
    return str(value) if isinstance(value, int) else f"{value:z.{2 if abs(value) < 3 else 1}f}"
