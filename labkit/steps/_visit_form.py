"""Whose visit it is, its name and group, and the person's mass."""

from functools import partial

import ipywidgets as w

from labkit._errors import LabkitError
from labkit.analyses.analysis import Key
from labkit.steps.step import Step, labelled, row

_NAMES = {
    "person": ("Person", "", "Visits of one person are repeat visits"),
    "visit": ("Visit", "such as pre", "The visit's name, the same for everyone in the study"),
    "group": ("Group", "such as controls", "A group can be compared with another, or serve as a reference"),
}


class VisitForm:
    """Each field holds for both legs."""

    def __init__(self, step: Step) -> None:
        self._bench = step.bench
        self._names = {
            key: w.Text(description=title, placeholder=example, tooltip=hint, continuous_update=False, **labelled(195))
            for key, (title, example, hint) in _NAMES.items()
        }
        for key, field in self._names.items():
            step._on_change(field, partial(self._set_name, key))
        hint = "Moments, powers and forces are divided by the body mass"
        self._mass = w.Text(description="Mass (kg)", tooltip=hint, continuous_update=False, **labelled(270))
        step._on_change(self._mass, self._set_mass)
        self._mass_found_for: object = None
        self.widget = row(*self._names.values(), self._mass)

    def refresh(self) -> None:
        visit = self._bench.visit
        self._names["person"].value = visit.person
        self._names["visit"].value = visit.name or ""
        self._names["group"].value = visit.group or ""
        stated = self._bench._settings.measures.get("mass_kg", "")
        self._mass.value = f"{stated:g}" if isinstance(stated, float) else stated
        recordings = self._bench.study_file, self._bench._settings.static, self._bench._settings.movements.keys()
        if stated == "" and self._mass_found_for != recordings:
            self._mass_found_for = recordings
            found = visit.measures.get("mass_kg")
            self._mass.placeholder = f"{found:.1f} from the recordings" if isinstance(found, float) else "not known"

    def _set_name(self, key: str, text: str) -> None:
        self._set((key,), text.strip() or None)

    def _set_mass(self, text: str) -> None:
        number = text.lower().strip().removesuffix("kg").replace(",", ".").strip()
        try:
            mass_kg = float(number) if number else None
        except ValueError:
            mass_kg = 0.0
        if mass_kg is not None and not 0 < mass_kg < 1000:
            raise LabkitError(f"The mass should be a number of kilograms, as in 72.5, and not '{text.strip()}'.")
        self._set(("measures", "mass_kg"), mass_kg)

    def _set(self, key: Key, value: object) -> None:
        self._bench._edit_limbs({limb: {key: value} for limb in self._bench._limbs})
