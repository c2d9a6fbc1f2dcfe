"""A study's groups, conditions and visits side by side."""

from collections.abc import Iterator

from markupsafe import Markup

from labkit import _markup
from labkit.cohort import Cohort, tables
from labkit.cohort.series import contrasts, series_of
from labkit.comparison.names import capitalised
from labkit.report.plots.comparison import difference_page
from labkit.report.plots.group_gait import MOST_SERIES, series_page
from labkit.report.plots.style import image
from labkit.report.wording import ANALYSIS_TITLES

_PAGES = ("Angles", "moments")
_MOST_DIFFERENCES_DRAWN = 6


def side_by_side(cohort: Cohort) -> Markup:
    """Curves, values and comparisons for each activity, and values for each other analysis.

    It is empty if the study has only one group, one visit and one movement of each activity.
    """
    parts: list[Markup] = []
    for activity in dict.fromkeys(entry.activity for entry in cohort.entries if entry.activity):
        parts += _of_activity(cohort, activity)
    for analysis in [name for name in cohort.analyses if name != "gait"]:
        if series := series_of(cohort, analysis):
            title = f"{ANALYSIS_TITLES.get(analysis, analysis)}, side by side"
            parts.append(_markup.folded(title, tables.series_table(series, analysis)))
    return Markup().join(parts)


def _of_activity(cohort: Cohort, activity: str) -> Iterator[Markup]:
    series = series_of(cohort, "gait", activity)
    if not series:
        return
    yield _markup.heading(f"{capitalised(activity)}, side by side")
    for start in range(0, len(series), MOST_SERIES):
        for page in _PAGES:
            if figure := series_page(series[start : start + MOST_SERIES], page):
                yield image(figure, f"The mean curves of each group, visit and condition: {page.lower()}")
    yield tables.series_table(series, "gait")
    for number, comparison in enumerate(contrasts(series)):
        figure = difference_page(comparison) if number < _MOST_DIFFERENCES_DRAWN else None
        details = [
            image(figure, "The difference curves with their 95% bands") if figure else "",
            comparison.values_html(),
            *map(_markup.paragraph, [comparison.method, *comparison.notes]),
        ]
        yield _markup.heading(comparison.title, 4) + comparison.headline_html()
        yield _markup.folded("The differences", Markup().join(details))
