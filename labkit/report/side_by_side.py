"""The results of one visit's limbs in words and tables, left beside right."""

from collections import Counter
from collections.abc import Sequence

from markupsafe import Markup

from labkit import _markup
from labkit.analyses.result import Result
from labkit.quality.explanations import reasons_html
from labkit.quality.intervals import VERDICTS, Estimate, Verdict
from labkit.quality.labels import label, shown, words
from labkit.quality.warnings import GRAVE, Caution, cautions_html

_PREDICATES = ("can be relied on", "{} only roughly known", "{} not determined")
_MEANINGS = {
    "determined": "Within 5° or 10 mm",
    "weak": "Within 15° or 25 mm, or more from typical anatomy than from the movement",
    "undetermined": "The recordings do not tell it",
}


def sentence(results: Sequence[Result]) -> str:
    """What can be relied on, as in 'The hip and knee centres can be relied on (to 6–9 mm); the left knee axis …'."""
    clauses = []
    for level, predicate in zip(VERDICTS, _PREDICATES, strict=True):
        things, sizes, count = [], [], 0
        for is_axis, singular, plural, unit in ((False, "centre", "centres", " mm"), (True, "axis", "axes", "°")):
            found = [
                (words(name.removesuffix("_centre")), result.side, region.size)
                for result in results
                for name, region in result.regions.items()
                if (region.verdict, region.is_axis) == (level, is_axis) and (is_axis or name.endswith("_centre"))
            ]
            if found:
                limbs = Counter(joint for joint, _, _ in found)
                joints = [joint if limbs[joint] == len(results) else f"{side} {joint}" for joint, side, _ in found]
                things.append(f"the {_and(list(dict.fromkeys(joints)))} {plural if len(found) > 1 else singular}")
                ends = (f"{end(size for _, _, size in found):.0f}" for end in (min, max))
                sizes.append("–".join(dict.fromkeys(ends)) + unit)
                count += len(found)
        if things:
            within = f" (to {_and(sizes)})" * (level != "undetermined")
            clauses.append(f"{_and(things)} {predicate.format('are' if count > 1 else 'is')}{within}")
    summaries = (f"{label(each.side or each.id)}: " * (len(results) > 1) + each.summary for each in results)
    return f"T{'; '.join(clauses)[1:]}." if clauses else " ".join(summaries)


def headline(results: Sequence[Result]) -> Markup:
    is_warned = any(caution.code in GRAVE for result in results for caution in result.warnings)
    text = sentence(results) + " Read the warnings below." * is_warned
    return _markup.message(Markup('<span class="headline">{}</span>').format(text), "warning" if is_warned else "note")


def numbers(results: Sequence[Result]) -> Markup:
    """How well each centre and axis is known, and then the values that were asked for."""
    titles = [label(result.side or result.id) for result in results]
    regions: dict[str, list[str]] = {}
    values: dict[str, list[str]] = {}
    for column, result in enumerate(results):
        for name, region in result.regions.items():
            size = f"{region.size:.0f}°" if region.is_axis else f"{region.size:.0f} mm"
            row = regions.setdefault(label(name) + " axis" * region.is_axis, [""] * len(results))
            row[column] = _judged(size, region.verdict)
        for name, estimate in result.main_values().items():
            values.setdefault(label(name), [""] * len(results))[column] = _with_interval(estimate)
    tables = {
        _markup.term("Known to within", "The longest radius of its 95% region"): regions,
        _markup.term("Value", "± gives its 95% interval"): values,
    }
    parts = [
        _markup.table([head, *titles], [[n, *row] for n, row in rows.items()]) for head, rows in tables.items() if rows
    ]
    key = Markup(" &nbsp;").join(_judged("", verdict) + verdict for verdict in VERDICTS)
    return Markup('<div class="tight">{}<p class="faint">{}</p></div>').format(Markup().join(parts), key)


def warnings(results: Sequence[Result]) -> Markup:
    """Those of all limbs, each once. One that not all have names its side."""
    shared = set.intersection(*(set(result.warnings) for result in results))
    return cautions_html(
        each if each in shared else Caution(each.code, f"{each.message} ({result.side})")
        for result in results
        for each in result.warnings
    )


def advice(results: Sequence[Result]) -> Markup:
    """Why the centres and axes are not better known, and what would help."""
    reasons = {}
    for result in results:
        own = {name: reason for name, reason in result.reasons.items() if name in result.regions}
        for name, reason in own.items():
            title = label(name) + " axis" * result.regions[name].is_axis
            is_shared = all(other.reasons.get(name) == reason for other in results)
            reasons[title if is_shared else f"{title} ({result.side})"] = reason
    return reasons_html(reasons)


def diagnostics(results: Sequence[Result]) -> Markup:
    """Each limb's own tables, folded."""
    return Markup().join(_markup.folded(f"All numbers of {result.id}", result.details_html()) for result in results)


def _with_interval(estimate: Estimate) -> str:
    if estimate.low is None or estimate.high is None or estimate.verdict is None:
        return shown(estimate.value)
    half = (estimate.high - estimate.low) / 2
    digits = 0 if half >= 3 else 1 if half >= 0.3 else 2
    return _judged(f"{estimate.value:z.{digits}f} ± {half:.{digits}f}", estimate.verdict)


def _judged(text: str, verdict: Verdict) -> Markup:
    return Markup('{} <span class="verdict {}" title="{}: {}"></span> ').format(
        text, verdict, verdict, _MEANINGS[verdict]
    )


def _and(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
