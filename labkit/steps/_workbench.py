"""The state that steps share, kept apart from their widgets."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from labkit._errors import LabkitError, about
from labkit._files import PathLike, relative_name
from labkit._types import Progress
from labkit.analyses import ANALYSES, analysis_named
from labkit.analyses.analysis import Key, Needs
from labkit.analyses.gait.movement_result import MovementResult
from labkit.analyses.result import Result
from labkit.inputs.files import Files
from labkit.inputs.inputs import Inputs
from labkit.recordings import Trial
from labkit.settings.movement import MovementSettings
from labkit.settings.subject import SubjectSettings
from labkit.settings.tables import Recording
from labkit.steps._frontend import unattended, watched
from labkit.steps._memory import Memory
from labkit.study.draft import Draft
from labkit.study.limb import Computed, Limb
from labkit.study.study import load_study
from labkit.study.subject import Subject
from labkit.study.visit import Visit

_kept_over_runs: dict[Path, Computed] = {}
"""Of the study that was open last, so that Run All finds its results"""


class Workbench:
    """The open subject of a study file and one of its analyses, which the steps share. The visit keeps the results.

    What is clicked in a step goes into the file at once. What `set` changes waits for `save`, or for the next click.
    What another notebook or an editor changes in the file is taken in.

    Parameters
    ----------
    study_file : path, optional
        It need not exist. Without one, nothing is written before `save`.
    subject_id : str, optional
        The id of a limb or of a visit. By default the one that was open last, or else the first that has this analysis.
    analysis : str

    Examples
    --------
    >>> from labkit import steps
    >>> bench = steps.Workbench("pilot.toml", "S01", "ankle")
    >>> bench.set("side", "left")
    >>> bench.save()
    >>> bench.subject.settings["side"], bench.unsaved
    ('left', False)
    """

    def __init__(
        self, study_file: PathLike | None = None, subject_id: str | None = None, analysis: str = "ankle"
    ) -> None:
        self.analysis = analysis_named(analysis).name
        self._saves_clicks = study_file is not None and watched()
        self._memory = Memory(str(study_file) if self._saves_clicks and subject_id is None else None)
        self._other_model: object = None
        self._observers: list[Callable[[], None]] = []
        self._refit: Callable[[], None] = lambda: None
        """Starts a fit, once there is a step for that"""
        self._given: tuple[Result, object] | None = None
        """A result that was computed elsewhere, and the state of the settings that it stands for"""
        self._failures: dict[str, tuple[object, str]] = {}
        """By limb: the state in which its fit failed, and why"""
        if study_file is None:
            names = itertools.chain(["study.toml"], (f"study-{number}.toml" for number in itertools.count(2)))
            study_file = next(name for name in names if not Path(name).exists())
        elif unattended():
            load_study(study_file)  # nobody is there to fill in a new study
        self._named_file = Path(study_file).expanduser().absolute()
        remembered = Path(self._memory.recall("study"))
        try:
            self._load(remembered.absolute() if remembered.is_file() else self._named_file, subject_id)
        except LabkitError:
            self._load(self._named_file, subject_id)

    @property
    def study_file(self) -> Path:
        return self._draft.path

    @property
    def subject(self) -> Subject:
        """The open subject, with the edits so far."""
        return self._subject(self._id)

    @property
    def visit(self) -> Visit:
        """The open subject's visit, with the edits and the results so far."""
        return Visit(self._limb(self._id))

    @property
    def result(self) -> Result | None:
        """The subject's last result, which may be `stale`."""
        return self._result_of(self._id)

    @property
    def stale(self) -> bool:
        """Whether a setting or a recording has changed since `result` was computed."""
        return self.result is not None and not self._is_current(self._id)

    @property
    def unsaved(self) -> bool:
        return self._draft.unsaved

    def select(self, subject_id: str) -> None:
        """Open another limb or visit. Edits and results of this one are kept."""
        with about(self.study_file.name):
            self._id = self._draft.limbs_of(subject_id)[0]
        self._remember()
        self._show_model(None)

    def add_subject(self, subject_id: str) -> None:
        """Start a new subject and open it."""
        self._draft.add_subject(subject_id)
        self.select(subject_id)

    def set(self, key: str, value: Any) -> None:
        """Change a setting, as in `set("ankle.model", "11-parameter")`. None unsets it."""
        self._edit({tuple(key.split(".")): value})

    def run(self, progress: Progress | None = None) -> Result:
        """Run the analysis. If it fails, the last result stays."""
        result = self.subject.analyse(self.analysis, progress=progress)
        self._show_model(None)
        return result

    def save(self) -> None:
        """Write the edits into the study file, keeping its comments and whatever else has changed in it."""
        self._draft.save()
        self._settle()

    def write_results(self, folder: PathLike) -> list[Path]:
        """Write the result's JSON and CSV files into `folder`."""
        if self.result is None or self.stale:
            raise LabkitError("there is no current result to write. Run the fit first.")
        return self.result.write(folder)

    def write_visit(self, folder: PathLike) -> object:
        """Run all that the visit has, and write its report `visit.html` and each limb's files into `folder`.

        What is returned shows the report in a notebook.
        """
        from labkit.batch.visit import write_visit

        return write_visit(self.visit, Path(folder))

    def __repr__(self) -> str:
        return f"<Workbench: {self.analysis} of {self._id} in {self.study_file.name}>"

    @property
    def _settings(self) -> SubjectSettings:
        return self._draft.subjects[self._id]

    @property
    def _needs(self) -> Needs:
        needs = ANALYSES[self.analysis].needs(self._settings)
        walk = self._settings.gait_movement
        if ("gait",) in needs.options and walk in self._settings.movements:
            return replace(needs, options={("gait",): self._settings.movements[walk]})
        return needs

    @property
    def _limbs(self) -> list[str]:
        """The open subject and, where someone is looking, the other leg of its visit. Left comes first."""
        other = self._draft.other_leg(self._id)
        if other and unattended():
            is_reported = ANALYSES[self.analysis].reports_both_legs and self.analysis in self._subject(other).analyses
            other = other if is_reported else None
        return sorted(filter(None, [self._id, other]), key=lambda name: self._draft.subjects[name].side or "")

    @property
    def _limbs_to_fit(self) -> list[str]:
        """Those of `_limbs` that have the analysis, and the open one. Every limb has a whole leg."""
        return [
            limb
            for limb in self._limbs
            if limb == self._id or self.analysis == "leg" or self.analysis in self._limb(limb).analyses
        ]

    def _limb(self, subject_id: str) -> Limb:
        return Limb(self._draft.subjects[subject_id], self._draft.visit_of(subject_id), self.study_file, self._computed)

    def _subject(self, subject_id: str) -> Subject:
        return Subject.of(self._limb(subject_id))

    def _result_of(self, subject_id: str) -> Result | None:
        given = self._given[0] if self._given and self._given[0].id == subject_id else None
        return self._limb(subject_id).last(self.analysis) or given

    def _is_current(self, subject_id: str) -> bool:
        if self._given and self._result_of(subject_id) is self._given[0]:
            return self._given[1] == self._state(subject_id)
        return self._limb(subject_id).is_current(self.analysis)

    def _failure_of(self, subject_id: str) -> str:
        """Why a limb's fit failed, for as long as nothing has changed since."""
        state, why = self._failures.get(subject_id, (None, ""))
        return why if why and state == self._state(subject_id) else ""

    @property
    def _is_fitted(self) -> bool:
        """Whether a limb has a current result, and fitting again would give no other."""
        limbs = self._limbs_to_fit
        waiting = [limb for limb in limbs if not self._is_current(limb)]
        return len(waiting) < len(limbs) and all(map(self._failure_of, waiting))

    def _movement(self, name: str) -> MovementResult | None:
        """The visit's last result of a movement, which may be stale."""
        return self._limb(self._id).last_movement(name)

    def _tables_of(self, movement: str) -> dict[str, MovementSettings]:
        """A movement's settings, by each limb of the visit that has it."""
        limbs = self.visit.entry.limbs
        return {limb.id: limb.every_movement[movement] for limb in limbs if movement in limb.every_movement}

    def _edit_movement(self, name: str, changes: Mapping[Key, Any]) -> None:
        """Change keys of a movement's table, in each limb that has it."""
        self._edit_limbs(
            {
                limb: {(*self._draft.movement_key(limb, name), *key): value for key, value in changes.items()}
                for limb in self._tables_of(name)
            }
        )

    def _edit_limbs(self, changes: Mapping[str, Mapping[Key, Any]]) -> None:
        self._draft.edit_many(changes)
        self._notify()

    def _load(self, study_file: Path, subject_id: str | None) -> None:
        computed = _kept_over_runs.get(study_file) if self._saves_clicks else None
        computed = computed or Computed(Files(study_file.parent))
        draft = Draft(study_file, files=computed.files)
        self._is_blank = not draft.subjects
        if self._is_blank:
            draft.add_subject("S01" if subject_id is None else str(subject_id))
            draft.forget_history()
        self._draft, self._computed, self._files = draft, computed, computed.files
        if self._saves_clicks:
            _kept_over_runs.clear()
            _kept_over_runs[study_file] = computed
        having = [name for name in draft.subjects if self.analysis in self._limb(name).analyses]
        last = self._memory.recall("subject")
        choices = [last if last in having else "", self._memory.recall(self.analysis), *having, *draft.subjects]
        self._id = next(name for name in choices if name in draft.subjects)
        if subject_id is not None:
            self.select(str(subject_id))

    def _follow_file(self) -> bool:
        """Take in what has changed in the study file, without redrawing. Returns whether anything had."""
        if not self._draft.follow_file():
            return False
        if self._is_blank and not self._draft.can_undo and self._draft.unsaved:
            self._load(self.study_file, None)  # without the subject that stood in for the missing ones
        if not self._draft.subjects:
            self._draft.add_subject(self._id)
        if self._id not in self._draft.subjects:
            self._id = next(iter(self._draft.subjects))
        return True

    def _open(self, study_file: Path) -> None:
        """Go on with another study."""
        self._load(study_file, None)
        self._remember()
        self._show_model(None)

    def _remember(self) -> None:
        study = "" if self.study_file == self._named_file else relative_name(self.study_file, Path.cwd())
        self._memory.note({"study": study, "subject": self._id, self.analysis: self._id})

    def _settle(self, subject_id: str | None = None) -> None:
        """Redraw after the draft has changed, perhaps so that the open subject is gone."""
        if not self._draft.subjects:
            self._draft.add_subject(self._id)
        known = [*self._draft.subjects, *self._draft.visits]
        self.select(next(name for name in (subject_id, self._id, *known) if name in known))

    def _undo(self) -> None:
        self._draft.undo()
        self._settle()

    def _inputs(self) -> Inputs:
        return Inputs(self._settings, self._files)

    def _recordings(self, key: Key, subject_id: str | None = None) -> list[Recording]:
        """The files that a setting lists, with globs expanded."""
        limb = subject_id or self._id
        value: Any = self._draft.subjects[limb]
        for part in self._draft.key_for(limb, key):
            value = dict(value or {}).get(part)
        return self._files.expand([value] if isinstance(value, Recording) else value or ())

    def _edit(self, changes: Mapping[Key, Any], *, both_legs: bool = False) -> list[str]:
        """Returns what could not be mirrored onto the other leg."""
        notes = []
        if both_legs:
            notes = self._draft.edit_both_legs(self._id, changes)
        else:
            self._draft.edit(self._id, changes)
        self._notify()
        return notes

    @contextlib.contextmanager
    def _clicking(self) -> Iterator[None]:
        """Edits made within are saved at once."""
        draft = self._draft
        before, draft.autosave = draft.autosave, self._saves_clicks
        try:
            yield
        finally:
            draft.autosave = before

    def _show_model(self, model: object) -> None:
        """Have the 3D views show a model other than the fitted one; None goes back."""
        self._other_model = model
        self._notify()

    def _state(self, subject_id: str | None = None) -> object:
        """Everything that the result depends on."""
        return self._limb(subject_id or self._id).state(self.analysis)

    def _notify(self) -> None:
        for observer in list(self._observers):
            observer()


Source = Workbench | Subject | Result | Trial | PathLike | None


def workbench_for(source: Source, analysis: str | None) -> Workbench:
    """The workbench itself, or a new one around a subject, a result, a study file or a standing trial."""
    if isinstance(source, Workbench):
        return source
    if isinstance(source, Subject):
        return Workbench(source.limb.study_path, source.id, analysis or next(iter(source.analyses), "ankle"))
    if isinstance(source, Result):
        bench = Workbench(None, source.id, source.analysis)
        bench._given = source, bench._state()
        return bench
    if isinstance(source, Trial):
        if source.path is None:
            raise LabkitError("a study names files, and this trial has none. Write it with write_c3d first.")
        source = source.path
    if source is None or Path(source).suffix.lower() == ".toml":
        return Workbench(source, None, analysis or "ankle")
    bench = Workbench(None, None, analysis or "ankle")
    bench.set("static", relative_name(Path(source).expanduser().absolute(), bench.study_file.parent))
    return bench
