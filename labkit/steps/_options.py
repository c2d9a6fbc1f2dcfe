"""Controls for the options of an analysis, made from the fields of its settings that have a title."""

from collections.abc import Callable
from functools import partial
from typing import Any, get_args, get_origin

import ipywidgets as w
from pydantic.fields import FieldInfo

from labkit._analyses.analysis import Key
from labkit.results._result import label
from labkit.steps._step import Step, labelled, row
from labkit_widgets import close_all

_Show = Callable[[Any], None]


class Options:
    """A row of controls for each table of options."""

    def __init__(self, step: Step) -> None:
        self.widget = w.VBox()
        self._step = step
        self._show: dict[Key, _Show] = {}

    def refresh(self) -> None:
        tables = self._step.bench._needs.options
        fields = {
            (*key, name): field
            for key, table in tables.items()
            for name, field in type(table).model_fields.items()
            if field.title
        }
        if list(fields) != list(self._show):
            old = self.widget.children
            controls = {key: self._control(key, field) for key, field in fields.items()}
            self._show = {key: show for key, (_, show) in controls.items()}
            self.widget.children = [
                row(*(widget for key, (widget, _) in controls.items() if key[:-1] == table)) for table in tables
            ]
            close_all(old)
        for key, show in self._show.items():
            show(getattr(tables[key[:-1]], key[-1]))

    def _control(self, key: Key, field: FieldInfo) -> tuple[w.Widget, _Show]:
        if get_origin(field.annotation) is dict:
            return self._named_values(key, field)
        text = {"description": field.title, "tooltip": field.description}
        if choices := get_args(field.annotation):
            control = w.Dropdown(options=choices, **text, **labelled(190))
        else:
            control = (w.IntText if field.annotation is int else w.FloatText)(**text, **labelled(180))
        self._step._on_change(control, lambda value: self._step.bench._edit({key: value}))
        return control, partial(setattr, control, "value")

    def _named_values(self, key: Key, field: FieldInfo) -> tuple[w.Widget, _Show]:
        """Choose a name and a number to add; click an entry to take it out."""
        step = self._step
        names = w.Dropdown(
            description=field.title, options=[(label(n), n) for n in field.examples or ()], **labelled(280)
        )
        number = w.FloatText(**labelled(70))
        add = step._button("Fix", lambda: step.bench._edit({(*key, names.value): number.value}), icon="lock")
        held = row()

        def show(values: dict[str, float]) -> None:
            old = held.children
            held.children = [
                step._button(
                    f"{label(name)} = {value:g}",
                    partial(step.bench._edit, {(*key, name): None}),
                    icon="times",
                    tooltip="Release",
                )
                for name, value in values.items()
            ]
            close_all(old)

        return row(names, number, add, held), show
