"""Step: browse or upload recordings, look at their gaps, trim them, and say what each is for."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import ipywidgets as w

from labkit import _markup
from labkit._errors import LabkitError, about
from labkit.analyses.analysis import Key
from labkit.figures import gap_chart
from labkit.inputs.files import Loaded
from labkit.recordings import Trial
from labkit.recordings.raw import UNITS
from labkit.report.plots.style import image
from labkit.settings.tables import Recording
from labkit.steps._choose_file import recording_chooser
from labkit.steps._trimming import Trimming
from labkit.steps._workbench import Source
from labkit.steps.step import Step, labelled, offer, row, show
from labkit_widgets import close_all

_STANDING = ("static",)
_MOST_CHARTS = 4


class LoadTrial(Step):
    """Choose the subject's recordings. `trial` is the one on show, trimmed."""

    def __init__(self, source: Source = None) -> None:
        super().__init__(source)
        self._subject = self.bench.subject.id
        self._place: tuple[Key, int] | None = (_STANDING, 0)
        """The entry of the study that is on show"""
        self._browsed: Recording | None = None
        """The file on show, while it is not in the study"""

    @property
    def trial(self) -> Trial | None:
        return self._load(self._shown).trial if self._shown else None

    @property
    def _roles(self) -> dict[str, Key]:
        return {"Standing": _STANDING, **self.bench._needs.trials}

    @property
    def _shown(self) -> Recording | None:
        if self._place is None:
            return self._browsed
        key, index = self._place
        return next(iter(self.bench._recordings(key)[index:]), None)

    def _load(self, recording: Recording) -> Loaded:
        return self.bench._inputs().load(recording)

    def _build(self) -> Sequence[w.Widget | None]:
        self._chooser = recording_chooser(self, self._browse)
        self._uses = row()
        self._in_use = self._on_change(w.Select(rows=7, layout=w.Layout(width="auto")), self._look_at)
        self._in_use.add_class("labkit-in-use")
        self._remove_button = self._button("Remove", self._remove, icon="times")
        self._trimming = Trimming(self, lambda start_s, end_s: self._amend(start_s=start_s, end_s=end_s))
        self._units = w.Dropdown(description="Units", options=["as in file", *UNITS], **labelled(140))
        self._rate = w.Text(description="Rate (Hz)", placeholder="as in file", continuous_update=False, **labelled(150))
        self._on_change(self._units, lambda units: self._amend(units=units if units in UNITS else None))
        self._on_change(self._rate, self._set_rate)
        self._controls = w.VBox([self._trimming.widget, row(self._units, self._rate)])
        self._summary = w.HTML()
        self._drawn: object = None
        half = {"flex": "1 1 340px", "max_width": "520px"}
        files = w.VBox([w.HTML("<b>Files</b>"), self._chooser, self._uses], layout=w.Layout(**half))
        used = w.VBox(
            [w.HTML("<b>In this analysis</b>"), self._in_use, row(self._remove_button)], layout=w.Layout(**half)
        )
        return [row(files, used), None, self._summary, self._controls]

    def _browse(self, file: str) -> None:
        self._place, self._browsed = None, Recording(file=file)
        self._update()

    def _look_at(self, place: tuple[Key, int] | None) -> None:
        self._place = place
        self._chooser.deselect()
        self._update()

    def _use_as(self, key: Key) -> None:
        if (shown := self._shown) is None:
            raise LabkitError("Choose a file first.")
        self._load(shown)
        others = [] if key == _STANDING else [entry for entry in self.bench._recordings(key) if entry != shown]
        self._place = key, len(others)
        self._chooser.deselect()
        self._store(key, [*others, shown])

    def _remove(self) -> None:
        if self._place is not None:
            key, index = self._place
            entries = self.bench._recordings(key)
            self._place, self._browsed = None, entries.pop(index)
            self._store(key, entries)

    def _set_rate(self, text: str) -> None:
        try:
            self._amend(rate=float(text.replace(",", ".")) if text.strip() else None)
        except ValueError:
            raise LabkitError(f"The rate must be a positive number, not '{text}'.") from None

    def _amend(self, **changes: Any) -> None:
        if (shown := self._shown) is None:
            return
        amended = Recording(**(dict(shown) | changes))
        if self._place is None:
            self._browsed = amended
            self._update()
        else:
            key, index = self._place
            entries = self.bench._recordings(key)
            entries[index] = amended
            self._store(key, entries)

    def _store(self, key: Key, entries: list[Recording]) -> None:
        stored = [entry.model_dump() for entry in entries]
        self.bench._edit({key: next(iter(stored), None) if key == _STANDING else stored})

    def _entries(self) -> list[tuple[str, Recording, tuple[Key, int]]]:
        return [
            (role, entry, (key, index))
            for role, key in self._roles.items()
            for index, entry in enumerate(self.bench._recordings(key))
        ]

    def _refresh(self) -> None:
        if self._subject != self.bench.subject.id:
            self._subject, self._place, self._browsed = self.bench.subject.id, (_STANDING, 0), None
        options = [(f"{role}: {entry.file}{_kept(entry)}", place) for role, entry, place in self._entries()]
        if self._place not in [place for _, place in options]:
            self._place = None
        offer(self._in_use, options, self._place)
        self._remove_button.disabled = self._place is None
        if [button.description for button in self._uses.children[1:]] != list(self._roles):
            old = self._uses.children
            buttons = [self._button(role, partial(self._use_as, key)) for role, key in self._roles.items()]
            self._uses.children = [w.Label("Use as"), *buttons]
            close_all(old)
        self._controls.layout.display = None if self._shown else "none"
        if self._shown is None:
            self._drawn, self._summary.value = None, ""
        else:
            self._show(self._shown)

    def _show(self, entry: Recording) -> None:
        self._units.value = entry.units or self._units.options[0]
        self._rate.value = f"{entry.rate:g}" if entry.rate else ""
        if self._drawn == (state := (self.bench._settings.completed(entry), self.bench._files.stamp(entry))):
            return
        self._drawn, self._summary.value = None, ""
        show(self._trimming.widget, False)
        trial = self.bench._files.whole(self.bench._settings.completed(entry)).trial
        self._trimming.show(trial, entry.start_s, entry.end_s)
        show(self._trimming.widget, True)
        self._summary.value = _markup.block(
            _markup.paragraph(
                f"{entry.file}: {trial.frames} frames at {trial.rate:g} Hz ({trial.frames / trial.rate:.2f} s), "
                f"{len(trial.markers)} markers, {len(trial.bodies)} bodies."
            ),
            *(_markup.message(note, "warning") for note in trial.notes),
            _markup.folded("Gaps", image(gap_chart(trial, entry.start_s, entry.end_s), f"Gaps in {entry.file}"))
            if any(trial.gaps().values())
            else "",
        )
        self._drawn = state

    def _report(self) -> Sequence[str]:
        rows = []
        charts: list[str] = []
        for role, entry, _ in self._entries():
            with about(role):
                trial = self._load(entry).trial
            broken = sum(0 < missing < trial.frames for missing in trial.gaps().values())
            rows.append([role, entry.file + _kept(entry), trial.frames, f"{trial.rate:g}", len(trial.gaps()), broken])
            if broken and len(charts) < 2 * _MOST_CHARTS:
                charts += [_markup.paragraph(entry.file), image(gap_chart(trial), f"Gaps in {entry.file}")]
        headings = ["Use", "File", "Frames", "Rate (Hz)", "Markers and bodies", "With gaps"]
        return [_markup.table(headings, rows, words=True), *charts]


def _kept(entry: Recording) -> str:
    limits = [f"{word} {time:g} s" for word, time in (("from", entry.start_s), ("to", entry.end_s)) if time is not None]
    return f" ({' '.join(limits)})" if limits else ""
