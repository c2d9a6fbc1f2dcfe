"""What the proposal could not tell from the recordings. The study file keeps each question until it is ticked off."""

import re
from collections.abc import Sequence
from functools import partial

import ipywidgets as w
from markupsafe import Markup

from labkit import _markup
from labkit._files import write_atomically
from labkit.steps.step import Step, replace_children
from labkit.study.document import read_text

_TO_CHECK = re.compile(r"^# To check: (.*(?:\n#   .*)*)\n?", re.MULTILINE)
_MOST_IN_SIGHT = 3


class Questions:
    """Those about the open visit, or about none. The first few stand in sight, and the others are folded away."""

    def __init__(self, step: Step) -> None:
        self._step = step
        self._first = w.VBox()
        self._rest = w.VBox()
        self._fold = w.Accordion([self._rest], layout=w.Layout(display="none"))
        self.widget = w.VBox([self._first, self._fold])
        self._shown: object = None

    def refresh(self, remarks: Sequence[str]) -> None:
        """`remarks` are those of the last look at the folder, which are in no file."""
        bench = self._step.bench
        in_file = {comment[1]: comment[0] for comment in _TO_CHECK.finditer(bench._draft.text)}
        of_others = tuple(f"{name}: " for name in bench._draft.visits if name != bench.visit.id)
        questions = dict.fromkeys(remarks, "") | {t: c for t, c in in_file.items() if not t.startswith(of_others)}
        if questions == self._shown:
            return
        self._shown = questions
        lines = [self._line(text, comment) for text, comment in questions.items()]
        replace_children(self._first, lines[:_MOST_IN_SIGHT])
        replace_children(self._rest, lines[_MOST_IN_SIGHT:])
        self._fold.titles = [f"{len(self._rest.children)} more to check"]
        self._fold.layout.display = None if self._rest.children else "none"

    def _line(self, text: str, comment: str) -> w.Widget:
        lines = text.split("\n#   ")
        answer = lines.pop() if len(lines) > 1 and " = " in lines[-1] else ""  # the line for the study file
        words = Markup('{} <span class="faint">{}</span>').format(" ".join(lines), answer)
        parts = [w.HTML(_markup.block(_markup.message(words, "warning")), layout=w.Layout(flex="1"))]
        if comment:
            hint = "Take this question out of the study file"
            parts.append(self._step._button("Checked", partial(self._tick_off, comment), icon="check", tooltip=hint))
        return w.HBox(parts, layout=w.Layout(align_items="center"))

    def _tick_off(self, comment: str) -> None:
        bench = self._step.bench
        write_atomically(bench.study_file, read_text(bench.study_file).replace(comment, "", 1))
        bench._follow_file()
        bench._notify()
