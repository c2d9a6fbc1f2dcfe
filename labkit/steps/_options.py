"""Controls for the options of an analysis, made from the fields of its settings that have a title."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, get_origin

import ipywidgets as w
from pydantic.fields import FieldInfo

from labkit import _markup
from labkit.analyses.analysis import Key
from labkit.analyses.result import label
from labkit.quality.labels import parameter_label
from labkit.settings.tables import Table
from labkit.steps._workbench import Workbench
from labkit.steps.step import Step, labelled, row, split_names
from labkit_widgets import close_all

_Show = Callable[[Any], None]


class Options:
    """A row of controls for each of the `tables` of options, by default those of the step's analysis."""

    def __init__(
        self,
        step: Step,
        tables: Callable[[], Mapping[Key, Table]] | None = None,
        edit: Callable[[Mapping[Key, Any]], object] | None = None,
    ) -> None:
        self.widget = w.VBox()
        self._step = step
        self._tables = tables or (lambda: step.bench._needs.options)
        self._edit = edit or step.bench._edit
        self._show: dict[Key, _Show] = {}

    def refresh(self) -> None:
        tables = self._tables()
        fields = {
            (*key, name): field
            for key, table in tables.items()
            for name, field in type(table).model_fields.items()
            if table.offers(name)
        }
        if list(fields) != list(self._show):
            old = self.widget.children
            controls = {
                key: self._control(key, field, tables[key[:-1]].choices(key[-1])) for key, field in fields.items()
            }
            self._show = {key: show for key, (_, show) in controls.items()}
            self.widget.children = [
                row(*_heading(table), *(widget for key, (widget, _) in controls.items() if key[:-1] == table))
                for table in tables
            ]
            close_all(old)
        for key, show in self._show.items():
            show(getattr(tables[key[:-1]], key[-1]))

    def _control(self, key: Key, field: FieldInfo, choices: tuple[str, ...]) -> tuple[w.Widget, _Show]:
        if get_origin(field.annotation) is dict:
            return self._named_values(key, field)
        text = {"description": field.title, "tooltip": f"{key[-1]} in the study file. {field.description or ''}"}
        is_list = get_origin(field.annotation) is tuple
        width = 8 * len(field.title or "")
        if choices:
            control = w.Dropdown(options=choices, **text, **labelled(width + 140))
        elif field.annotation is bool:
            control = w.Checkbox(indent=False, **text)
        elif is_list or field.annotation is str:
            control = w.Text(continuous_update=False, **text, **labelled(width + (380 if is_list else 110)))
        else:
            control = (w.IntText if field.annotation is int else w.FloatText)(**text, **labelled(width + 85))

        def store(value: Any) -> None:
            self._edit({key: split_names(value) if is_list else value})

        self._step._on_change(control, store)
        return control, lambda value: setattr(control, "value", ", ".join(value) if is_list else value)

    def _named_values(self, key: Key, field: FieldInfo) -> tuple[w.Widget, _Show]:
        """Choose a name and a number to add; click an entry to take it out."""
        step = self._step
        names = w.Dropdown(
            description=field.title, options=[(parameter_label(n), n) for n in field.examples or ()], **labelled(330)
        )
        number = w.FloatText(**labelled(70))
        add = step._button("Fix", lambda: self._edit({(*key, names.value): number.value}), icon="lock")
        held = row()

        def show(values: dict[str, float]) -> None:
            old = held.children
            held.children = [
                step._button(
                    f"{parameter_label(name)} = {value:g}",
                    partial(self._edit, {(*key, name): None}),
                    icon="times",
                    tooltip=f"Release {name}",
                )
                for name, value in values.items()
            ]
            close_all(old)

        return row(names, number, add, held), show


def options_text(bench: Workbench) -> list[str]:
    """A paragraph for each table of options, for a report."""
    paragraphs = []
    for key, table in bench._needs.options.items():
        choices = [
            f"{field.title}: {', '.join(value) if isinstance(value, tuple) else value}"
            for name, field in type(table).model_fields.items()
            if table.offers(name) and (value := getattr(table, name)) != {}
        ]
        heading = f"{label(key[-1])}. " if len(key) > 1 else ""
        paragraphs.append(_markup.paragraph(heading + " · ".join(choices)))
    return [*paragraphs]


def _heading(table: Key) -> list[w.Widget]:
    """The name of a table that is one of several, such as a joint's."""
    return [w.Label(label(table[-1]), style={"font_weight": "bold"})] if len(table) > 1 else []
