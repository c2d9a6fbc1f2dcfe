"""A movement's name, its activity and its options."""

from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as w

from labkit._errors import LabkitError
from labkit.analyses.analysis import Key
from labkit.settings.tables import Table
from labkit.steps._options import Options
from labkit.steps.step import Step, labelled


class MovementSettingsForm:
    """Each change holds for every leg that has the movement. `on_rename` is told a new name before it is in use."""

    def __init__(self, step: Step, on_rename: Callable[[str], None]) -> None:
        self._bench = step.bench
        self._on_rename = on_rename
        self._movement = ""
        self._name = step._on_change(w.Text(description="Name", continuous_update=False, **labelled(240)), self._rename)
        self._options = Options(step, self._tables, self._edit)
        self.widget = w.VBox([self._name, self._options.widget])

    def refresh(self, movement: str) -> None:
        self._movement = self._name.value = movement
        self._options.refresh()

    def _tables(self) -> dict[Key, Table]:
        return {(): next(iter(self._bench._tables_of(self._movement).values()))}

    def _edit(self, changes: Mapping[Key, Any]) -> None:
        if ("activity",) in changes and self._movement == "gait":  # a `gait` table has no such key
            self._store_as("gait", activity=changes["activity",])
        else:
            self._bench._edit_movement(self._movement, changes)

    def _rename(self, text: str) -> None:
        name = text.strip()
        if not name or name in self._bench.visit.movements:
            raise LabkitError("A movement needs a name of its own, such as barefoot.")
        self._store_as(name)

    def _store_as(self, name: str, **changed: Any) -> None:
        bench = self._bench
        changes: dict[str, dict[Key, Any]] = {}
        for limb, table in bench._tables_of(self._movement).items():
            old = bench._draft.movement_key(limb, self._movement)
            stated = {"activity": table.activity} | bench._draft.stated(limb, old) | changed
            changes[limb] = {old: None, ("movements", name): stated}
        bench._draft.edit_many(changes)
        self._on_rename(name)
        bench._notify()
