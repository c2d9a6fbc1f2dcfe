"""`index.html`: who needs a look, the reports, the group's results, and every limb's."""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from markupsafe import Markup

from labkit import _markup
from labkit._errors import LabkitError
from labkit._files import write_atomically
from labkit.batch.jobs import VISIT
from labkit.cohort import Cohort, tables
from labkit.cohort.summary import Entry
from labkit.quality.intervals import Estimate
from labkit.quality.labels import label
from labkit.quality.warnings import GRAVE, Caution, Group, grouped
from labkit.report import side_by_side
from labkit.report.page import page
from labkit.report.wording import ANALYSIS_TITLES, movement_title

_FIRST = {"leg": -2, "gait": -1}
_HEADLINE_VALUES = 6
_MOST_REGRESSIONS_DRAWN = 4


def write_index(out: Path, study: str, entries: Sequence[Entry], *, finished: bool) -> None:
    """A run that is not `finished` gets no group results."""
    by_section: dict[tuple[str, str | None, str | None], list[Entry]] = {}
    for entry in sorted(entries, key=lambda entry: _FIRST.get(entry.analysis, 0)):
        by_section.setdefault((entry.analysis, entry.movement, entry.activity), []).append(entry)
    cohort = Cohort(entries)
    sections = []
    for (analysis, movement, _), own in by_section.items():
        group = group_results(Cohort(own) if movement else cohort, analysis) if finished else ()
        sections.append({"name": _title(own[0]), "group": Markup().join(group)} | _limbs(own))
    content = {
        "entries": entries,
        "finished": finished,
        "has_curves": any(entry.curves for entry in entries),
        "flagged": _flagged(entries),
        "visits": _visits(entries),
        "side_by_side": _side_by_side(cohort) if finished else "",
        "sections": sections,
    }
    write_atomically(out / "index.html", page("index.html", title=f"Results of {study}", **content))


def group_results(cohort: Cohort, analysis: str, *, regressions_drawn: bool = True) -> Iterator[Markup]:
    """Tables and pictures of one analysis; nothing for fewer than two visits."""
    with_values = [entry for entry in cohort.entries if entry.analysis == analysis and entry.values]
    if len({entry.visit_id or entry.id for entry in with_values}) < 2:
        return
    if analysis not in cohort.analyses:
        return
    from labkit.figures import cohort_axes, cohort_gait_page, cohort_hip_centres, cohort_regression
    from labkit.report.plots.gait_page import PAGES
    from labkit.report.plots.style import image

    yield _markup.heading("The group") + tables.group_table(cohort, analysis)
    if figure := cohort_axes(cohort) if analysis == "ankle" else cohort_hip_centres(cohort, analysis):
        yield image(figure, "All subjects in one picture")
    for title in PAGES if analysis == "gait" else ():
        if figure := cohort_gait_page(cohort, title):
            yield image(figure, f"The group's mean curves. {title}")
    if table := tables.repeatability_table(cohort, analysis):
        yield _markup.heading("Repeatability") + table
    if table := tables.regression_table(cohort, analysis):
        yield _markup.heading("Against the subjects' measures")
        quantity = cohort.estimated(analysis)[0]
        for measure in cohort.measures[: _MOST_REGRESSIONS_DRAWN * regressions_drawn]:
            with contextlib.suppress(LabkitError):
                yield image(cohort_regression(cohort, analysis, quantity, measure), f"{label(quantity)} on {measure}")
        yield _markup.folded("Every quantity on every measure", table)


def _side_by_side(cohort: Cohort) -> Markup:
    if max(map(len, (cohort.movements, cohort.groups, cohort.visits))) < 2:
        return Markup()  # Matplotlib need not be loaded to find that there is nothing to draw
    from labkit.report.views.cohort import side_by_side as groups_side_by_side

    html = groups_side_by_side(cohort)
    return _markup.heading("Groups, visits and conditions", 2) + html if html else html


def _title(entry: Entry) -> str:
    if entry.movement not in (None, "gait"):
        return movement_title(str(entry.movement), entry.activity or "other")
    return ANALYSIS_TITLES.get(entry.analysis, label(entry.analysis))


def _urgency(entry: Entry) -> int:
    """0 for what needs a look most."""
    if entry.status == "failed":
        return 0
    if entry.status != "ok":
        return 3
    if "undetermined" in entry.flags or any(code in GRAVE for code in entry.codes):
        return 1
    return 2 if entry.flags else 4


def _flagged(entries: Sequence[Entry]) -> list[dict[str, Any]]:
    """What is wrong in each report that has an error or a warning, the most urgent first."""
    by_report: dict[object, list[Entry]] = {}
    for entry in sorted(entries, key=_urgency):
        if _urgency(entry) <= 2:
            by_report.setdefault(entry.report or (entry.id, entry.analysis), []).append(entry)
    return [
        {
            "name": own[0].visit_id if len({entry.id for entry in own}) > 1 else own[0].id,
            "report": own[0].report,
            "is_minor": _urgency(own[0]) == 2,
            "errors": dict.fromkeys(entry.error for entry in own if entry.error),
            "warnings": _warnings(own),
            "undetermined": dict.fromkeys(_title(entry) for entry in own if "undetermined" in entry.flags),
        }
        for own in by_report.values()
    ]


def _warnings(entries: Sequence[Entry]) -> list[Group]:
    return grouped(Caution(warning["code"], warning["message"]) for entry in entries for warning in entry.warnings)


def _visits(entries: Sequence[Entry]) -> list[dict[str, Any]]:
    """Those that have a report of their own."""
    by_visit: dict[str | None, list[Entry]] = {}
    for entry in entries:
        if entry.report == f"{entry.visit_id}/{VISIT}.html":
            by_visit.setdefault(entry.visit_id, []).append(entry)
    return [
        {"first": own[0], "movements": dict.fromkeys(_title(entry) for entry in own if entry.movement)}
        for own in by_visit.values()
    ]


def _limbs(entries: Sequence[Entry]) -> dict[str, Any]:
    """The table of one analysis or movement, with a row for each limb."""
    analysis = entries[0].analysis
    own = sorted((entry for entry in entries if entry.side or not entry.movement), key=_urgency)
    cohort = Cohort(own)
    quantities = cohort.estimated(analysis)[:_HEADLINE_VALUES] if analysis in cohort.analyses else []
    estimates = [[_estimate(entry.values.get(quantity, {})) for quantity in quantities] for entry in own]
    rows = [
        (entry, _status(entry), [side_by_side.with_interval(each) for each in row])
        for entry, row in zip(own, estimates, strict=True)
    ]
    key = side_by_side.key([each for row in estimates for each in row])
    return {"headings": list(map(label, quantities)), "rows": rows, "key": key}


def _status(entry: Entry) -> str:
    return {1: "needs a look", 2: "ok, with notes"}.get(_urgency(entry), entry.status)


def _estimate(stored: Mapping[str, Any]) -> Estimate:
    """One of an entry's values."""
    value = math.nan if stored.get("value") is None else stored["value"]
    interval = (stored.get("low"), stored.get("high")) if math.isfinite(value) else (None, None)
    failed_checks = tuple(stored.get("failed_checks", ()))
    return Estimate(value, *interval, stored.get("verdict"), source=stored.get("source"), failed_checks=failed_checks)
