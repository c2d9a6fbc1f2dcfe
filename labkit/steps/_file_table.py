"""The recordings of the open visit, each with its visit, role, movement and forces, and a plot to trim it on."""

import itertools
import os
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import ipywidgets as w

from labkit._errors import LabkitError
from labkit._files import natural_order
from labkit.movement.activities import ACTIVITIES
from labkit.proposal.folder import FORCE_SUFFIXES, SURE_SUFFIXES, files_under
from labkit.settings.tables import Recording
from labkit.steps._file_roles import (
    PROBE,
    STANDING,
    UNUSED,
    Use,
    activities_of,
    reassignment,
    roles_offered,
    uses_of,
    usual_movement,
)
from labkit.steps._trimming import Trimming
from labkit.steps._workbench import Workbench
from labkit.steps.step import Step, offer, replace_children, show

_BOTH, _OWN_FORCES = "both", "the file's own"
_MOST_UNUSED = 20
_MOST_FORCE_FILES_SEEN, _MOST_FORCE_FILES_OFFERED = 5000, 60
_COLUMNS = {
    "File": "minmax(70px, 3fr)",
    "Visit": "minmax(40px, 1.2fr)",
    "Role": "minmax(60px, 1.7fr)",
    "Side": "minmax(40px, 0.9fr)",
    "Movement": "minmax(40px, 1.6fr)",
    "Forces": "minmax(40px, 2fr)",
    "": "76px",
}


class _Row(NamedTuple):
    visit: w.Dropdown
    role: w.Dropdown
    side: w.Dropdown
    movement: w.Combobox
    forces: w.Dropdown
    trim: w.Button


def visit_titles(bench: Workbench) -> dict[str, str]:
    """By each visit's id: its person and its name, and its id if those do not tell it from another."""
    titles = {key: ", ".join(filter(None, [visit.person, visit.name])) for key, visit in bench._draft.visits.items()}
    counts = Counter(titles.values())
    return {key: title if counts[title] == 1 or title == key else f"{title} ({key})" for key, title in titles.items()}


class FileTable:
    def __init__(self, step: Step) -> None:
        self._step = step
        self._bench = step.bench
        self._grid = w.GridBox(layout=w.Layout(grid_template_columns=" ".join(_COLUMNS.values()), grid_gap="0 2px"))
        self._grid.add_class("labkit-file-table")
        self._trimming = Trimming(step, self._trim)
        self._trimmed = ""
        self._caption = w.Label()
        self._editor = w.VBox([self._caption, self._trimming.widget])
        self.widget = w.VBox([self._grid, self._editor])
        self._rows: dict[str, _Row] = {}
        self._uses: dict[str, Use] = {}
        self._force_files: list[str] = []
        self._made_for: object = None

    def refresh(self) -> None:
        bench = self._bench
        limbs = self._limbs_of(bench.visit.id)
        uses = uses_of(bench, limbs)
        uses |= {file: Use(Recording(file=file)) for file in self._unused_beside(uses)}
        self._uses = {title: uses[title] for title in sorted(uses, key=natural_order)}
        sides = [self._side_of(limb) for limb in limbs]
        if len(sides) > 1:
            sides.append(_BOTH)
        visits = [(title, key) for key, title in visit_titles(bench).items()]
        if self._made_for != (state := (bench.study_file, list(self._uses), visits, sides)):
            self._made_for = state
            self._force_files = self._nearest_force_files()
            self._make_rows(visits, sides)
        movements = tuple(activities_of(bench, limbs))
        for title, row in self._rows.items():
            self._show_row(row, self._uses[title], movements)
            row.trim.button_style = "primary" if title == self._trimmed else ""
        show(self._editor, self._trimmed in self._uses)
        if self._trimmed in self._uses:
            use = self._uses[self._trimmed]
            self._caption.value = f"Drag the two handles to the part of {use.recording.file} that is to be used."
            whole = bench._files.whole(bench._settings.completed(use.recording))
            self._trimming.show(whole.trial, *self._kept(use))

    def _show_row(self, row: _Row, use: Use, movements: tuple[str, ...]) -> None:
        row.visit.value = self._bench.visit.id
        row.role.value = use.role
        row.side.value = self._side_of(use.limbs[0]) if len(use.limbs) == 1 else row.side.options[-1]
        row.movement.options = movements
        row.movement.value = use.movement
        forces = use.recording.forces or _OWN_FORCES
        names = dict.fromkeys([_OWN_FORCES, *self._force_files, forces]) if use.movement else [forces]
        offer(row.forces, list(names), forces)
        row.trim.description = "Trim" if self._kept(use) == (None, None) else "Trimmed"
        row.visit.disabled = use.role in (STANDING, PROBE, UNUSED)
        _reveal(row.side, use.role not in (STANDING, UNUSED))
        _reveal(row.movement, bool(use.movement))
        _reveal(row.forces, bool(use.movement))
        _reveal(row.trim, use.role not in (PROBE, UNUSED))

    def _limbs_of(self, visit_id: str) -> list[str]:
        return [limb.id for limb in self._bench._draft.visits[visit_id].limbs]

    def _side_of(self, limb: str) -> str:
        return self._bench._draft.subjects[limb].side or "–"

    def _unused_beside(self, uses: dict[str, Use]) -> list[str]:
        """Recordings in the visit's folders that no subject uses."""
        root = self._bench.study_file.parent
        folders = {PurePosixPath(use.recording.file).parent for use in uses.values()}
        beside = [(f / name).as_posix() for f in folders if (root / f).is_dir() for name in os.listdir(root / f)]
        beside = [file for file in beside if file.lower().endswith(SURE_SUFFIXES) and file not in uses]
        taken = uses_of(self._bench, list(self._bench._draft.subjects)) if beside else {}
        return sorted(set(beside) - taken.keys(), key=natural_order)[:_MOST_UNUSED]

    def _nearest_force_files(self) -> list[str]:
        """Those whose paths have most folders in common with the visit's recordings."""
        if not self._uses:
            return []
        found = itertools.islice(files_under(self._bench.study_file.parent, FORCE_SUFFIXES), _MOST_FORCE_FILES_SEEN)
        own = PurePosixPath(next(iter(self._uses))).parts
        nearest = sorted(found, key=lambda file: len(set(own) & set(PurePosixPath(file).parts)), reverse=True)
        return sorted(nearest[:_MOST_FORCE_FILES_OFFERED], key=natural_order)

    def _make_rows(self, visits: list[tuple[str, str]], sides: list[str]) -> None:
        folder = _shared_folder(list(self._uses))
        headings = [f"File in {folder}" if folder else "File", *list(_COLUMNS)[1:]] if self._uses else []
        cells: list[w.Widget] = [w.Label(text, tooltip=text, style={"font_weight": "bold"}) for text in headings]
        roles = roles_offered(self._bench)
        self._rows = {}
        for title in self._uses:
            row = self._rows[title] = _Row(
                w.Dropdown(options=visits, tooltip=f"Visit of {title}"),
                w.Dropdown(options=roles, tooltip=f"Role of {title}"),
                w.Dropdown(options=sides, tooltip=f"Side of {title}"),
                w.Combobox(continuous_update=False, tooltip=f"Movement of {title}"),
                w.Dropdown(tooltip=f"Forces of {title}"),
                self._step._button("Trim", partial(self._toggle_plot, title), tooltip=f"Trim {title}"),
            )
            for column in ("visit", "role", "side", "movement", "forces"):
                control = getattr(row, column)
                control.layout.width = "auto"
                self._step._on_change(control, partial(self._correct, title, column))
            cells += [w.Label(title.removeprefix(folder), tooltip=title), *row]
        replace_children(self._grid, cells)

    def _correct(self, title: str, column: str, value: Any) -> None:
        """Make the edits for one changed cell."""
        bench, old = self._bench, self._uses[title]
        every_limb = self._limbs_of(value if column == "visit" else bench.visit.id)
        new = replace(old, limbs=old.limbs or every_limb)
        if column == "role":
            new.role = value
            new.movement = usual_movement(bench, every_limb, value) if value in ACTIVITIES else ""
            if value == STANDING or (new.movement and not old.movement):
                new.limbs = every_limb
        elif column in ("visit", "side"):
            side = self._rows[title].side.value
            new.limbs = [limb for limb in every_limb if self._side_of(limb) == side] or every_limb
        elif column == "forces":
            new.recording = old.recording.model_copy(update={"forces": None if value == _OWN_FORCES else value})
            bench._files.load(bench._settings.completed(new.recording))
        elif not value.strip():
            raise LabkitError("A movement needs a name, such as barefoot.")
        else:
            new.movement = value.strip()
            new.role = activities_of(bench, every_limb).get(new.movement, old.role)
        bench._edit_limbs(reassignment(bench, old, new))

    def _toggle_plot(self, title: str) -> None:
        self._trimmed = "" if title == self._trimmed else title
        self._step._update()

    def _kept(self, use: Use) -> tuple[float | None, float | None]:
        """The stretch that is used, by the file's own entry or else by the limb's `mend`."""
        mending = self._bench._draft.subjects[use.limbs[0]].mend.get(use.recording.file) if use.limbs else None
        source = use.recording if mending is None or _has_own_times(use) else mending
        return source.start_s, source.end_s

    def _trim(self, start_s: float | None, end_s: float | None) -> None:
        use = self._uses[self._trimmed]
        times = {"start_s": start_s, "end_s": end_s}
        has_other_uses = sum(other.recording.file == use.recording.file for other in self._uses.values()) > 1
        if _has_own_times(use) or has_other_uses:
            trimmed = replace(use, recording=use.recording.model_copy(update=times))
            self._bench._edit_limbs(reassignment(self._bench, use, trimmed))
        else:
            file = use.recording.file
            self._bench._edit_limbs({limb: {("mend", file, key): times[key] for key in times} for limb in use.limbs})


def _shared_folder(files: list[str]) -> str:
    """That which holds all the files, with a slash at its end; empty if there is none."""
    folders = [f"{parent}/" for parent in PurePosixPath(files[0]).parents] if files else []
    return next((folder for folder in folders if all(file.startswith(folder) for file in files)), "")


def _has_own_times(use: Use) -> bool:
    return use.role == STANDING or (use.recording.start_s, use.recording.end_s) != (None, None)


def _reveal(cell: w.Widget, is_shown: bool) -> None:
    """A hidden cell keeps its place in the grid."""
    cell.layout.visibility = None if is_shown else "hidden"
