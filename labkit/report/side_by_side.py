"""The results of one visit's limbs in words and tables, left beside right."""

from collections.abc import Mapping, Sequence

from markupsafe import Markup

from labkit import _markup
from labkit.analyses.result import Result
from labkit.quality.explanations import reasons_html
from labkit.quality.intervals import Estimate, Region
from labkit.quality.labels import IN_DOUBT, NOT_DETERMINED, SOURCES, label, region_words, shown, words
from labkit.quality.warnings import GRAVE, Caution, cautions_html
from labkit.report.wording import joined

_Found = tuple[str, str, Region]
"""A joint's name, its side, and the region of its centre or axis"""

_UNUSABLE = {
    SOURCES["population"]: ("is only the population's mean", "are only the population's means"),
    NOT_DETERMINED: ("is not determined", "are not determined"),
    IN_DOUBT: ("is affected by a failed check", "are affected by a failed check"),
}
"""By the objection to it: what to say of one such centre or axis, and of several"""
_SIGNS = {SOURCES["population"]: "*", NOT_DETERMINED: "†", IN_DOUBT: "‡"}


def sentence(results: Sequence[Result]) -> str:
    """How well the joints are known: 'At 95% confidence, the hip and knee centres are known to within 16–21 mm.'"""
    found = [
        (words(name.removesuffix("_centre")), str(result.side), region)
        for result in results
        for name, region in result.regions.items()
        if region.is_axis or name.endswith("_centre")
    ]
    if not found and len({result.summary for result in results}) == 1:
        return results[0].summary
    if not found:
        return " ".join(f"{title(each)}: {each.summary}" for each in results)

    usable = [each for each in found if _objection(each[2]) not in _UNUSABLE]
    clauses: list[str] = []
    for own in _centres_and_axes(usable):
        verb = "" if clauses else " is known" if len(own) == 1 else " are known"
        clauses.append(f"{_named(own, len(results))}{verb} to within {_sizes(own)}")
    sentences = [f"At 95% confidence, {', and '.join(clauses)}."] if clauses else []
    for text, (singular, plural) in _UNUSABLE.items():
        if alike := [each for each in found if _objection(each[2]) == text]:
            things = joined(_named(own, len(results)) for own in _centres_and_axes(alike))
            sentences.append(f"T{things[1:]} {singular if len(alike) == 1 else plural}.")
    return " ".join(sentences)


def headline(results: Sequence[Result]) -> Markup:
    is_warned = any(caution.code in GRAVE for result in results for caution in result.warnings)
    text = f"{sentence(results)} Read the warnings below." if is_warned else sentence(results)
    return _markup.message(Markup('<span class="headline">{}</span>').format(text), "warning" if is_warned else "note")


def numbers(results: Sequence[Result]) -> Markup:
    """How well each centre and axis is known and what decided it, and then the values that were asked for."""
    values = [result.main_values() for result in results]
    judged: list[Estimate | Region] = [each for own in values for each in own.values()]
    judged += [region for result in results for region in result.regions.values()]
    tables = _region_table(results) + _value_table(results, values)
    return Markup('<div class="tight">{}{}</div>').format(tables, key(judged))


def region_table(results: Sequence[Result]) -> Markup:
    """The size of each 95% confidence region, and what decided the centre or the axis."""
    return _region_table(results) + key([each for result in results for each in result.regions.values()])


def value_table(results: Sequence[Result], values: Sequence[Mapping[str, Estimate]]) -> Markup:
    """Some `values` of each of the results, with the half-widths of their intervals."""
    return _value_table(results, values) + key([each for own in values for each in own.values()])


def _region_table(results: Sequence[Result]) -> Markup:
    by_limb = [{label(region_words(name, each)): each for name, each in r.regions.items()} for r in results]
    rows = []
    for name in dict.fromkeys(name for regions in by_limb for name in regions):
        own = [regions.get(name) for regions in by_limb]
        sources = [each.source or "" for each in own if each]
        decided = Markup('<span class="faint">{}</span>').format(" / ".join(dict.fromkeys(sources)))
        rows.append([name, *(_marked(_size(each), each) if each else "" for each in own), decided])
    heading = _markup.term("95% confidence region", "The longest radius of an ellipsoid, or the half-angle of a cone")
    return _markup.table([heading, *map(title, results), "Source"], rows) if rows else Markup()


def _value_table(results: Sequence[Result], values: Sequence[Mapping[str, Estimate]]) -> Markup:
    """Where all values are peaks, the heading says so for all."""
    names = dict.fromkeys(name for own in values for name in own)
    common = "peak_" if all(name.startswith("peak_") for name in names) else ""
    rows = [
        [label(name.removeprefix(common)), *(with_interval(own[name]) if name in own else "" for own in values)]
        for name in names
    ]
    heading = "Peak" if common else "Value"
    if any(each.low is not None for own in values for each in own.values()):
        heading += " ± 95% interval"
    return _markup.table([heading, *map(title, results)], rows) if rows else Markup()


def with_interval(estimate: Estimate, text: str | None = None) -> str:
    """As in '42 ± 7', or the `text`, with a sign if the estimate cannot be used."""
    if text is None and estimate.low is not None and estimate.high is not None:
        half_width = (estimate.high - estimate.low) / 2
        digits = 0 if half_width >= 3 else 1 if half_width >= 0.3 else 2
        text = f"{estimate.value:z.{digits}f} ± {half_width:.{digits}f}"
    return _marked(text or shown(estimate.value), estimate)


def key(judged: Sequence[Estimate | Region]) -> Markup:
    """What the signs beside these estimates mean."""
    objections = {_objection(each) for each in judged}
    meanings = "   ".join(f"{sign} {label(text)}." for text, sign in _SIGNS.items() if text in objections)
    return Markup('<p class="faint">{}</p>').format(meanings) if meanings else Markup()


def title(result: Result) -> str:
    """'Left' or 'Right', or else the subject's id."""
    return result.side.title() if result.side else result.id


def cautions(results: Sequence[Result]) -> list[Caution]:
    """The warnings of all limbs, each once. One that not all have names its side."""
    shared = set.intersection(*(set(result.warnings) for result in results))
    every = (
        each if each in shared else Caution(each.code, f"{title(result)} leg: {each.message}")
        for result in results
        for each in result.warnings
    )
    return list(dict.fromkeys(every))


def warnings(results: Sequence[Result]) -> Markup:
    return cautions_html(cautions(results))


def advice(results: Sequence[Result]) -> Markup:
    """Why the centres and axes are not better known, and what would help."""
    reasons = {}
    for result in results:
        own = {name: reason for name, reason in result.reasons.items() if name in result.regions}
        for name, reason in own.items():
            thing = label(region_words(name, result.regions[name]))
            is_shared = all(other.reasons.get(name) == reason for other in results)
            reasons[thing if is_shared else f"{thing} ({result.side})"] = reason
    return reasons_html(reasons)


def diagnostics(results: Sequence[Result]) -> Markup:
    """Each limb's own tables, folded."""
    return Markup().join(_markup.folded(f"All numbers of {result.id}", result.details_html()) for result in results)


def _objection(judged: Estimate | Region) -> str:
    """Why an estimate cannot be used as this person's; empty if it can."""
    if judged.failed_checks:
        return IN_DOUBT
    if judged.source == "population":
        return SOURCES["population"]
    return NOT_DETERMINED if judged.verdict == "undetermined" else ""


def _centres_and_axes(found: Sequence[_Found]) -> list[list[_Found]]:
    """The centres and the axes apart, where there are any."""
    centres = [each for each in found if not each[2].is_axis]
    axes = [each for each in found if each[2].is_axis]
    return [own for own in (centres, axes) if own]


def _named(found: Sequence[_Found], limbs: int) -> str:
    """'the hip and left knee centres'. A joint has its side only if the other limb's is not among them."""
    every = [joint for joint, _, _ in found]
    joints = [joint if every.count(joint) == limbs else f"{side} {joint}" for joint, side, _ in found]
    singular, plural = ("axis", "axes") if found[0][2].is_axis else ("centre", "centres")
    return f"the {joined(joints)} {singular if len(found) == 1 else plural}"


def _sizes(found: Sequence[_Found]) -> str:
    """'16–21 mm'."""
    regions = sorted((region for _, _, region in found), key=lambda region: region.size)
    smallest = f"{regions[0].size:.0f}"
    return _size(regions[-1]) if smallest == f"{regions[-1].size:.0f}" else f"{smallest}–{_size(regions[-1])}"


def _size(region: Region) -> str:
    return f"{region.size:.0f}°" if region.is_axis else f"{region.size:.0f} mm"


def _marked(text: str, judged: Estimate | Region) -> str:
    """The text with its sign, if it has one. Only what is undetermined or in doubt has a warning colour."""
    if (reason := _objection(judged)) not in _SIGNS:
        return text
    style = "opacity: 0.65" if reason == SOURCES["population"] else "color: #b84a00"
    return Markup('<span style="{}" title="{}">{} {}</span>').format(style, label(reason), text, _SIGNS[reason])
