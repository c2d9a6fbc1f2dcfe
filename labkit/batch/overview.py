"""`index.html`: who needs a look, the group's results, and every subject's."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from markupsafe import Markup

from labkit import _markup
from labkit._errors import LabkitError
from labkit._files import write_atomically
from labkit.analyses.result import label, shown
from labkit.batch.report import page
from labkit.cohort import Cohort, tables
from labkit.cohort.summary import Entry

_FIRST = {"leg": -2, "gait": -1}
_HEADLINE_VALUES = 6
_MOST_REGRESSIONS_DRAWN = 4


def write_index(out: Path, study: str, entries: Sequence[Entry], *, finished: bool) -> None:
    """A run that is not `finished` gets no group results."""
    cohort = Cohort(entries)
    sections = [
        {"name": label(name), "group": Markup().join(group_results(cohort, name) if finished else ())}
        | _subjects(entries, name)
        for name in sorted(dict.fromkeys(entry.analysis for entry in entries), key=lambda name: _FIRST.get(name, 0))
    ]
    flagged = sorted((entry for entry in entries if entry.flags), key=_urgency)
    content = {"entries": entries, "flagged": flagged, "sections": sections, "finished": finished}
    write_atomically(out / "index.html", page("index.html", title=f"Results of {study}", **content))


def group_results(cohort: Cohort, analysis: str, *, regressions_drawn: bool = True) -> Iterator[Markup]:
    """Tables and pictures of one analysis; nothing for fewer than two results."""
    if sum(entry.analysis == analysis and bool(entry.values) for entry in cohort.entries) < 2:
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


def _urgency(entry: Entry) -> int:
    return ["failed", "flagged", "outdated", "not run", "ok"].index(
        "flagged" if entry.status == "ok" and entry.flags else entry.status
    )


def _subjects(entries: Sequence[Entry], analysis: str) -> dict[str, Any]:
    own = sorted((entry for entry in entries if entry.analysis == analysis), key=_urgency)
    cohort = Cohort(own)
    quantities = cohort.estimated(analysis)[:_HEADLINE_VALUES] if analysis in cohort.analyses else []
    rows = [(entry, [_cell(entry.values.get(quantity, {})) for quantity in quantities]) for entry in own]
    return {"headings": list(map(label, quantities)), "rows": rows}


def _cell(estimate: Any) -> tuple[str, str]:
    """Its text and its verdict."""
    value, low, high = map(estimate.get, ("value", "low", "high"))
    if None in (value, low, high):
        return shown(value), ""
    digits = 1 if high - low > 1 else 2
    return f"{value:z.{digits}f} ± {(high - low) / 2:.{digits}f}", estimate.get("verdict") or ""
