"""One limb of a study, as users see it."""

import os
import re
from pathlib import Path
from typing import Any

from labkit._errors import LabkitError, about
from labkit._files import PathLike
from labkit._types import Array, Progress
from labkit.analyses.result import Caution, Result
from labkit.inputs.files import Files, Loaded
from labkit.inputs.tracking import track
from labkit.poses import transform_points
from labkit.recordings import Trial
from labkit.settings.subject import SubjectSettings
from labkit.settings.tables import Recording
from labkit.study.limb import Computed, Limb
from labkit.study.pairing import VisitEntry

_EXAMPLE_FOLDER = re.compile(r"simulated(-\d+)?/")


class Subject:
    """One limb on one visit. Get it from a study: `study["S01"]`."""

    def __init__(self, settings: SubjectSettings, study_path: Path, files: Files | None = None) -> None:
        alone = VisitEntry(settings.id, (settings,), placement=settings.id)
        self.limb = Limb(settings, alone, study_path, Computed(files or Files(study_path.parent)))
        """@private"""

    @classmethod
    def of(cls, limb: Limb) -> "Subject":
        """@private The subject of a limb that belongs to a visit."""
        subject = cls(limb.settings, limb.study_path, limb.files)
        subject.limb = limb
        return subject

    @property
    def id(self) -> str:
        return self.limb.settings.id

    @property
    def person(self) -> str:
        """What repeat visits have in common; by default the id."""
        return self.limb.settings.person or self.id

    @property
    def is_example(self) -> bool:
        """Whether it is one of the simulated subjects of `labkit init`, which stay out of a real group's statistics."""
        static, note = self.limb.settings.static, self.limb.settings.note or ""
        return static is not None and bool(_EXAMPLE_FOLDER.match(static.file)) and note.startswith("Simulated")

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of the settings in the study file's form, with the defaults filled in."""
        return self.limb.settings.model_dump(mode="json")

    @property
    def analyses(self) -> list[str]:
        """The analyses that have a table for this subject. A walking movement counts as `gait`."""
        return self.limb.analyses

    def check(self, analysis: str) -> list[Caution]:
        """Check files, names and settings without fitting. Raises what `analyse` would, and returns the warnings."""
        return self.limb.check(analysis)

    def analyse(self, analysis: str, *, progress: Progress | None = None) -> Result:
        """Run an analysis, exactly as its notebook does. The result is reused until one of its inputs changes.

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
        >>> from labkit import load_study
        >>> from labkit.workspace import create
        >>> _ = create(Path("example"))
        >>> sorted(load_study("example/study.toml")["S01"].analyse("ankle").axes)
        ['subtalar', 'talocrural']
        """
        return self.limb.analyse(analysis, progress)

    def virtual_points(self, trial: Trial | PathLike | None = None) -> dict[str, Array]:
        """Each virtual point, rebuilt in a trial from the segment that carries it, shape (frames, 3).

        A path starts from the study's folder. Without a trial, the points are those of the standing pose, shape (3,).
        """
        inputs = self.limb.inputs()
        with about(self.limb.place("virtual points")):
            places = {
                name: inputs.places.place(name)
                for name, mark in self.limb.settings.landmarks.items()
                if mark.is_virtual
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

    def __repr__(self) -> str:
        return f"<Subject {self.id}: {', '.join(self.analyses) or 'no analyses'}>"
