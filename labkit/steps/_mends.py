"""A button for each warning that a change to the study can cure."""

from collections.abc import Sequence
from functools import partial

from labkit.quality.warnings import Mend
from labkit.steps.step import Step, replace_children, row

_MOST_BUTTONS = 12


class Mends:
    """A click records the mend in the study, and fits again."""

    def __init__(self, step: Step) -> None:
        self.widget = row()
        self._step = step
        self._offered: list[tuple[Mend, list[str]]] = []

    def offer(self, subject_ids: Sequence[str]) -> None:
        """Those of these subjects' current results. One button serves all who need the same mend."""
        bench, offered = self._step.bench, dict[str, tuple[Mend, list[str]]]()
        for name in filter(bench._is_current, subject_ids):
            for mend in (mend for caution in bench._results[name][0].warnings for mend in caution.mends):
                offered.setdefault(repr(mend), (mend, []))[1].append(name)
        if (wanted := list(offered.values())[:_MOST_BUTTONS]) != self._offered:
            self._offered = wanted
            tooltip = "Recorded in the study file. The recording is not changed."
            buttons = [
                self._step._button(mend.title, partial(self._apply, mend, names), icon="wrench", tooltip=tooltip)
                for mend, names in wanted
            ]
            replace_children(self.widget, buttons)

    def _apply(self, mend: Mend, subject_ids: Sequence[str]) -> None:
        bench = self._step.bench
        bench._draft.edit_many(dict.fromkeys(subject_ids, mend.changes))
        bench._notify()
        bench._refit()
