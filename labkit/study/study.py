"""A study and its subjects."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from labkit._errors import LabkitError, UnknownNameError, about, suggest
from labkit._files import PathLike
from labkit._types import Array, Progress
from labkit.analyses import ANALYSES, analysis_named
from labkit.analyses.result import Caution, Result
from labkit.inputs.files import Files, Loaded
from labkit.inputs.inputs import Inputs
from labkit.inputs.tracking import track
from labkit.poses import transform_points
from labkit.recordings import Trial
from labkit.settings.subject import SubjectSettings
from labkit.settings.tables import Recording, recordings_in
from labkit.study import document

_EXAMPLE_FOLDER = re.compile(r"simulated(-\d+)?/")


class Subject:
    """One limb on one visit. Get it from a study: `study["S01"]`."""

    def __init__(self, settings: SubjectSettings, study_path: Path, files: Files | None = None) -> None:
        self._settings = settings
        self._study_path = study_path
        self._files = files or Files(study_path.parent)
        self._everyone: Mapping[str, SubjectSettings] = {settings.id: settings}

    @property
    def id(self) -> str:
        return self._settings.id

    @property
    def person(self) -> str:
        """What repeat visits have in common; by default the id."""
        return self._settings.person or self.id

    @property
    def is_example(self) -> bool:
        """Whether it is one of the simulated subjects of `labkit init`, which stay out of a real group's statistics."""
        static, note = self._settings.static, self._settings.note or ""
        return static is not None and bool(_EXAMPLE_FOLDER.match(static.file)) and note.startswith("Simulated")

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of the settings in the study file's form, with the defaults filled in."""
        return self._settings.model_dump(mode="json")

    @property
    def analyses(self) -> list[str]:
        """The analyses that have a table for this subject."""
        return [name for name in ANALYSES if getattr(self._settings, name) is not None]

    def check(self, analysis: str) -> list[Caution]:
        """Check files, names and settings without fitting. Raises what `analyse` would, and returns the warnings."""
        inputs = Inputs(self._settings, self._files)
        with about(self._place(analysis)):
            analysis_named(analysis).prepare(inputs)
        return inputs.cautions

    def analyse(self, analysis: str, *, progress: Progress | None = None) -> Result:
        """Run an analysis, exactly as its notebook does.

        Parameters
        ----------
        analysis : str
            Its name, such as "leg".
        progress : callable, optional
            Gets the share that is done, from 0 to 1.

        Returns
        -------
        Result
            With points and axes in the standing trial's laboratory axes, in mm.

        Examples
        --------
        >>> from labkit.workspace import create
        >>> _ = create(Path("example"))
        >>> sorted(load_study("example/study.toml")["S01"].analyse("ankle").axes)
        ['subtalar', 'talocrural']
        """
        # With one thread, sums are taken in one order, so the digits do not depend on the number of cores.
        with about(self._place(analysis)), threadpool_limits(1, "blas"):
            return analysis_named(analysis).prepare(Inputs(self._settings, self._files))(progress)

    def virtual_points(self, trial: Trial | PathLike | None = None) -> dict[str, Array]:
        """Each virtual point, rebuilt in a trial from the segment that carries it, shape (frames, 3).

        A path starts from the study's folder. Without a trial, the points are those of the standing pose, shape (3,).
        """
        inputs = Inputs(self._settings, self._files)
        with about(self._place("virtual points")):
            places = {
                name: inputs.places.place(name) for name, mark in self._settings.landmarks.items() if mark.is_virtual
            }
            if trial is None:
                return {name: place.position for name, place in places.items()}
            if loose := [name for name, place in places.items() if place.segment is None]:
                raise LabkitError(f"no one segment carries '{loose[0]}'. Name it, as in segment = \"shank\".")
            loaded = (
                Loaded("the trial", trial, "")
                if isinstance(trial, Trial)
                else inputs.load(Recording(file=os.fspath(trial)))
            )
            clusters = [inputs.segment(name) for name in {place.segment or "" for place in places.values()}]
            poses = track(inputs, loaded, clusters).poses if clusters else {}
        return {name: transform_points(poses[place.segment or ""], place.position) for name, place in places.items()}

    def _depends_on(self, analysis: str | None) -> tuple[dict[str, Any], list[Recording]]:
        """The settings and the files that decide an analysis's result; with None, those of any analysis."""
        others = {*ANALYSES, "opensim_model"} - {analysis, *analysis_named(analysis).uses} if analysis else set()
        recordings = recordings_in({key: value for key, value in self._settings if key not in others})
        return {key: value for key, value in self.settings.items() if key not in others}, self._files.sources(
            recordings
        )

    def _other_leg(self) -> "Subject | None":
        name = other_leg(self._everyone, self.id)
        return None if name is None else Subject(self._everyone[name], self._study_path, self._files)

    def _place(self, analysis: str) -> str:
        return f"{self._study_path.name}, subject {self.id}, {analysis}"

    def __repr__(self) -> str:
        return f"<Subject {self.id}: {', '.join(self.analyses) or 'no analyses'}>"


class Study(Mapping[str, Subject]):
    """The subjects of a study file by id, in the file's order. Get it from `load_study`."""

    def __init__(self, path: Path, subjects: Mapping[str, SubjectSettings]) -> None:
        self.path = path
        self._subjects = subjects

    def __getitem__(self, subject_id: str) -> Subject:
        if subject_id not in self._subjects:
            hint = suggest(str(subject_id), self._subjects)
            raise UnknownNameError(f"{self.path.name}: there is no subject '{subject_id}'. {hint}")
        subject = Subject(self._subjects[subject_id], self.path)
        subject._everyone = self._subjects
        return subject

    def __iter__(self) -> Iterator[str]:
        return iter(self._subjects)

    def __len__(self) -> int:
        return len(self._subjects)

    def __repr__(self) -> str:
        return f"<Study {self.path.name}: {len(self)} subjects>"


def other_leg(subjects: Mapping[str, SubjectSettings], subject_id: str) -> str | None:
    """The subject that has the same standing trial and the other side."""
    own = subjects[subject_id]
    for name, other in subjects.items():
        same_visit = own.static and other.static and own.static.file == other.static.file
        if same_visit and {own.side, other.side} == {"left", "right"}:
            return name
    return None


def load_study(path: PathLike) -> Study:
    """Read a study file and check its keys and values. Recordings are not opened until they are needed.

    Parameters
    ----------
    path : path
        A TOML file. The paths in it start from its folder.

    Returns
    -------
    Study
        A mapping from each id to its `Subject`.

    Examples
    --------
    >>> _ = Path("study.toml").write_text('[[subjects]]\\nid = "S01"\\nankle.trials = ["circles.c3d"]')
    >>> load_study("study.toml")["S01"]
    <Subject S01: ankle>
    """
    file = Path(path).expanduser().absolute()
    with about(path):
        content = document.parse(document.read_text(file))
        subjects = document.subjects_of(content, document.found_in(content, file.parent))
        if not subjects:
            raise LabkitError("the study has no subjects. Add a [[subjects]] entry with an id.")
    return Study(file, subjects)
