"""Controls that describe the probe."""

from typing import Any

import ipywidgets as w

from labkit._errors import LabkitError
from labkit.settings.landmarks import ProbeSettings
from labkit.steps.step import Step, labelled, row, split_names, split_numbers

_TIP, _PIVOT, _GEOMETRY = "known tip", "pivot trial", "known geometry"


class ProbeForm:
    """The three forms of a probe. What is typed takes effect when the button is pressed."""

    def __init__(self, step: Step) -> None:
        self._step = step
        self._shown: object = ()
        self._form = w.Dropdown(description="Probe with a", options=[_TIP, _PIVOT, _GEOMETRY], **labelled(240))
        self._names = w.Text(description="Markers, or one body", placeholder="P1, P2, P3", **labelled(370))
        self._tip = w.Text(description="Tip (mm)", placeholder="x, y, z", **labelled(220))
        self._pivot = w.Text(description="File", placeholder="pivot.c3d", **labelled(290))
        self._geometry = w.Textarea(placeholder="One marker a line, in mm from the tip:\nP1, 2.1, -15.8, 86.4", rows=4)
        self._form.observe(lambda _: self._reveal(), "value")
        fields = self._form, self._names, self._tip, self._pivot, self._geometry
        self.widget = row(*fields, step._button("Set probe", self._store))
        self._reveal()

    def refresh(self, probe: ProbeSettings | None) -> None:
        if probe == self._shown:
            return
        self._shown = probe
        if probe is not None:
            self._form.value = _GEOMETRY if probe.geometry else _PIVOT if probe.pivot_trial else _TIP
            self._names.value = probe.body or ", ".join(probe.markers or ())
            self._tip.value = ", ".join(map(str, probe.tip or ()))
            self._pivot.value = probe.pivot_trial.file if probe.pivot_trial else ""
            lines = (", ".join([name, *map(str, place)]) for name, place in (probe.geometry or {}).items())
            self._geometry.value = "\n".join(lines)

    def _reveal(self) -> None:
        used = {_TIP: (self._names, self._tip), _PIVOT: (self._names, self._pivot), _GEOMETRY: (self._geometry,)}
        for control in (self._names, self._tip, self._pivot, self._geometry):
            control.layout.display = None if control in used[self._form.value] else "none"

    def _store(self) -> None:
        probe: dict[str, Any]
        if self._form.value == _GEOMETRY:
            lines = [line.partition(",") for line in self._geometry.value.splitlines() if line.strip()]
            probe = {"geometry": {name.strip(): split_numbers(numbers) for name, _, numbers in lines}}
        elif not (names := split_names(self._names.value)):
            raise LabkitError("Type the names of the probe's markers, with commas between them.")
        else:
            probe = {"body": names[0]} if len(names) == 1 else {"markers": names}
            probe |= (
                {"tip": split_numbers(self._tip.value)}
                if self._form.value == _TIP
                else {"pivot_trial": self._pivot.value}
            )
        before = self._step.bench._settings.probe
        kept = before.model_dump(include={"still_mm", "hold_s"}, exclude_defaults=True) if before else {}
        self._step.bench._edit({("probe",): probe | kept})
