"""The files of the open visit, each with its person, side and role to correct, and a plot to trim it on."""

import os
from functools import partial
from pathlib import PurePosixPath

import ipywidgets as w

from labkit._files import natural_order
from labkit.proposal.folder import SURE_SUFFIXES
from labkit.settings.tables import Recording
from labkit.steps._file_roles import MOVEMENT, ROLES, STANDING, UNUSED, Use, reassignment, uses_of
from labkit.steps._trimming import Trimming
from labkit.steps._workbench import Workbench
from labkit.steps.step import Step, replace_children, show

_BOTH = "both"
_MOST_UNUSED = 20


def visits_of(bench: Workbench) -> dict[str, list[str]]:
    """The subjects that share a standing trial, by a title: their person, and the first's id if that is needed."""
    by_standing: dict[str, list[str]] = {}
    for name, settings in bench._draft.subjects.items():
        by_standing.setdefault(settings.static.file if settings.static else name, []).append(name)
    people = [bench._draft.subjects[limbs[0]].person or limbs[0] for limbs in by_standing.values()]
    return {
        person if people.count(person) == 1 else f"{person} ({limbs[0]})": limbs
        for person, limbs in zip(people, by_standing.values(), strict=True)
    }


class FileTable:
    def __init__(self, step: Step) -> None:
        self._step, self._bench = step, step.bench
        columns = "minmax(110px, 300px) minmax(70px, 160px) minmax(60px, 80px) minmax(80px, 110px) 70px"
        self._grid = w.GridBox(layout=w.Layout(grid_template_columns=columns, grid_gap="0 4px"))
        self._trimming, self._trimmed = Trimming(step, self._trim), ""
        self._caption = w.Label()
        self._editor = w.VBox([self._caption, self._trimming.widget])
        self.widget = w.VBox([self._grid, self._editor])
        self._rows: dict[str, tuple[w.Dropdown, w.Dropdown, w.Dropdown, w.Button]] = {}
        self._uses: dict[str, Use] = {}
        self._made_for: object = None

    def refresh(self) -> None:
        self._visits = visits_of(self._bench)
        self._title = next(title for title, limbs in self._visits.items() if self._bench._id in limbs)
        limbs = self._visits[self._title]
        uses = uses_of(self._bench, limbs)
        uses |= {file: Use(Recording(file=file)) for file in self._unused_beside(uses)}
        self._uses = {file: uses[file] for file in sorted(uses, key=natural_order)}
        sides = list(dict.fromkeys(map(self._side_of, limbs)))
        sides += [_BOTH] * (len(sides) > 1)
        if self._made_for != (state := (list(self._uses), list(self._visits), sides)):
            self._made_for = state
            self._make_rows(sides)
        for file, (person, side, role, trim) in self._rows.items():
            use = self._uses[file]
            own = set(map(self._side_of, use.limbs))
            person.value, role.value, side.value = self._title, use.role, own.pop() if len(own) == 1 else sides[-1]
            person.disabled = side.disabled = use.role in (STANDING, UNUSED)
            trim.disabled = use.role == UNUSED
            trim.description = "Trim" if self._kept(use) == (None, None) else "Trimmed"
            trim.button_style = "primary" if file == self._trimmed else ""
        show(self._editor, self._trimmed in self._uses)
        if use := self._uses.get(self._trimmed):  # type: ignore[assignment]
            self._caption.value = f"Drag the two handles to the part of {self._trimmed} that is to be used."
            whole = self._bench._files.whole(self._bench._settings.completed(use.recording))
            self._trimming.show(whole.trial, *self._kept(use))

    def _side_of(self, limb: str) -> str:
        return self._bench._draft.subjects[limb].side or "–"

    def _unused_beside(self, uses: dict[str, Use]) -> list[str]:
        """Recordings in the visit's folders that no subject uses."""
        root, folders = self._bench.study_file.parent, {PurePosixPath(file).parent for file in uses}
        beside = [(f / name).as_posix() for f in folders if (root / f).is_dir() for name in os.listdir(root / f)]
        beside = [file for file in beside if file.lower().endswith(SURE_SUFFIXES) and file not in uses]
        taken = uses_of(self._bench, list(self._bench._draft.subjects)) if beside else {}
        return sorted(set(beside) - taken.keys(), key=natural_order)[:_MOST_UNUSED]

    def _make_rows(self, sides: list[str]) -> None:
        headings = ("File", "Person", "Side", "Role", "") if self._uses else ()
        cells: list[w.Widget] = [w.HTML(f"<b>{text}</b>") for text in headings]
        self._rows = {}
        for file in self._uses:
            person, side, role = (
                w.Dropdown(options=options, tooltip=f"{what} of {file}", layout=w.Layout(width="auto"))
                for what, options in (("Person", list(self._visits)), ("Side", sides), ("Role", ROLES))
            )
            for control in (person, side, role):
                self._step._on_change(control, partial(self._reassign, file))
            trim = self._step._button("Trim", partial(self._toggle_plot, file), tooltip=f"Trim {file}")
            self._rows[file] = person, side, role, trim
            cells += [w.Label(file, tooltip=file), person, side, role, trim]
        replace_children(self._grid, cells)

    def _reassign(self, file: str, _: object) -> None:
        person, side, role = (control.value for control in self._rows[file][:3])
        limbs = self._visits[person]
        limbs = [limb for limb in limbs if role == STANDING or side == self._side_of(limb)] or limbs
        self._bench._draft.edit_many(reassignment(self._bench, self._uses[file], role or MOVEMENT, limbs))
        self._bench._notify()

    def _toggle_plot(self, file: str) -> None:
        self._trimmed = "" if file == self._trimmed else file
        self._step._update()

    def _kept(self, use: Use) -> tuple[float | None, float | None]:
        """The stretch that is used, by the file's own entry or else by the limb's `mend`."""
        mending = self._bench._draft.subjects[use.limbs[0]].mend.get(use.recording.file) if use.limbs else None
        source = use.recording if mending is None or self._has_own_times(use) else mending
        return source.start_s, source.end_s

    def _has_own_times(self, use: Use) -> bool:
        return use.role == STANDING or (use.recording.start_s, use.recording.end_s) != (None, None)

    def _trim(self, start_s: float | None, end_s: float | None) -> None:
        use, times = self._uses[self._trimmed], {"start_s": start_s, "end_s": end_s}
        if not self._has_own_times(use):
            changes = {limb: {("mend", self._trimmed, key): time for key, time in times.items()} for limb in use.limbs}
        else:
            trimmed = Use(use.recording.model_copy(update=times), use.roles - {STANDING}, use.limbs)
            changes = reassignment(self._bench, trimmed, use.role, use.limbs)  # type: ignore[assignment]
        self._bench._draft.edit_many(changes)  # type: ignore[arg-type]
        self._bench._notify()
