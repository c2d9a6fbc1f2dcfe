"""A comparison as a page: the summary, the gait profile, the difference curves and the values."""

from markupsafe import Markup

from labkit import _markup
from labkit.comparison import Comparison
from labkit.report.plots.comparison import difference_page, gait_profile
from labkit.report.plots.style import image


def comparison_html(comparison: Comparison, *, brief: bool = False) -> Markup:
    """The whole comparison, without its title.

    `brief` is for paper: it has the gait profile against a reference and else the difference curves, and no table
    of values.
    """
    profile = gait_profile(comparison) if comparison.kind == "reference" else None
    differences = None if brief and profile else difference_page(comparison)
    parts = [comparison.headline_html()]
    if profile:
        parts.append(image(profile, "The nine gait variable scores and the Gait Profile Score, as bars"))
    if differences:
        parts.append(image(differences, "The difference curves with their 95% bands"))
    parts.append(_markup.paragraph(" ".join([comparison.method, *comparison.notes])))
    parts.append(comparison.offsets_html())
    if not brief:
        parts.append(comparison.values_html())
        parts.append(_markup.folded("RMS differences of the curves", comparison.scores_html()))
    return Markup().join(parts)
