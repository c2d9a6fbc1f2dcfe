"""The state that steps share, kept apart from their widgets."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from labkit._errors import LabkitError, suggest
from labkit._files import PathLike, relative_name
from labkit._types import Progress
from labkit.analyses import ANALYSES, analysis_named
from labkit.analyses.analysis import Key, Needs
from labkit.analyses.result import Result
from labkit.inputs.files import Files
from labkit.inputs.inputs import Inputs
from labkit.recordings import Trial
from labkit.settings.subject import SubjectSettings
from labkit.settings.tables import Recording
from labkit.steps._frontend import unattended, watched
from labkit.steps._memory import Memory
from labkit.study.draft import Draft
from labkit.study.limb import Computed, Limb
from labkit.study.pairing import visit_with, visits_of
from labkit.study.study import load_study
from labkit.study.subject import Subject

_Results = dict[str, tuple[Result, object]]
"""By subject: its last result, and the state that this was computed from"""
_kept_over_runs: dict[str, tuple[Path, _Results]] = {}
"""By analysis, so that Run All finds the results of the study that was open"""


class Workbench:
    """One analysis of one subject of a study file: its settings and its last result, which the steps share.

    What is clicked in a step goes into the file at once. What `set` changes waits for `save`, or for the next click.

    Parameters
    ----------
    study_file : path, optional
        It need not exist. Without one, nothing is written before `save`.
    subject_id : str, optional
        By default the one that was open last, or else the first that has this analysis.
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
    def result(self) -> Result | None:
        """The subject's last result, which may be `stale`."""
        return self._result_of(self._id)

    @property
    def stale(self) -> bool:
        """Whether a setting or a recording has changed since `result` was computed."""
        return self._id in self._results and not self._is_current(self._id)

    @property
    def unsaved(self) -> bool:
        return self._draft.unsaved

    def select(self, subject_id: str) -> None:
        """Open another subject. Edits and results of this one are kept."""
        if subject_id not in self._draft.subjects:
            hint = suggest(subject_id, self._draft.subjects)
            raise LabkitError(f"{self.study_file.name}: there is no subject '{subject_id}'. {hint}")
        self._id = subject_id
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
        return self._keep(self._computation()(progress))

    def save(self) -> None:
        """Write the edits into the study file, keeping its comments and whatever else has changed in it."""
        self._draft.save()
        self._settle()

    def write_results(self, folder: PathLike) -> list[Path]:
        """Write the result's JSON and CSV files into `folder`."""
        if self.result is None or self.stale:
            raise LabkitError("there is no current result to write. Run the fit first.")
        return self.result.write(folder)

    def __repr__(self) -> str:
        return f"<Workbench: {self.analysis} of {self._id} in {self.study_file.name}>"

    @property
    def _settings(self) -> SubjectSettings:
        return self._draft.subjects[self._id]

    @property
    def _needs(self) -> Needs:
        return ANALYSES[self.analysis].needs(self._settings)

    @property
    def _limbs(self) -> list[str]:
        """The open subject and, where someone is looking, the other leg of its visit. Left comes first."""
        other = self._draft.other_leg(self._id)
        if other and unattended():
            is_reported = ANALYSES[self.analysis].reports_both_legs and self.analysis in self._subject(other).analyses
            other = other if is_reported else None
        return sorted(filter(None, [self._id, other]), key=lambda name: self._draft.subjects[name].side or "")

    def _subject(self, subject_id: str) -> Subject:
        visit = visit_with(visits_of(self._draft.subjects), subject_id)
        return Subject.of(Limb(self._draft.subjects[subject_id], visit, self.study_file, self._computed))

    def _result_of(self, subject_id: str) -> Result | None:
        return self._results[subject_id][0] if subject_id in self._results else None

    def _is_current(self, subject_id: str) -> bool:
        return subject_id in self._results and self._results[subject_id][1] == self._state(subject_id)

    def _load(self, study_file: Path, subject_id: str | None) -> None:
        draft = Draft(study_file)
        if is_blank := not draft.subjects:
            draft.add_subject("S01" if subject_id is None else str(subject_id))
            draft.forget_history()
        self._draft, self._files, self._is_blank = draft, Files(study_file.parent), is_blank
        self._computed = Computed(self._files)
        earlier_file, results = _kept_over_runs.get(self.analysis, (None, {}))
        self._results: _Results = results if self._saves_clicks and earlier_file == study_file else {}
        if self._saves_clicks:
            _kept_over_runs[self.analysis] = study_file, self._results
        having = [name for name, settings in draft.subjects.items() if getattr(settings, self.analysis)]
        last, last_here = self._memory.recall("subject"), self._memory.recall(self.analysis)
        self._id = next(
            name for name in [last * (last in having), last_here, *having, *draft.subjects] if name in draft.subjects
        )
        if subject_id is not None:
            self.select(str(subject_id))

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
        self.select(
            next(name for name in (subject_id, self._id, *self._draft.subjects) if name in self._draft.subjects)
        )

    def _undo(self) -> None:
        self._draft.undo()
        self._settle()

    def _computation(self, subject_id: str | None = None) -> Callable[[Progress | None], tuple[Result, object]]:
        """The analysis with the settings as they are now, to run in any thread. Give its outcome to `_keep`."""
        subject, state = self._subject(subject_id or self._id), self._state(subject_id)
        return lambda progress: (subject.analyse(self.analysis, progress=progress), state)

    def _keep(self, computed: tuple[Result, object]) -> Result:
        self._results[computed[0].id] = computed
        self._show_model(None)
        return computed[0]

    def _inputs(self) -> Inputs:
        return Inputs(self._settings, self._files)

    def _recordings(self, key: Key, subject_id: str | None = None) -> list[Recording]:
        """The files that a setting lists, with globs expanded."""
        value: Any = self._draft.subjects[subject_id or self._id]
        for part in key:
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
        return self._subject(subject_id or self._id).limb.state(self.analysis)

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
        bench._results[source.id] = source, bench._state()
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
