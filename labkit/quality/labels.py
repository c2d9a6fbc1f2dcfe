"""Names and numbers as people read them."""

import math
import re

from labkit._types import Source
from labkit.quality.intervals import Estimate, Region

ESTIMATE_HEADINGS = ("Value", "95% interval", "Note")
SOURCES: dict[Source, str] = {
    "imaging": "from imaging",
    "movement": "from the movement",
    "landmarks": "from the landmarks",
    "combined": "from several sources",
    "population": "population mean",
}
NOT_DETERMINED, IN_DOUBT = "not determined", "affected by a failed check"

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
    "bw": "BW",
    "kg": "kg",
    "years": "years",
    "cm": "cm",
    "m": "m",
    "steps_min": "steps/min",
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


def note(judged: Estimate | Region) -> str:
    """What stands beside a number on screen: what decided it, and whether it cannot be used."""
    if judged.failed_checks:
        return IN_DOUBT
    source = SOURCES[judged.source] if judged.source else ""
    if judged.verdict != "undetermined" or judged.source == "population":
        return source
    return f"{source}; {NOT_DETERMINED}" if source and judged.cause == "width" else NOT_DETERMINED


def region_size(region: Region) -> str:
    """The longest radius of a 95% ellipsoid, as in '18.2 mm', or the widest half-angle of a cone."""
    return shown(region.size) + ("°" if region.is_axis else " mm")


def region_words(name: str, region: Region) -> str:
    """'hip centre' or 'knee axis'."""
    return f"{words(name)} axis" if region.is_axis else words(name)


def cells(estimate: Estimate) -> list[str]:
    """An estimate under `ESTIMATE_HEADINGS`."""
    if estimate.low is None or estimate.high is None:
        return [shown(estimate.value), "", note(estimate)]
    form = "z.1f" if estimate.high - estimate.low > 1 else "z.2f"
    return [f"{estimate.value:{form}}", f"{estimate.low:{form}} to {estimate.high:{form}}", note(estimate)]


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
