"""A cohort's statistics as HTML tables."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from labkit import _markup
from labkit._errors import LabkitError, listed
from labkit.analyses.ankle.result import PAPER, PAPER_REPEATS, mean_and_sd
from labkit.analyses.result import label, shown
from labkit.cohort._cohort import Cohort, Sample
from labkit.cohort._statistics import Regression
from labkit.cohort.series import Series
from labkit.cohort.summary import Entry
from labkit.comparison.names import COUNTS
from labkit.methods.ankle.model import INMAN
from labkit.quality.labels import SOURCES

_TABLE_2 = ("shank_rigidity_mm", "foot_rigidity_mm", *(f"{name}_deg" for name in INMAN), "axis_gap_mm", "fit_error_mm")
_UNDETERMINED_NOTE = "† Includes results whose verdict is undetermined."
_PRIOR_NOTE = (
    "The anatomical model pulls every ankle toward its prior. That narrows the group's SD, flatters the "
    "repeatability and flattens slopes, and agreement with the prior's source is no finding. The values from the "
    "data alone are free of it."
)


@dataclass(frozen=True)
class _Column:
    group: str
    title: str
    cells: Sequence[str]


def title_of(sample: Sample) -> str:
    """The method, and whether a prior had a part."""
    if "_data_only_" in sample.quantity:
        return "data alone" + sample.method.removeprefix("anatomical")
    return f"{sample.method}, with prior" if sample.data_only else sample.method


def samples_of(cohort: Cohort, analysis: str, quantity: str) -> list[Sample]:
    """A quantity by each method, and beside each one that used a prior, without it."""
    pairs = ((sample, sample.data_only) for sample in cohort._every_sample(analysis, quantity))
    return [sample for pair in pairs for sample in pair if sample]


def group_table(cohort: Cohort, analysis: str) -> Markup:
    """Mean ± SD over people and over repeat visits, laid out as Table 2 of van den Bogert et al. (1994)."""
    is_ankle = analysis == "ankle" and set(_TABLE_2) & set(cohort.quantities(analysis))
    residuals = [name for name in cohort.quantities(analysis) if name.endswith(("fit_error_mm", "_residual_mm"))]
    quantities = _TABLE_2 if is_ankle else tuple(dict.fromkeys([*_main_quantities(cohort, analysis), *residuals]))
    samples: dict[str, dict[str, Sample]] = {}
    for quantity in quantities:
        for sample in samples_of(cohort, analysis, quantity):
            title = title_of(sample) if "_data_only_" in sample.quantity else sample.method
            samples.setdefault(title, {})[quantity] = sample
    samples = dict(sorted(samples.items(), key=lambda item: next(iter(item[1].values())).method[:1].isdigit()))
    with_prior = any(sample.data_only for own in samples.values() for sample in own.values())
    titles = {name: max(map(title_of, own.values()), key=len) for name, own in samples.items()}

    columns = []
    for name, own in samples.items():
        people = max(sample.spread.people for sample in own.values())
        cells = [_group_cell(own[quantity], people) if quantity in own else "" for quantity in quantities]
        limbs = max(sample.spread.limbs for sample in own.values())
        size = _count(people, "person", "people")
        if limbs != people:
            size += f", {limbs} limbs"
        columns.append(_Column(f"Group (N = {size})", titles[name], cells))
    for name, own in samples.items():
        if repeated := max(([limb for limb in each._limbs() if len(limb) > 1] for each in own.values()), key=len):
            who = "One person" if len(repeated) == 1 else f"Within {len(repeated)} limbs"
            cells = [_repeats_cell(own[quantity]) if quantity in own else "" for quantity in quantities]
            columns.append(_Column(f"{who} (N = {sum(map(len, repeated))} visits)", titles[name], cells))
    if is_ankle:
        columns += _published(list(samples), repeats=len(columns) > len(samples))

    limbs = len({(entry.person, entry.side) for entry in _limb_entries(cohort, analysis)})
    notes = [
        f"Mean ± SD. Each person counts once, with the mean of their visits and limbs ({_count(limbs, 'limb', 'limbs')}"
        " in all).",
        *_what_went_in(cohort, analysis),
    ]
    if any("†" in cell for column in columns for cell in column.cells):
        notes.append(_UNDETERMINED_NOTE)
    table = _markup.table(
        ["", *(column.title for column in columns)],
        zip(map(label, quantities), *(column.cells for column in columns), strict=True),
        groups=["", *(column.group for column in columns)],
    )
    return table + _markup.paragraph(" ".join(notes)) + (_markup.message(_PRIOR_NOTE) if with_prior else "")


def series_table(series: Sequence[Series], analysis: str) -> Markup:
    """Mean ± SD over people, with a column for each group, visit and movement."""
    columns: list[dict[tuple[str, str], Sample]] = []
    for each in series:
        cohort = each.cohort
        names = _main_quantities(cohort, analysis) if analysis in cohort.analyses else []
        samples = [sample for name in names for sample in cohort._every_sample(analysis, name)]
        columns.append({(sample.quantity, "" if analysis == "gait" else sample.method): sample for sample in samples})
    keys = list(dict.fromkeys(key for column in columns for key in column))
    methods = Counter(quantity for quantity, _ in keys)
    rows = []
    for quantity, method in keys:
        title = f"{label(quantity)}, {method}" if method and methods[quantity] > 1 else label(quantity)
        samples_in_row = [(column.get((quantity, method)), each) for column, each in zip(columns, series, strict=True)]
        rows.append([title, *(_group_cell(sample, each.people) if sample else "" for sample, each in samples_in_row)])
    notes = ["Mean ± SD. Each person counts once in a column, with the mean of their limbs."]
    if left_out := {reason for column in columns for sample in column.values() for reason in sample.left_out.values()}:
        notes.append(f"Values marked as {' or '.join(sorted(left_out))} are left out.")
    if any("†" in cell for row in rows for cell in row):
        notes.append(_UNDETERMINED_NOTE)
    return _markup.table(["", *(each.title for each in series)], rows) + _markup.paragraph(" ".join(notes))


def repeatability_table(cohort: Cohort, analysis: str) -> Markup:
    """Nothing if nobody came twice."""
    rows = []
    for name, sample in _named_samples(cohort, analysis):
        with contextlib.suppress(LabkitError):
            found = sample.repeatability()
            icc = (
                "–"
                if np.isnan(found.icc)
                else f"{found.icc:.2f} ({found.icc_interval[0]:.2f} to {found.icc_interval[1]:.2f})"
            )
            sd = f"{shown(found.sd)} ({shown(found.sd_interval[0])} to {shown(found.sd_interval[1])})"
            rows.append([name, title_of(sample), sd, icc, shown(found.smallest_detectable_difference), found.visits])
    headings = ["", "Method", "SD within a limb", "ICC(1,1)", "Smallest detectable difference", "Repeat visits"]
    note = "Brackets hold 95% intervals. An error that comes back at every visit does not show here."
    return _with_notes(headings, rows, [note, *_what_went_in(cohort, analysis)])


def regression_table(cohort: Cohort, analysis: str) -> Markup:
    """Every estimated quantity on every measure; nothing if no line can be fitted."""
    rows = []
    for measure in cohort.measures:
        for name, sample in _named_samples(cohort, analysis):
            with contextlib.suppress(LabkitError):
                line = sample.regression(measure)
                numbers = slope_text(line), f"{line.r_squared:.2f}", p_text(line), len(line.x)
                rows.append([name, title_of(sample), label(measure), *numbers])
    note = "The p values are not corrected for their number: about one in twenty falls below 0.05 by chance."
    headings = ["", "Method", "Measure", "Slope (95% interval)", "r²", "p", "People"]
    return _with_notes(headings, rows, [note, *_what_went_in(cohort, analysis)])


def _with_notes(headings: Sequence[str], rows: Sequence[Sequence[object]], notes: list[str]) -> Markup:
    if any(str(row[0]).endswith("†") for row in rows):
        notes = [*notes, _UNDETERMINED_NOTE]
    return _markup.table(headings, rows) + _markup.paragraph(" ".join(notes)) if rows else Markup()


def _limb_entries(cohort: Cohort, analysis: str) -> list[Entry]:
    """Those with values, but for a movement's values that need both legs."""
    return [entry for entry in cohort.entries_of(analysis) if entry.values and (entry.side or not entry.movement)]


def _main_quantities(cohort: Cohort, analysis: str) -> list[str]:
    """Those with intervals, and before them a movement's spatiotemporal parameters."""
    estimated = cohort.estimated(analysis)
    others = [name for name in cohort.quantities(analysis) if name not in (*estimated, *COUNTS)]
    return [*others, *estimated] if analysis == "gait" else estimated


def _what_went_in(cohort: Cohort, analysis: str) -> Iterator[str]:
    own = _limb_entries(cohort, analysis)
    reasons = {reason for _, sample in _named_samples(cohort, analysis) for reason in sample.left_out.values()}
    if SOURCES["population"] in reasons:
        yield "A value that is only the population mean is no finding, and is left out."
    if doubted := [entry.id for entry in own if any(each.get("failed_checks") for each in entry.values.values())]:
        yield f"Values that a failed check affects are left out, for {listed(doubted)}."
    if flagged := [entry.id for entry in own if entry.flags]:
        yield f"Flagged results are included, {len(flagged)} of {len(own)}: {listed(flagged)}."
    if cohort._examples:
        yield f"The simulated examples are left out: {listed(cohort._examples)}."


def slope_text(line: Regression) -> str:
    low, high = line.slope_interval
    digits = int(np.clip(1 - np.floor(np.log10(max((high - low) / 2, 1e-9))), 0, 6))
    return f"{line.slope:z.{digits}f} ({low:z.{digits}f} to {high:z.{digits}f})"


def p_text(line: Regression) -> str:
    return "< 0.001" if line.p < 0.001 else f"{line.p:.3f}"


def _named_samples(cohort: Cohort, analysis: str) -> Iterator[tuple[str, Sample]]:
    for quantity in cohort.estimated(analysis):
        for sample in samples_of(cohort, analysis, quantity):
            yield _with_dagger(label(quantity), sample), sample


def _with_dagger(text: str, sample: Sample) -> str:
    return f"{text} †" if sample.spread.undetermined else text


def _group_cell(sample: Sample, people: int) -> str:
    spread = sample.spread
    if not spread.people:
        return " or ".join(dict.fromkeys(sample.left_out.values()))
    if _is_fixed(sample):
        return f"fixed at {spread.mean:zg}"
    fewer = f" (N = {spread.people})" if spread.people < people else ""
    return _with_dagger(_plus_minus(spread.mean, spread.sd) + fewer, sample)


def _repeats_cell(sample: Sample) -> str:
    means = [np.mean(visits) for visits in sample._limbs() if len(visits) > 1]
    if means and _is_fixed(sample):
        return f"fixed at {sample.spread.mean:zg}"
    return _plus_minus(float(np.mean(means)), sample.repeatability().sd) if means else ""


def _is_fixed(sample: Sample) -> bool:
    estimates = [entry.values[sample.quantity] for entry in sample.entries]
    is_parameter = sample.quantity.rpartition("_")[0] in (*INMAN, "axis_gap")
    return is_parameter and not any("low" in each for each in estimates) and len(set(sample.values.values())) == 1


def _plus_minus(mean: float, sd: float) -> str:
    digits = 2 if abs(mean) < 3 and not sd >= 1 else 1
    return f"{mean:z.{digits}f}" + ("" if np.isnan(sd) else f" ± {sd:.{digits}f}")


def _published(methods: list[str], *, repeats: bool) -> list[_Column]:
    eleven = [method.startswith("11-parameter") for method in methods]
    is_used = {"12-parameter": not all(eleven), "11-parameter": any(eleven)}
    models = [model for model in is_used if is_used[model]]
    sources = {"14 men": PAPER, "one man, 8 visits": PAPER_REPEATS} if repeats else {"14 men": PAPER}
    columns = [
        _Column("van den Bogert 1994", f"{who}, {model}", [mean_and_sd(source[model].get(name)) for name in _TABLE_2])
        for who, source in sources.items()
        for model in models
    ]
    specimens = [mean_and_sd(INMAN.get(name.removesuffix("_deg"))) for name in _TABLE_2]
    return [*columns, _Column("Inman 1976", "46 specimens", specimens)]


def _count(number: int, one: str, many: str) -> str:
    return f"{number} {one if number == 1 else many}"
