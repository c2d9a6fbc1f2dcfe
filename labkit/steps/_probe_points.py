"""Step: turn the touches of a probing trial into named points, and make points from others."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import ipywidgets as w

from labkit import _markup
from labkit._errors import LabkitError, about
from labkit.analyses.result import shown
from labkit.figures import touch_timeline
from labkit.fits import Touch
from labkit.recordings import Trial
from labkit.report.plots.style import image
from labkit.settings.landmarks import Landmark
from labkit.settings.tables import Recording
from labkit.steps._choose_file import recording_chooser
from labkit.steps._probe_form import ProbeForm
from labkit.steps.step import Step, labelled, notice, offer, row, split_names, split_numbers
from labkit_widgets import close_all


class ProbePoints(Step):
    """Virtual points. Any landmark of any analysis can be one."""

    _analysis = "virtual_frame"

    def _build(self) -> Sequence[w.Widget | None]:
        self._form = ProbeForm(self)
        self._file: str | None = None
        self._drawn: object = None
        self._subject = ""
        self._chooser = recording_chooser(self, self._choose)
        self._chooser.layout.width = "420px"
        self._segment = self._on_change(
            w.Dropdown(description="Touched segment", **labelled(260)), lambda _: self._update()
        )
        self._timeline, self._table, self._pivot, self._touches = w.HTML(), w.HTML(), w.HTML(), w.VBox()
        self._new_name = w.Text(placeholder="name", **labelled(150))
        self._sources = w.Text(description="is midway between, or at", placeholder="one or two points", **labelled(380))
        self._numbers = w.Text(description="plus (mm)", placeholder="x, y, z", **labelled(190))
        self._old = w.Dropdown(**labelled(180))
        return [
            self._form.widget,
            self._pivot,
            row(w.VBox([w.HTML("<b>Probing trial</b>"), self._chooser, self._segment]), self._table),
            None,
            self._timeline,
            self._touches,
            w.HTML(
                "<b>Make a point</b> from other points or markers. With none, the numbers are its standing position."
            ),
            row(self._new_name, self._sources, self._numbers, self._button("Add point", self._make, icon="plus")),
            row(
                self._old, self._button("Remove point", lambda: self._store(self._old.value or "", None), icon="times")
            ),
        ]

    def _choose(self, file: str) -> None:
        self._file = file
        self._update()

    def _store(self, name: str, entry: dict[str, Any] | None) -> None:
        """Set a point, unless it cannot be worked out."""
        if not name.strip():
            raise LabkitError("Give the point a name first.")
        if entry is not None:
            inputs = self.bench._inputs()
            try:
                landmarks = inputs.settings.landmarks | {name.strip(): Landmark.model_validate(entry)}
            except ValueError:
                raise LabkitError("A point is made from one or two others, or typed in as three numbers.") from None
            inputs.settings = inputs.settings.model_copy(update={"landmarks": landmarks})
            inputs.landmark(name.strip())
        self.bench._edit({("landmarks", name.strip()): entry})

    def _make(self) -> None:
        sources = split_names(self._sources.value)
        numbers = split_numbers(self._numbers.value) if self._numbers.value.strip() or not sources else None
        entry: dict[str, Any] = {"point": sources[0]} if len(sources) == 1 else {"midpoint": sources} if sources else {}
        if numbers:
            entry["offset" if sources else "position"] = numbers
        if not sources and self._segment.value:
            entry["segment"] = self._segment.value
        self._store(self._new_name.value, entry)

    def _accept(self, name: w.Widget, kept: w.Widget) -> None:
        start, end = (round(time, 4) for time in kept.value)
        stretch = {"file": self._file, "start_s": start, "end_s": end}
        self._store(name.value, {"probe_trial": stretch, "segment": self._segment.value})

    def _virtual(self) -> dict[str, Landmark]:
        return {name: landmark for name, landmark in self.bench._settings.landmarks.items() if landmark.is_virtual}

    def _refresh(self) -> None:
        settings = self.bench._settings
        probed = [landmark for landmark in self._virtual().values() if landmark.probe_trial]
        chosen = self._segment.value
        if self._subject != settings.id:
            self._subject = settings.id
            self._file = next((landmark.probe_trial.file for landmark in probed if landmark.probe_trial), None)
            chosen = probed[0].segment if probed else None
        segments = list(settings.segments)
        offer(self._segment, segments, chosen if chosen in segments else next(iter(segments), None))
        offer(self._old, list(self._virtual()), next(iter(self._virtual()), None))
        self._form.refresh(settings.probe)
        self._table.value = _markup.block(self._points_table())
        state = self._file, self._segment.value, settings.probe, settings.static, settings.segments
        if state != self._drawn:
            self._drawn, self._timeline.value, self._pivot.value = None, "", ""
            self._show_touches(None, [])
            if settings.probe and (residual := self.bench._inputs().places.probe.pivot_residual_mm) is not None:
                self._pivot.value = notice(f"Pivot calibration: the tip stayed within {residual:.2f} mm RMS.")
            if self._file is not None:
                if self._segment.value is None:
                    raise LabkitError("Pick the markers of the touched segment first.")
                trial, touches, self._timeline.value = self._survey(self._file, self._segment.value)
                self._show_touches(trial, touches)
            self._drawn = state

    def _survey(self, file: str, name: str) -> tuple[Trial, list[Touch], str]:
        """A probing trial, its touches, and the picture of them."""
        inputs = self.bench._inputs()
        probe, segment, loaded = inputs.places.probe, inputs.segment(name), inputs.load(Recording(file=file))
        points = inputs.points(segment, loaded)
        with about(file):
            path = probe.path_on(segment, points, loaded.trial)
        touches = probe.touches(segment, path, loaded.trial)
        figure = touch_timeline(loaded.trial.time_s, path, touches, f"{file}, seen from the {name}")
        none = "" if touches else _markup.message("The tip never rests on this segment.", "warning")
        return loaded.trial, touches, _markup.block(image(figure, f"The touches in {file}"), none)

    def _show_touches(self, trial: Trial | None, touches: list[Touch]) -> None:
        old, rows = self._touches.children, []
        for number, touch in enumerate(touches, start=1):
            assert trial is not None
            name = w.Combobox(
                description=f"Touch {number} is", options=list(self.bench._needs.landmarks), **labelled(270)
            )
            name.value = self._name_of(touch, number, len(touches))
            limits = {"min": trial.start_s, "max": trial.start_s + trial.frames / trial.rate, "step": 1 / trial.rate}
            kept = w.FloatRangeSlider(value=(touch.start_s, touch.end_s), **limits, **labelled(380))
            accept = self._button("Accept", partial(self._accept, name, kept), icon="check")
            rows.append(row(name, kept, w.Label(f"± {touch.scatter_mm:.2f} mm"), accept))
        self._touches.children = rows
        close_all(old)

    def _name_of(self, touch: Touch, number: int, count: int) -> str:
        """The point that the study already takes from this touch, if any."""
        middle = (touch.start_s + touch.end_s) / 2
        for name, landmark in self._virtual().items():
            if (source := landmark.probe_trial) and source.file == self._file:
                timed = (
                    source.start_s is not None and source.end_s is not None and source.start_s <= middle <= source.end_s
                )
                if timed or landmark.touch == number or count == 1:
                    return name
        return ""

    def _points_table(self) -> str:
        inputs, rows, problems = self.bench._inputs(), [], []
        for name, landmark in self._virtual().items():
            try:
                place = inputs.places.place(name)
            except LabkitError as error:
                problems.append(_markup.message(str(error), "warning"))
                continue
            how = "probed" if landmark.probe_trial else "typed" if landmark.position else "made"
            rows.append((name, how, place.segment or "–", shown(place.scatter_mm)))
        table = _markup.table(["Virtual point", "How", "Segment", "Scatter (mm)"], rows, words=True) if rows else ""
        return _markup.block(table, *problems)

    def _report(self) -> Sequence[str]:
        sources = {(p.probe_trial.file, p.segment or ""): None for p in self._virtual().values() if p.probe_trial}
        return [self._points_table(), *(self._survey(file, segment)[2] for file, segment in sources)]
