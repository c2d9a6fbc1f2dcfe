"""Step: the group's results, and any quantity against any measure."""

from collections.abc import Sequence
from pathlib import Path

import ipywidgets as w

from labkit import _markup
from labkit._errors import LabkitError
from labkit._files import PathLike
from labkit.analyses.result import label
from labkit.batch.overview import group_results
from labkit.cohort import Cohort, load_cohort
from labkit.figures import cohort_regression
from labkit.report.plots.style import image
from labkit.report.views.cohort import side_by_side
from labkit.steps._run_study import RunStudy
from labkit.steps.step import Panel, labelled, notice, offer, row, show


class ViewCohort(Panel):
    """Group results of a `RunStudy` step, whose study and runs it follows, or of a folder as its last run left it."""

    def __init__(self, source: RunStudy | PathLike = "results") -> None:
        super().__init__(source._followers if isinstance(source, RunStudy) else [])
        self.out = source.out if isinstance(source, RunStudy) else Path(source)
        self._source = source

    @property
    def cohort(self) -> Cohort:
        """What is shown: without the flagged results if that box is ticked."""
        return self._whole().without(flagged=self._widget is not None and self._clean.value)

    def _whole(self) -> Cohort:
        return Cohort(self._source._entries()) if isinstance(self._source, RunStudy) else load_cohort(self.out)

    def _build(self) -> Sequence[w.Widget | None]:
        self._analysis = w.Dropdown(description="Analysis", **labelled(220))
        self._movement = w.Dropdown(description="Movement", **labelled(240))
        self._clean = w.Checkbox(description="Leave out flagged results", indent=False, **labelled(200))
        self._quantity = w.Dropdown(description="Plot", **labelled(320))
        self._measure = w.Dropdown(description="against", **labelled(260))
        for control in (self._analysis, self._movement, self._clean):
            self._on_change(control, lambda _: self._update())
        for control in (self._quantity, self._measure):
            self._on_change(control, lambda _: self._draw_line(self._shown))
        self._flags, self._group, self._line = w.HTML(), w.HTML(), w.HTML()
        self._sides = w.HTML()
        self._choices = row(self._quantity, self._measure)
        reload = self._button("Reload", self._update, icon="refresh")
        controls = row(self._analysis, self._movement, self._clean, reload)
        return [controls, None, self._flags, self._group, self._choices, self._line, self._sides]

    def _refresh(self) -> None:
        self._group.value = self._line.value = self._sides.value = ""
        show(self._movement, False)
        self._choices.layout.display = "none"
        if not (self.out / "summary.json").exists():
            self._flags.value = notice(f"There are no results in {self.out} yet. Run the study.")
            return
        self._flags.value = _markup.block(_flagged(whole := self._whole()))
        cohort = whole.without(flagged=self._clean.value)
        self._sides.value = _markup.block(side_by_side(cohort))
        _offer_named(self._analysis, cohort.analyses)
        if (analysis := self._analysis.value) is None:
            return
        if analysis == "gait":
            names = cohort.movements
            offer(self._movement, names, self._movement.value if self._movement.value in names else names[0])
            show(self._movement, len(names) > 1)
            cohort = cohort.only(movement=self._movement.value)
        self._shown = cohort
        parts = list(group_results(cohort, analysis, regressions_drawn=False))
        self._group.value = _markup.block(*parts) if parts else notice("A group needs two or more results.")
        if parts and cohort.measures:
            every = [name for name in cohort.quantities(analysis) if "_data_only_" not in name]
            _offer_named(self._quantity, list(dict.fromkeys(cohort.estimated(analysis) + every)))
            _offer_named(self._measure, cohort.measures)
            self._choices.layout.display = "flex"
            self._draw_line(cohort)

    def _draw_line(self, cohort: Cohort) -> None:
        try:
            figure = cohort_regression(cohort, self._analysis.value, self._quantity.value, self._measure.value)
            self._line.value = _markup.block(image(figure, "The regression line with its 95% band"))
        except LabkitError as error:
            self._line.value = notice(str(error))

    def _report(self) -> Sequence[str]:
        cohort = self.cohort
        parts: list[str] = [_flagged(cohort)]
        for analysis in cohort.analyses:
            each = {label(analysis): cohort}
            if analysis == "gait":
                each = {
                    label(analysis) if name == "gait" else name: cohort.only(movement=name) for name in cohort.movements
                }
            for title, part in each.items():
                if own := list(group_results(part, analysis)):
                    parts += [_markup.heading(title, 2), *own]
        return [*parts, side_by_side(cohort)]

    def __repr__(self) -> str:
        return f"<ViewCohort: {self.out}>"


def _flagged(cohort: Cohort) -> str:
    rows = [(who, analysis, ", ".join(flags)) for (who, analysis), flags in cohort.flagged.items()]
    if not rows:
        return _markup.message("No result is flagged.", "done")
    table = _markup.table(["Subject", "Analysis", "Why"], rows, words=True)
    lead = _markup.message(f"Look at {len(rows)} of the results first; their reports say more.", "warning")
    return lead + (table if len(rows) <= 8 else _markup.folded("Which", table))


def _offer_named(selector: w.Dropdown, names: Sequence[str]) -> None:
    kept = selector.value if selector.value in names else next(iter(names), None)
    offer(selector, [(label(name), name) for name in names], kept)
