"""A button for each warning that a change to the study can cure."""

from collections.abc import Sequence
from functools import partial

from labkit.analyses.result import Result
from labkit.quality.warnings import Caution, Mend
from labkit.steps.step import Step, replace_children, row

_MOST_BUTTONS = 12


class Mends:
    """A click records the correction in the study, and fits again."""

    def __init__(self, step: Step) -> None:
        self.widget = row()
        self._step = step
        self._offered: list[tuple[Mend, list[str]]] = []

    def offer(self, results: Sequence[Result], shared: Sequence[Caution] = ()) -> None:
        """The fixes of these results' warnings, and of those `shared` by them. One button serves all who need it."""
        offered: dict[str, tuple[Mend, list[str]]] = {}
        for result in results:
            for mend in (mend for caution in (*result.warnings, *shared) for mend in caution.mends):
                limbs = offered.setdefault(repr(mend), (mend, []))[1]
                if result.id not in limbs:
                    limbs.append(result.id)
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
        bench._edit_limbs(dict.fromkeys(subject_ids, mend.changes))
        bench._refit()
