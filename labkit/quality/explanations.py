"""Why a verdict is what it is, and the one thing to record or change."""

from collections.abc import Mapping, Sequence

from markupsafe import Markup

from labkit import _markup
from labkit.quality.intervals import Estimate, Reason, Region, firm_half_width
from labkit.quality.warnings import GRAVE, Caution

_MOVEMENTS = {
    "subtalar": "Record the foot rolled fully inward and outward, with the toes up, level and down.",
    "talocrural": "Record the foot pointed fully up and down, rolled inward, level and outward.",
    "axis_gap": "Record wide circles of the foot.",
    "ankle": "Record wide circles of the foot.",
    "hip": "Record a wide star arc: the straight leg swung forward, sideways and back, then in a circle.",
    "femur": "Record a wide star arc together with deep knee bends.",
    "knee": "Record the knee bent to 90° or more and stretched, five times.",
    "tibia": "Record the knee bent to 90° or more and stretched, five times.",
}
"""What tells most about a quantity, by a word in its name."""
_OTHERWISE = "Record a wider movement, with the markers and points as far apart as the segment allows."


def reason_for(name: str, judged: Estimate | Region, warnings: Sequence[Caution]) -> Reason:
    """The reason for a verdict other than "determined"."""
    remedy = next((movement for word, movement in _MOVEMENTS.items() if word in name), _OTHERWISE)
    codes = {warning.code for warning in warnings}
    if judged.failed_checks:
        return Reason("It is affected by a check that failed.", "Follow the warnings.")
    if judged.source == "population":
        return Reason("It is the population's mean: the recordings say next to nothing about it.", remedy)
    if judged.cause == "width":
        unit = "deg" if (judged.is_axis if isinstance(judged, Region) else name.endswith("_deg")) else "mm"
        limit = f"{firm_half_width(unit):g}{'°' if unit == 'deg' else ' mm'}"
        return Reason(f"Soft-tissue artefact and marker placement could shift it by over {limit}.", remedy)
    if judged.cause == "prior":
        return Reason("It comes more from the population's mean than from the recorded movement.", remedy)
    if judged.cause == "movement":
        if "starts_disagree" in codes and "small_range" not in codes:
            return Reason("Different answers fit the markers about equally well.", remedy)
        return Reason("The recorded movement is too small, or of the wrong kind, to tell it.", remedy)
    if gravest := next((title for code, title in GRAVE.items() if code in codes), None):
        return Reason("The result as a whole is in doubt.", f"Follow the warning “{gravest}”.")
    return Reason("The recordings tell little about it.", remedy)


def reasons_html(reasons: Mapping[str, Reason]) -> Markup:
    """A line for each remedy, with the things that it would help and why they need it. The keys are labels."""
    by_remedy: dict[str, dict[str, list[str]]] = {}
    for name, reason in reasons.items():
        by_remedy.setdefault(reason.remedy, {}).setdefault(reason.why, []).append(name)
    lines = []
    for remedy, whys in by_remedy.items():
        causes = [Markup("<b>{}.</b> {} ").format(", ".join(names), why) for why, names in whys.items()]
        lines.append(_markup.message(Markup().join(causes) + Markup("<i>{}</i>").format(remedy), "minor"))
    return Markup().join(lines)
